package locks

import (
	"fmt"
	"go/token"
	"slices"
	"strings"
	"sync"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
	"github.com/concvet/concvet/internal/waitgraph"
)

// DefaultSteps is the default budget for one function.
const DefaultSteps = 2_000_000

// A Kind is a kind of bug.
type Kind uint8

// The kinds.
const (
	Leak          Kind = iota // a return leaves Lock held, and other paths release it
	LeakInLoop                // a round of a loop leaves Lock held
	NeverReleased             // nothing releases Lock after this function takes it
	NotHeld                   // an unlock of a lock that was already released
	WrongMode                 // Unlock after RLock, or RUnlock after Lock
	Relock                    // a wait for Lock, as Wanted, while it is held
	NestedRead                // a second read lock, with a writer about
	HeldForever               // Lock is held throughout a loop that never ends
	Swapped                   // Wanted is locked under Lock, and another call can swap them
)

// A Bug is a fault that one function shows.
type Bug struct {
	Kind   Kind
	Func   *model.Func
	Pos    model.Pos
	Lock   Lock
	Wanted Lock
	Origin model.Pos // where Lock was taken
	Callee string    // Relock and NestedRead: the call that waits, if it is not the Lock itself
	Direct bool      // leaks: the function called Lock itself
	Always bool      // Leak: every path to this return holds Lock
	Steps  []model.Step

	subject    Lock
	mayBeMeant bool // a leak is no bug if some other function releases the lock
}

// A Skip is a function that was not analysed to the end.
type Skip struct {
	Func   *model.Func
	Cause  string // "budget" or "panic"
	Reason string
}

// A Result is what was found in one package.
type Result struct {
	Bugs       []Bug
	Edges      []*waitgraph.Edge // the package's own
	Cycles     []waitgraph.Cycle
	Violations []waitgraph.Violation
	Skips      []Skip
	Export     string // for Config.Imports of the importers; may be empty
}

// A Config says how to analyse a package.
type Config struct {
	Steps   int      // the budget for one function
	Imports []string // the Export of each direct import
}

// An outcome is all that the walk of one function gave.
type outcome struct {
	summary  *summary
	bugs     []Bug
	edges    []*waitgraph.Edge
	unsure   []Lock // locks of which it lost track
	borrowed []Lock // locks that it releases without having taken them
	gives    []Lock // those of them that it does not take again
	handed   []Lock // locks that its function values release
	started  []*model.Func
	gates    map[*model.Func][]string // by callee: the classes held exclusively at every call
	skip     *Skip

	walking bool
	partial bool // it rests on a summary that was not finished
}

type method struct{ recv, name string }

type analysis struct {
	*unit.Unit
	steps        int
	imported     *imports
	mutexMethods map[method]model.Prim
	outcomes     map[*model.Func]*outcome
	finished     []*model.Func // callees first
	resolved     map[*model.Instr][]*model.Func
	backPointers map[string]bool
	boxed        func() map[string][]*model.Type
}

// Analyze finds the lock bugs of u.
func Analyze(u *unit.Unit, cfg Config) *Result {
	a := &analysis{
		Unit:         u,
		steps:        cfg.Steps,
		imported:     &imports{data: cfg.Imports},
		mutexMethods: map[method]model.Prim{},
		outcomes:     map[*model.Func]*outcome{},
		resolved:     map[*model.Instr][]*model.Func{},
		backPointers: map[string]bool{},
	}
	a.boxed = sync.OnceValue(a.findBoxed)
	for _, d := range slices.Concat(u.Directives, u.Imported) {
		if d.Word == spec.Mutex {
			a.mutexMethods[method{d.Class, d.Names[0]}] = model.Lock
			a.mutexMethods[method{d.Class, d.Names[1]}] = model.Unlock
		}
	}
	for _, f := range u.Funcs {
		if a.locks(f) && (!u.FactsOnly || f.Is(model.Exported)) {
			a.outcome(f)
		}
	}
	// One more round lets recursive functions see what they do themselves.
	for _, f := range slices.Clone(a.finished) {
		if a.outcomes[f].partial {
			a.outcomes[f] = a.walk(f)
		}
	}
	res := new(Result)
	for _, f := range u.Funcs {
		if out := a.outcomes[f]; out != nil {
			res.Bugs = append(res.Bugs, out.bugs...)
			res.Edges = append(res.Edges, out.edges...)
			if out.skip != nil {
				res.Skips = append(res.Skips, *out.skip)
			}
		}
	}
	res.Export = a.export(res.Edges)
	if u.FactsOnly {
		return &Result{Export: res.Export}
	}
	writers := a.writers()
	res.Bugs = a.confirm(res.Bugs, writers)
	a.checkOrder(res, writers)
	return res
}

