package claims_test

import (
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/analysistest"

	"github.com/concvet/concvet/analyzers/boundedprogress"
	"github.com/concvet/concvet/analyzers/lockfree"
	"github.com/concvet/concvet/extract"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/tests/modeltest"
	"github.com/concvet/concvet/internal/unit"
)

// both runs the two analyzers as one, so that a package can have findings of each.
var both = &analysis.Analyzer{
	Name: lockfree.Analyzer.Name, Doc: "check classes and bounds", Requires: []*analysis.Analyzer{extract.Analyzer},
	Run: func(pass *analysis.Pass) (any, error) {
		if _, err := lockfree.Analyzer.Run(pass); err != nil {
			return nil, err
		}
		_, err := boundedprogress.Analyzer.Run(pass)
		return nil, err
	},
}

func TestFindings(t *testing.T) {
	dir, err := filepath.Abs("../../../testdata")
	if err != nil {
		t.Fatal(err)
	}
	analysistest.Run(t, dir, both, "progress/...")
}

const objects = `package p

import (
	"sync"
	"sync/atomic"
)

type T struct {
	n    atomic.Int64
	mu   sync.Mutex
	open atomic.Bool
}

func (t *T) Add() { t.n.Add(1) }

//verify:lockfree
func (t *T) Double() {
	for {
		if old := t.n.Load(); t.n.CompareAndSwap(old, 2*old) {
			return
		}
	}
}

func (t *T) Locked() { t.mu.Lock(); t.mu.Unlock() }
func (t *T) Open()   { t.open.Store(true) }

func (t *T) Await() {
	for !t.open.Load() {
	}
}

func (t *T) Call(f func()) { t.n.Load(); f() }

//verify:waitfree
//verify:trusted f only logs
func log(f func()) { f() }

func (t *T) Log(f func()) { t.n.Load(); log(f) }

func Plain() {}

func (t *T) Update(f func(int64) int64) {
	for {
		if old := t.n.Load(); t.n.CompareAndSwap(old, f(old)) {
			return
		}
	}
}

func (t *T) Poll(f func() bool) {
	for t.n.Load(); !f(); {
	}
}

type Hooked struct{ mu sync.Mutex }

func (h *Hooked) Get()         { h.mu.Lock(); h.mu.Unlock() }
func (h *Hooked) Run(f func()) { h.mu.Lock(); defer h.mu.Unlock(); f() }

type Drained struct{ mu sync.Mutex }

func (d *Drained) Get() { d.mu.Lock(); d.mu.Unlock() }

func (d *Drained) Drain(more func() bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for more() {
	}
}

type Left struct{ mu sync.Mutex }

func (l *Left) Get()         { l.mu.Lock(); l.mu.Unlock() }
func (l *Left) Run(f func()) { l.mu.Lock(); f() }

func collatz(n int64) {
	for n > 1 {
		if n%2 == 1 {
			n = 3*n + 1
		}
		n /= 2
	}
}

func (t *T) Think()   { collatz(t.n.Load()) }
func (t *T) Patient() { t.poll(t.n.Load()) }

func (t *T) poll(n int64) {
	for n > 1 && t.open.Load() {
		n = n * n % 4
	}
}

func Send(c chan int, f func() int) { c <- f() }
func Start(c chan int, f func())    { Serve(c, f) }

func Serve(c chan int, f func()) {
	for range c {
		f()
	}
}

func (h *Hooked) Each(m map[int]int, f func()) {
	for range m {
		h.Run(f)
	}
}

type Counted struct {
	mu sync.Mutex
	n  int
}

func (c *Counted) Own() { c.mu.Lock(); collatz(int64(c.n)); c.mu.Unlock() }

// Each round of Undone is undone by a callee that is taken to return.
func (c *Counted) Undone(f func() bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.n = 0; c.n < 3; c.n++ {
		c.undo(f)
	}
}

func (c *Counted) undo(f func() bool) {
	for c.n = 0; f(); {
	}
}

type Spoiled struct{ n atomic.Int64 }

// Each attempt of Spoil fails by its own callee's write.
func (s *Spoiled) Spoil(f func() bool) {
	for old := s.n.Load(); !s.n.CompareAndSwap(old, s.bump(f)); old = s.n.Load() {
	}
}

func (s *Spoiled) bump(f func() bool) int64 {
	for f() {
	}
	return s.n.Add(1)
}

type Swept struct{ mu sync.Mutex }

func (s *Swept) Get() { s.mu.Lock(); s.mu.Unlock() }

// Sweep is not meant to return, so that is no condition for Get.
func (s *Swept) Sweep(ticks <-chan int64) {
	for n := range ticks {
		s.mu.Lock()
		collatz(n)
		s.mu.Unlock()
	}
}

type link struct{ next atomic.Pointer[link] }

type Chain struct{ head link }

// The walk of Stretch never ends, since its callee puts a node ahead of it.
func (c *Chain) Stretch(f func() bool) {
	for n := &c.head; n != nil; n = n.next.Load() {
		n.extend(f)
	}
}

func (l *link) extend(f func() bool) {
	for f() {
	}
	l.next.CompareAndSwap(nil, new(link))
}
`

