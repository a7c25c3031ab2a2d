package text

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/concvet/concvet/internal/report"
)

func TestFindings(t *testing.T) {
	r := &report.Report{Dir: t.TempDir(), Findings: []report.Finding{{
		Position: "a.go:1:10", Category: "wait-cycle", Message: "bell\a (wait-cycle)",
		Schedule: []report.Step{
			{Position: "a.go:2:1", Goroutine: 1, Message: "locks a in Open"},
			{Position: "a.go:30:1", Goroutine: 2, Message: "waits for a"},
			{Position: "a.go:4:1", Message: "nothing can run"},
		},
	}}}
	os.WriteFile(filepath.Join(r.Dir, "a.go"), []byte("\t世界; x // \x1b[2J\r\n"), 0o666)
	var got strings.Builder
	Findings(&got, r, Options{})
	want := `a.go:1:10: bell? (wait-cycle)
    1 | 世界; x // ?[2J
      |       ^
               goroutine 1      goroutine 2
    a.go:2:1   locks a in Open
    a.go:30:1  .                waits for a
    a.go:4:1   -- nothing can run

`
	if got.String() != strings.ReplaceAll(want, "?", "\uFFFD") {
		t.Errorf("got\n%swant\n%s", &got, want)
	}
}

func TestProgress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var got strings.Builder
		p := startProgress(&got)
		p.Update(2, 5)
		time.Sleep(1500 * time.Millisecond)
		p.Stop()
		if want := "\r\x1b[Kconcvet: analysed 2 of 5 packages (1s)\r\x1b[K"; got.String() != want {
			t.Errorf("got %q, want %q", &got, want)
		}
	})
}

func TestVerdicts(t *testing.T) {
	stalls := []report.Step{{Position: "a.go:3:2", Goroutine: 1, Message: "stalls"}}
	r := &report.Report{
		Functions: []report.Function{
			{Package: "p", Name: "Pop", Class: "lock-free", Position: "a.go:1:6", Repeats: "N-1", Reason: "it retries", Operations: []string{"Pop", "Walk"}, Evidence: stalls},
			{Package: "p", Name: "Walk", Class: "unknown", Position: "a.go:5:6", Repeats: strings.Repeat("N*", 20) + "N", Reason: "over budget"},
			{Package: "p", Name: "Lock", Class: "blocking", Position: "a.go:9:6", Evidence: stalls},
		},
		Claims: []report.Claim{{Package: "p", Name: "T", Status: "proved", Position: "a.go:7:1", Directive: "mutex Lock Unlock", Inferred: []string{"//verify:view held()"}}},
		Skipped: []report.Skip{
			{Name: "Pop", Position: "a.go:1:6", Analyzer: "finiteblock", Reason: "it escapes"},
			{Name: "Walk", Position: "a.go:5:6", Analyzer: "lockfree", Reason: "over budget"},
		},
	}
	want := `package p
  Pop   lock-free  repeats: N-1  a.go:1:6
      why: it retries
  Walk  unknown                  a.go:5:6
      repeats: N*N*N*N*N*N*N*N*N*N*N*N*N*N*N*N*N*N*N*N*N
      why: over budget
  Lock  blocking                 a.go:9:6
        a.go:3:2  stalls

claims in p
  T  proved  claim: mutex Lock Unlock  a.go:7:1
      inferred:
        //verify:view held()

unfinished searches, which may hide findings
  a.go:1:6: Pop: it escapes (finiteblock)

`
	for verbose, want := range map[bool]string{
		false: want,
		true:  strings.Replace(want, "why: it retries\n", "beside: Pop, Walk\n      why: it retries\n        a.go:3:2  stalls\n", 1),
	} {
		var got strings.Builder
		Verdicts(&got, r, Options{}, verbose)
		if got.String() != want {
			t.Errorf("verbose %t: got\n%swant\n%s", verbose, &got, want)
		}
	}
}
