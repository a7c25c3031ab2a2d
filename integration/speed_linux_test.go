package integration

import (
	"bytes"
	"flag"
	"fmt"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"
)

var (
	speedDir      = flag.String("dir", "..", "the directory in which BenchmarkSpeed runs the tools")
	speedPackages = flag.String("packages", "net/http/... database/sql/...", "the patterns that BenchmarkSpeed analyses")
)

// A cost is what a command and all its children used.
type cost struct {
	cpu  time.Duration
	peak float64 // resident megabytes of the largest process
}

func (c cost) over(base cost) float64 { return c.cpu.Seconds() / base.cpu.Seconds() }

// spend runs a checker. Findings make it exit with 1 or 3, so a failure shows only in what it prints.
func spend(b *testing.B, dir string, env []string, args ...string) (cost, string) {
	var out bytes.Buffer
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = dir, append(cmd.Environ(), env...), &out, &out
	if err := cmd.Run(); cmd.ProcessState == nil || strings.Contains(out.String(), "\nfatal error: ") || err != nil && !strings.Contains(out.String(), ".go:") {
		b.Fatalf("%q: %v\n%s", args, err, &out)
	}
	state := cmd.ProcessState
	return cost{state.UserTime() + state.SystemTime(), float64(state.SysUsage().(*syscall.Rusage).Maxrss) / 1024}, out.String()
}

// BenchmarkSpeed compares the CPU time of concvet with that of staticcheck, which must be on
// PATH, and of go vet. The build cache is warm. The analysis cache is cold, and then warm.
func BenchmarkSpeed(b *testing.B) {
	run := func(env []string, args ...string) cost {
		c, _ := spend(b, *speedDir, env, append(args, strings.Fields(*speedPackages)...)...)
		return c
	}
	run(nil, "go", "list", "-export", "-test", "-deps")
	for b.Loop() {
		ours := []string{"go", "vet", "-vettool=" + concvet, uncached()}
		vet := []string{"go", "vet", fmt.Sprint("-printf.funcs=f", time.Now().UnixNano())}

		static := run([]string{"STATICCHECK_CACHE=" + b.TempDir()}, "staticcheck")
		vetCold, cold := run(nil, vet...), run(nil, ours...)
		vetAgain, again := run(nil, vet...), run(nil, ours...)
		b.ReportMetric(cold.cpu.Seconds(), "cpu-s")
		b.ReportMetric(cold.over(static), "×staticcheck")
		b.ReportMetric(cold.over(vetCold), "×vet")
		b.ReportMetric(again.over(vetAgain), "×vet-unchanged")
		b.ReportMetric(cold.peak, "MB")
		b.ReportMetric(static.peak, "staticcheck-MB")
	}
}
