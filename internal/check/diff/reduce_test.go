package diff

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/concvet/concvet/internal/tests/modeltest"
)

// checkReduction compares the search that always reduces with the one that never does.
func checkReduction(t modeltest.TB, name string, packages []Package, floor effort) {
	defer func() { reduces = true }()
	var results [2]*Result
	for i, on := range []bool{true, false} {
		reduces = on
		results[i] = compare(t, packages, Options{Total: 5 * DefaultTotal, floor: floor})
	}
	r, full := results[0], results[1]
	if slices.ContainsFunc(full.Gaps, func(g Gap) bool { return g.Reason == spent.Text }) {
		return // without the reduction it is too large to tell
	}
	if len(r.Added) != len(full.Added) || len(r.Removed) != len(full.Removed) || len(r.Gaps) != len(full.Gaps) {
		t.Fatalf("%s\nwith the reduction: added%s\nremoved%s\ngaps %v\nwithout: added%s\nremoved%s\ngaps %v",
			name, spell(r.Added), spell(r.Removed), r.Gaps, spell(full.Added), spell(full.Removed), full.Gaps)
	}
}

func TestReductionOnExamples(t *testing.T) {
	for _, e := range examples(t, "*") {
		checkReduction(t, e.name, load(t, e.old, e.new), exact)
	}
}

var statements = []string{
	"x = 1", "x++", "y = x", "y = 2", "if x == 1 { y = 3 }", "if f.Load() { x = y }",
	"f.Store(true)", "f.CompareAndSwap(true, false)", "for !f.Load() {}",
	"mu.Lock(); x++; mu.Unlock()", "mu.RLock(); y = x; mu.RUnlock()", "if mu.TryLock() { y = 4; mu.Unlock() }", "mu.Lock()",
	"c <- 1", "<-c", "select { case <-c: y = 5; default: }", "close(done)", "<-done",
	"m[x]++", "y = len(m)", "once.Do(func() { x = 6 })", "wg.Done()", "wg.Wait()",
	"mu.Unlock()", "mu.Lock(); inner.Lock(); mu.Unlock(); x++; inner.Unlock()", "inner.Lock(); y = x; inner.Unlock()",
	"cancel()", "if child.Err() != nil { x = 7 }", "select { case <-child.Done(): y = 8; case <-c: }",
	"select { case <-time.After(1): x = 9; case <-done: }", "spawn()", "time.AfterFunc(1, func() { x = 11 }).Stop(); x++",
	"mu.Lock(); x = 1 / x; mu.Unlock()",
}

func generated(bodies [][]string, start func(i int, body string) string) string {
	source := `package p
import ("context"; "sync"; "sync/atomic"; "time")
var (x, y int; f atomic.Bool; mu sync.RWMutex; once sync.Once; wg sync.WaitGroup; m = map[int]int{})
var c, done = make(chan int, 1), make(chan int)
var inner sync.Mutex
var parent, cancel = context.WithCancel(context.Background())
var child, _ = context.WithCancel(parent)
var _ time.Time
var spawn = func() { go func() { x = 10 }() }
func Run() {
wg.Add(1)
`
	for i, body := range bodies {
		source += start(i, strings.Join(body, "\n"))
	}
	return source + "}\n"
}

func literal(_ int, body string) string { return "go func() {\n" + body + "\n}()\n" }

var programs = rapid.SliceOfN(rapid.SliceOfN(rapid.SampledFrom(statements), 2, 3), 2, 3)

// seeded makes a property test repeatable, unless the command line gives a seed.
func seeded(t *testing.T, property func(*rapid.T)) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		defer seed.Set("0")
		seed.Set("1")
	}
	rapid.Check(t, property)
}

func TestReductionOnGeneratedPrograms(t *testing.T) {
	seeded(t, func(t *rapid.T) {
		bodies := programs.Draw(t, "goroutines")
		before := generated(bodies, literal)
		slices.Reverse(bodies[0])
		checkReduction(t, before, load(t, before, generated(bodies, literal)), rapid.SampledFrom([]effort{exact, bounded, least}).Draw(t, "effort"))
	})
}

// Renaming the variables and putting each goroutine's code into a helper shows nothing.
func TestGeneratedRefactorings(t *testing.T) {
	rename := strings.NewReplacer("ontext", "ontext", "x", "first", "y =", "second =", "= y", "= second", "y int", "second int", "Mutex", "Mutex")
	seeded(t, func(t *rapid.T) {
		bodies := programs.Draw(t, "goroutines")
		var helpers string
		after := generated(bodies, func(i int, body string) string {
			helpers += fmt.Sprintf("func work%d() {\n%s\n}\n", i, body)
			return fmt.Sprintf("defer func() { go func() { work%d() }() }()\n", i)
		})
		r := compare(t, load(t, generated(bodies, literal), rename.Replace(after+helpers)), Options{})
		if len(r.Added)+len(r.Removed)+len(r.Gaps) > 0 || len(r.Programs) != 1 {
			t.Fatalf("%d programs, added%s\nremoved%s\ngaps %v", len(r.Programs), spell(r.Added), spell(r.Removed), r.Gaps)
		}
	})
}
