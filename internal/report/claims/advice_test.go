package claims_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/analyzers/boundedprogress"
	"github.com/concvet/concvet/analyzers/lockfree"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

func failures(t *testing.T, files map[string]string) []analysis.Diagnostic {
	return modeltest.CheckModule(t, modeltest.Module{Path: "example.com/p", Files: files}).Analyze(t, lockfree.Analyzer)
}

func TestEveryObstacleHasANextStep(t *testing.T) {
	found := failures(t, map[string]string{"p.go": `package p

import "sync"

var mu sync.Mutex

//verify:lockfree
func F(f, g func()) {
	f()
	mu.Lock()
	mu.Unlock()
	g()
}`})
	if len(found) != 1 || len(found[0].SuggestedFixes) > 0 {
		t.Fatalf("the findings are %v", found)
	}
	for _, want := range []string{"returns(f) on F", "claim starvationfree", "returns(g) on F"} {
		if !slices.ContainsFunc(found[0].Related, func(r analysis.RelatedInformation) bool { return strings.Contains(r.Message, want) }) {
			t.Errorf("no step says %q: %v", want, found[0].Related)
		}
	}
}

func TestFixFinishesTheProof(t *testing.T) {
	const before, after = `package p

import (
	"container/list"
	"sync"
)

type T struct {
	mu    sync.Mutex
	items list.List
	done  func()
}

func New(done func()) *T { return &T{done: done} }

`, `//verify:starvationfree
func (t *T) Each(visit func(any)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for e := t.items.Front(); e != nil; e = e.Next() {
		visit(e.Value)
	}
	t.done()
}`
	found := failures(t, map[string]string{"p.go": before + after})
	if len(found) != 1 || len(found[0].SuggestedFixes) != 1 {
		t.Fatalf("the findings are %v", found)
	}
	added := string(found[0].SuggestedFixes[0].TextEdits[0].NewText)
	if found = failures(t, map[string]string{"p.go": before + added + after}); len(found) > 0 {
		t.Errorf("after %q the findings are %v", added, found)
	}
}

func TestImportersKeepPromises(t *testing.T) {
	const dep = `package dep

import "sync/atomic"

type T struct {
	//verify:waitfree
	Hook func()
	n    atomic.Int64
}

//verify:waitfree
func (t *T) Fire() { t.n.Add(1); t.Hook() }

//verify:requires returns(f)
//verify:lockfree
func (t *T) Update(f func(int64) int64) {
	for old := t.n.Load(); !t.n.CompareAndSwap(old, f(old)); old = t.n.Load() {
	}
}`
	for code, want := range map[string]int{
		"func F(t *dep.T) { t.Hook = func() {} }":                                  0,
		"func F(t *dep.T) { t.Hook = func() { for {} } }":                          1,
		"func F(t *dep.T, f func()) { t.Hook = f }":                                1,
		"func F(t *dep.T) { t.Hook = func() { t.Fire() } }":                        1,
		"//verify:lockfree\nfunc F(t *dep.T, f func(int64) int64) { t.Update(f) }": 1,
	} {
		found := failures(t, map[string]string{"dep/dep.go": dep, "p.go": "package p\n\nimport \"example.com/p/dep\"\n\n" + code})
		if len(found) != want {
			t.Errorf("%s has the findings %v", code, found)
		}
	}
}

func TestEveryLoopIsListed(t *testing.T) {
	found := failures(t, map[string]string{"p.go": `package p

//verify:waitfree
func F(a, b uint64) uint64 {
	for a > 1 && a&1 == 0 {
		a = a/2 + b
	}
	for b > 1<<40 {
		b ^= a
	}
	return b
}`})
	steps := 0
	for _, r := range found[0].Related {
		if strings.HasPrefix(r.Message, "next step") {
			steps++
		}
	}
	if len(found) != 1 || steps != 2 {
		t.Errorf("the findings are %v", found)
	}
}

func TestFixFinishesABound(t *testing.T) {
	const src = `package p

import "sync/atomic"

var n atomic.Int64

//verify:bound %s
func Update(f func(int64) int64) {
	for old := n.Load(); !n.CompareAndSwap(old, f(old)); old = n.Load() {
	}
}`
	for bound, fixes := range map[string]int{"N-1": 1, "100": 0} {
		m := modeltest.Module{Path: "example.com/p", Files: map[string]string{"p.go": fmt.Sprintf(src, bound)}}
		if found := modeltest.CheckModule(t, m).Analyze(t, boundedprogress.Analyzer); len(found) != 1 || len(found[0].SuggestedFixes) != fixes {
			t.Errorf("bound %s: the findings are %v", bound, found)
		}
	}
}
