package locks_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/find/locks"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

const header = "package p\nimport \"sync\"\ntype T struct { mu sync.Mutex; n int; on [64]bool }\n"

// branches returns a function with n branches in a row under a lock, and then a leak.
func branches(n int) string {
	var b strings.Builder
	b.WriteString(header + "func (t *T) F(x int) {\nt.mu.Lock()\n")
	for i := range n {
		fmt.Fprintf(&b, "if t.on[%d] { t.n += %d }\n", i%64, i)
	}
	return b.String() + "if x > 0 { return }\nt.mu.Unlock()\n}\n"
}

// chain returns n functions, each of which locks and then calls the one before it.
func chain(n int) string {
	var b strings.Builder
	b.WriteString(header + "func F0(t *T) {}\n")
	for i := 1; i < n; i++ {
		fmt.Fprintf(&b, "func F%d(t *T) { t.mu.Lock(); t.n++; t.mu.Unlock(); F%d(t) }\n", i, i-1)
	}
	return b.String()
}

// nested returns n functions, each of which calls the one before it. The first locks,
// and the last holds that lock. They are declared outermost first.
func nested(n int) string {
	var b strings.Builder
	fmt.Fprintf(&b, "%sfunc Top(t *T) { t.mu.Lock(); f%d(t); t.mu.Unlock() }\n", header, n)
	for i := n; i > 0; i-- {
		fmt.Fprintf(&b, "func f%d(t *T) { f%d(t) }\n", i, i-1)
	}
	return b.String() + "func f0(t *T) { t.mu.Lock(); t.mu.Unlock() }\n"
}

// sections returns a function with n critical sections, each with an early return.
// The last of those leaks.
func sections(n int) string {
	var b strings.Builder
	b.WriteString(header + "func (t *T) F(x int) {\n")
	for i := range n - 1 {
		fmt.Fprintf(&b, "t.mu.Lock()\nif t.n == %d {\nt.mu.Unlock(); return }\nt.n += x\nt.mu.Unlock()\n", i)
	}
	return b.String() + "t.mu.Lock()\nif x > 0 { return }\nt.mu.Unlock()\n}\n"
}

// optional returns a function that defers n releases, each under a condition of its own,
// and then leaks.
func optional(n int) string {
	var b strings.Builder
	b.WriteString(header + "func (t *T) F(x int, ts []T) {\n")
	for i := range n {
		fmt.Fprintf(&b, "if t.on[%d] { defer touch(&ts[%d]) }\n", i, i)
	}
	return b.String() + "t.mu.Lock()\nif x > 0 { return }\nt.mu.Unlock()\n}\nfunc touch(t *T) { t.mu.Lock(); t.mu.Unlock() }\n"
}

func TestLargeInputs(t *testing.T) {
	for name, src := range map[string]string{"nested": nested(1000), "sections": sections(500), "optional": optional(40)} {
		res := locks.Analyze(modeltest.Load(t, src), locks.Config{Steps: locks.DefaultSteps})
		if len(res.Bugs) != 1 || len(res.Skips) != 0 {
			t.Errorf("%s: %d bugs, skips %v; want one bug alone", name, len(res.Bugs), res.Skips)
		}
	}
}

func TestBudget(t *testing.T) {
	u := modeltest.Load(t, branches(60))
	if res := locks.Analyze(u, locks.Config{Steps: 5000}); len(res.Bugs) != 1 || len(res.Skips) != 0 {
		t.Errorf("with steps to spare: bugs %v, skips %v; want the leak alone", res.Bugs, res.Skips)
	}
	if res := locks.Analyze(u, locks.Config{Steps: 50}); len(res.Bugs) != 0 || len(res.Skips) != 1 || res.Skips[0].Cause != "budget" {
		t.Errorf("over budget: bugs %v, skips %v; want a skip alone", res.Bugs, res.Skips)
	}
}

func TestExportIsDeterministic(t *testing.T) {
	export := func() string {
		return locks.Analyze(modeltest.Load(t, chain(30)), locks.Config{Steps: locks.DefaultSteps}).Export
	}
	if first := export(); first == "" || first != export() {
		t.Error("the export is empty, or differs between runs")
	}
}

func BenchmarkAnalyze(b *testing.B) {
	for _, c := range []struct{ name, src string }{
		{"functions=1000", chain(1000)},
		{"functions=10000", chain(10000)},
		{"branches=60", branches(60)},
		{"branches=600", branches(600)},
		{"lines=5000", sections(1000)},
		{"lines=50000", sections(10000)},
		{"nested=1000", nested(1000)},
		{"nested=10000", nested(10000)},
	} {
		b.Run(c.name, func(b *testing.B) {
			u := modeltest.Load(b, c.src)
			for _, f := range u.Funcs {
				f.Body()
			}
			for b.Loop() {
				locks.Analyze(u, locks.Config{Steps: locks.DefaultSteps})
			}
		})
	}
}