// records returns what the report is told of the program objects.
func records(t *testing.T) (verdicts map[string]report.Function, skips []report.Skip, findings []string) {
	saved := unit.Driver
	defer func() { unit.Driver = saved }()
	unit.Driver.Records, unit.Driver.Verdicts = true, true
	verdicts = map[string]report.Function{}
	for _, d := range modeltest.Check(t, map[string]string{"p.go": objects}).Analyze(t, lockfree.Analyzer) {
		var f report.Function
		var skip report.Skip
		var err error
		switch d.Category {
		case emit.RecordPrefix + f.RecordKind():
			err = json.Unmarshal([]byte(d.Message), &f)
			verdicts[f.Name] = f
		case emit.RecordPrefix + skip.RecordKind():
			err = json.Unmarshal([]byte(d.Message), &skip)
			skips = append(skips, skip)
		case emit.RecordPrefix + report.ProgressClaim{}.RecordKind():
		default:
			findings = append(findings, d.Message)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return verdicts, skips, findings
}

func TestVerdicts(t *testing.T) {
	verdicts, skips, findings := records(t)
	if len(skips) > 0 || len(findings) > 0 {
		t.Errorf("skips %v, findings %v", skips, findings)
	}
	for name, want := range map[string]struct{ class, reason, assumption string }{
		"(*T).Add":    {"wait-free", "", ""},
		"(*T).Double": {"lock-free", "not wait-free: ", ""},
		"(*T).Locked": {"starvation-free", "not lock-free: ", "locks are fair"},
		"(*T).Await":  {"blocking", "the loop at p.go:29 can repeat for ever", ""},
		"(*T).Call":   {"unknown", "at p.go:33 it calls f", ""},
		"(*T).Log":    {"wait-free", "", "log is trusted: f only logs"},
		"Plain":       {},
	} {
		got := verdicts[name]
		if got.Class != want.class || !strings.HasPrefix(got.Reason, want.reason) || strings.Join(got.Assumptions, ";") != want.assumption {
			t.Errorf("%s has the verdict %+v", name, got)
		}
	}
	v := verdicts["(*T).Double"]
	if v.Repeats != "N-1" || v.Order != "O(N)" || v.Total != "N*(N-1)" || len(v.Loops) != 1 || v.Loops[0].Repeats != "N-1" || len(v.Evidence) == 0 ||
		!slices.Equal(v.Guarantees, []string{"lock-free", "obstruction-free", "deadlock-free"}) || !slices.Contains(v.Operations, "(*T).Add") {
		t.Errorf("Double has the verdict %+v", v)
	}
}

func TestConditionalVerdicts(t *testing.T) {
	verdicts, _, _ := records(t)
	for name, want := range map[string]string{
		"(*T).Add":          "",
		"(*T).Call":         "wait-free if f returns",
		"(*T).Update":       "lock-free if f returns",
		"(*T).Poll":         "",
		"(*Hooked).Get":     "starvation-free if f returns",
		"(*Drained).Get":    "starvation-free if (*Drained).Drain returns",
		"(*Drained).Drain":  "",
		"(*Left).Get":       "starvation-free if l.mu.Lock returns",
		"(*T).Think":        "wait-free if collatz returns",
		"(*T).Patient":      "starvation-free if (*T).poll returns",
		"Send":              "starvation-free if f returns, and the send on c ends",
		"(*Chain).Stretch":  "",
		"Start":             "",
		"Serve":             "",
		"(*Hooked).Each":    "starvation-free if f returns, and the range at p.go:105 ends",
		"(*Counted).Own":    "starvation-free if c.mu.Lock and collatz return",
		"(*Counted).Undone": "",
		"(*Spoiled).Spoil":  "",
		"(*Swept).Get":      "starvation-free if s.mu.Lock returns",
	} {
		var got string
		if c := verdicts[name].Conditional; c != nil {
			got = c.String()
		}
		if got != want {
			t.Errorf("%s is %q, want %q", name, got, want)
		}
	}
}

// A function over budget loses its own verdict and claims, and no other does.
func TestBudget(t *testing.T) {
	steps := lockfree.Analyzer.Flags.Lookup("steps")
	if err := steps.Value.Set("12"); err != nil {
		t.Fatal(err)
	}
	defer steps.Value.Set(steps.DefValue)
	verdicts, skips, findings := records(t)
	if !slices.ContainsFunc(skips, func(s report.Skip) bool { return s.Name == "(*T).Double" && s.Cause == "budget" }) {
		t.Errorf("the skips are %v", skips)
	}
	if len(findings) != 1 || !strings.Contains(findings[0], "not proved: it has more states than the budget of 12 steps") {
		t.Errorf("the findings are %q", findings)
	}
	if verdicts["(*T).Double"].Class != "unknown" || verdicts["(*T).Add"].Class != "wait-free" {
		t.Errorf("the verdicts are %+v", verdicts)
	}
}