// locks reports whether f may operate on a lock.
func (a *analysis) locks(f *model.Func) bool {
	return f.Has(model.Locks) || len(a.mutexMethods) > 0 && f.Has(model.Atomics|model.Signals)
}

var nothing = new(summary)

func (w *walker) summaryOf(f *model.Func) *summary {
	if f.Prim != model.NoPrim || !w.a.locks(f) && !f.Has(model.CallsBack) {
		return nothing
	}
	if !f.Is(model.Local) {
		if sum := w.a.imported.summary(f.Name); sum != nil {
			return sum
		}
	}
	out := w.a.outcome(f)
	if out.walking || out.partial {
		w.out.partial = true
	}
	return out.summary
}

func (a *analysis) outcome(f *model.Func) *outcome {
	if a.outcomes[f] == nil {
		a.outcomes[f] = &outcome{summary: nothing, walking: true}
		a.outcomes[f] = a.walk(f)
		a.finished = append(a.finished, f)
	}
	return a.outcomes[f]
}

func (a *analysis) walk(f *model.Func) (out *outcome) {
	defer func() {
		switch p := recover(); p.(type) {
		case nil:
		case overBudget:
			out = &outcome{summary: nothing, skip: &Skip{f, "budget", "too many paths that hold different locks"}}
		default:
			out = &outcome{summary: nothing, skip: &Skip{f, "panic", fmt.Sprint(p)}}
		}
	}()
	body := f.Body()
	if body == nil || a.operation(f) != model.NoPrim {
		return &outcome{summary: nothing}
	}
	w := &walker{
		namer: newNamer(body), a: a, fn: f, body: body, steps: a.steps,
		out:     &outcome{summary: new(summary), gates: map[*model.Func][]string{}},
		stored:  map[term]bool{},
		entries: make([]map[string]*entry, len(body.Blocks)),
		queue:   make([][]*entry, len(body.Blocks)),
		sites:   map[*model.Instr]*siteUse{},
	}
	w.run()
	w.finish()
	return w.out
}

// writers returns a place where each class is locked for writing.
func (a *analysis) writers() map[string]model.Step {
	writers := map[string]model.Step{}
	for _, f := range a.finished {
		for _, x := range a.outcomes[f].summary.Waits {
			if _, ok := writers[x.key()]; !ok && x.Hole == nil && !x.Read {
				writers[x.key()] = x.Trace[len(x.Trace)-1]
			}
		}
	}
	return writers
}

