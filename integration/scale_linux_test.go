package integration

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// repeat joins n copies of text, in which # is the number of the copy and @ that of the next.
func repeat(n int, text string) string {
	var out strings.Builder
	for i := range n {
		strings.NewReplacer("#", fmt.Sprint(i), "@", fmt.Sprint(i+1)).WriteString(&out, text)
	}
	return out.String()
}

const generatedHeader = `package p

import (
	"sync"
	"sync/atomic"
)

type T struct {
	mu sync.Mutex
	n  atomic.Int64
	x  int
}
`

// claims stands on each extreme function, so that every prover meets it too.
const claims = "//verify:deadlockfree\n//verify:bound O(N)\n//verify:finiteblock\n"

var extremes = []struct{ name, source string }{
	{"50000-lines", claims + "func (t *T) F(a int) {\n" +
		repeat(50_000/6, "\tt.mu.Lock()\n\tif a > # {\n\t\tt.x++\n\t}\n\tt.mu.Unlock()\n\tt.n.Add(#)\n") + "}\n"},
	{"10000-calls", claims + "func (t *T) F() {\n\tt.mu.Lock()\n\tc := make(chan int, 1)\n\tt.f0(c)\n\tt.mu.Unlock()\n}\n" +
		repeat(10_000, "func (t *T) f#(c chan int) { t.n.Add(1); t.f@(c) }\n") + "func (t *T) f10000(c chan int) { c <- 1 }\n"},
	{"megabyte-directive", "//verify:bound N" + strings.Repeat("+1", 1<<19) + "\nfunc (t *T) F() { t.n.Add(1) }\n"},
	{"500-cases", claims + "func (t *T) F() {\n" + repeat(500, "\tc# := make(chan int, 1)\n\tgo func() { c# <- t.x }()\n") +
		"\tfor range 500 {\n\t\tselect {\n" + repeat(500, "\t\tcase <-c#:\n\t\t\tt.n.Add(#)\n") + "\t\t}\n\t}\n}\n"},
}

// generate writes a module of one package and compiles it.
func generate(b *testing.B, source string) (dir string) {
	dir = b.TempDir()
	for name, text := range map[string]string{"go.mod": "module p\n\ngo 1.26.0\n", "p.go": generatedHeader + source} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			b.Fatal(err)
		}
	}
	spend(b, dir, unoptimised, "go", "list", "-export", "-deps")
	return dir
}

// The compiler's optimisations take minutes on such code.
var unoptimised = []string{"GOFLAGS=-gcflags=-N"}

// uncached returns a flag that changes no result here, and misses the cache of go vet.
func uncached() string { return fmt.Sprint("-views.steps=", 1e9+time.Now().UnixNano()%1e9) }

// BenchmarkExtreme measures concvet report on inputs that no person would write.
func BenchmarkExtreme(b *testing.B) {
	for _, e := range extremes {
		b.Run(e.name, func(b *testing.B) {
			dir := generate(b, e.source)
			for b.Loop() {
				c, out := spend(b, dir, unoptimised, concvet, "report", uncached(), ".")
				if !strings.Contains(out, "(*T).F") || strings.Contains(out, "panic") {
					b.Fatalf("no verdict or reason for F:\n%.2000s", out)
				}
				b.ReportMetric(c.cpu.Seconds(), "cpu-s")
				b.ReportMetric(c.peak, "MB")
			}
		})
	}
}

const service = `
type S# struct {
	T
	jobs chan int
}

func NewS#() *S# {
	s := &S#{jobs: make(chan int)}
	go func() {
		for j := range s.jobs {
			s.add(j)
		}
	}()
	return s
}

func (s *S#) add(j int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.x += j
}

func (s *S#) Submit(j int) { s.jobs <- j }

func (s *S#) Close() { close(s.jobs) }

func (s *S#) Max(v int64) {
	for old := s.n.Load(); v > old && !s.n.CompareAndSwap(old, v); old = s.n.Load() {
	}
}
`

// BenchmarkTenfold compares the CPU time for a package of 500 small services with that for
// 5,000. A first run on a package of one leaves their dependencies in the cache.
func BenchmarkTenfold(b *testing.B) {
	dirs := []string{generate(b, repeat(1, service)), generate(b, repeat(500, service)), generate(b, repeat(5000, service))}
	for b.Loop() {
		var costs [3]cost
		flag := uncached()
		for i, dir := range dirs {
			costs[i], _ = spend(b, dir, unoptimised, concvet, flag, ".")
		}
		b.ReportMetric(costs[2].over(costs[1]), "×")
	}
}
