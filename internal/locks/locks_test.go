package locks_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/locks"
	"github.com/concvet/concvet/internal/modeltest"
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
	} {
		b.Run(c.name, func(b *testing.B) {
			u := modeltest.Load(b, c.src)
			u.Index() // builds the bodies
			for b.Loop() {
				locks.Analyze(u, locks.Config{Steps: locks.DefaultSteps})
			}
		})
	}
}