// confirm keeps the bugs that the rest of the package bears out, one for each cause.
func (a *analysis) confirm(bugs []Bug, writers map[string]model.Step) []Bug {
	if len(bugs) == 0 {
		return nil
	}
	given, takers := a.usage()
	var kept []Bug
	leaked := map[model.Pos]*model.Func{}
	relocked := map[[2]model.Pos]bool{}
	for _, b := range bugs {
		if b.Kind == Relock || b.Kind == NestedRead {
			pair := [2]model.Pos{b.Origin, b.Steps[len(b.Steps)-1].Pos}
			if relocked[pair] {
				continue
			}
			relocked[pair] = true
		}
		switch b.Kind {
		case Leak, LeakInLoop, NeverReleased:
			// A helper that locks, and has no results, must leave the release to its partner.
			if given[b.Lock.Class] && b.Kind == Leak && len(b.Func.Body().Results) == 0 && strings.HasSuffix(b.Func.Ident, "Lock") {
				continue
			}
			if b.mayBeMeant && (given[b.Lock.Class] || !a.isPrivate(b.Lock) && (b.Kind != Leak || a.meansToReturnLocked(b))) {
				continue
			}
			// Tests, main and goroutines that end the process may lock others out on purpose.
			if b.Kind == NeverReleased && (b.Func.Is(model.InTest) || !b.Direct || takers[b.Lock.Class] < 2 || b.Func.Ident == "main" || b.Func.Parent != nil && b.Func.Parent.Has(model.Spawns)) {
				continue
			}
			if b.Direct {
				leaked[b.Origin] = b.Func
			}
		case HeldForever:
			if takers[b.Lock.Class] < 2 || b.Lock.Once {
				continue
			}
		case NestedRead, Swapped:
			if b.Lock.Read && b.Wanted.Read {
				writer, ok := writers[b.Lock.key()]
				if !ok {
					continue
				}
				writer.Goroutine = 2
				b.Steps = slices.Insert(slices.Clone(b.Steps), 1, writer)
			}
		}
		kept = append(kept, b)
	}
	inLoop := map[model.Pos]bool{}
	for _, b := range kept {
		inLoop[b.Origin] = inLoop[b.Origin] || b.Kind == LeakInLoop
	}
	// What follows from a leak is the same bug.
	return slices.DeleteFunc(kept, func(b Bug) bool {
		f := leaked[b.Origin]
		return f != nil && (f != b.Func || b.Kind == HeldForever || b.Kind == Leak && inLoop[b.Origin])
	})
}

// isPrivate reports whether only this package can name l.
func (a *analysis) isPrivate(l Lock) bool {
	name := l.Class[strings.LastIndexByte(l.Class, '.')+1:]
	return a.Declares(l.Class) && !token.IsExported(name) && !l.Locker && !l.Ref.loaded() && !strings.Contains(l.Class, localMark)
}

// meansToReturnLocked reports whether code in another package may be meant to release
// the lock. That is not so of an early return, unless the function's name says it.
func (a *analysis) meansToReturnLocked(b Bug) bool {
	return b.Lock.Class == "" || b.Lock.Locker || b.Lock.Ref.loaded() || strings.Contains(strings.ToLower(b.Func.Ident), "lock") ||
		b.Func.Is(model.Exported) && len(b.Func.Body().Results) > 0 && isLastReturn(b.Func, b.Pos)
}

func isLastReturn(f *model.Func, pos model.Pos) bool {
	return !slices.ContainsFunc(f.Body().Blocks, func(b *model.Block) bool {
		return b.Last().Op == model.OpReturn && b.Last().Pos.Compare(pos) > 0
	})
}

// usage returns the classes that some function releases for another, and the number of
// places at which each class is locked.
func (a *analysis) usage() (given map[string]bool, takers map[string]int) {
	given, takers = map[string]bool{}, map[string]int{}
	seen := map[model.Pos]bool{}
	for _, f := range a.finished {
		out := a.outcomes[f]
		locks := slices.Concat(out.handed, out.unsure)
		if f.Parent == nil {
			locks = append(locks, out.gives...)
		}
		for _, l := range locks {
			given[l.Class] = true
		}
		for _, x := range out.summary.Waits {
			if x.Hole != nil || x.Class == "" {
				continue
			}
			if at := x.Trace[len(x.Trace)-1].Pos; !seen[at] {
				seen[at] = true
				takers[x.Class]++
			}
		}
	}
	return given, takers
}
