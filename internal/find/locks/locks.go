package locks

import (
	"fmt"
	"slices"
	"sync"

	"github.com/concvet/concvet/internal/find/waitgraph"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/skip"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// DefaultSteps is the default budget for one function.
const DefaultSteps = 2_000_000

// A Kind is a kind of bug.
type Kind uint8

// The kinds.
const (
	Leak          Kind = iota // a return leaves Lock held, and other paths release it
	LeakInLoop                // a round of a loop leaves Lock held
	LeakOnPanic               // a panic that Func recovers leaves Lock held
	Kept                      // a return leaves the Lock of the caller held, and the others release it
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
	deferred   bool // Relock: the call is a deferred one
	inferred   bool // Relock: the lock is reached through a pointer back to its owner
	handsOut   bool // the return gives the caller an object, which may stand for the lock
	mayBeMeant bool // a leak is no bug if some other function releases the lock
}

// A Result is what was found in one package.
type Result struct {
	Bugs       []Bug
	Edges      []*waitgraph.Edge // the package's own
	Cycles     []waitgraph.Cycle
	Violations []waitgraph.Violation
	Skips      []skip.Skip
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
	unsure   []Lock                           // locks of which it lost track
	borrowed []Lock                           // locks that it releases without having taken them
	gives    []Lock                           // those of them that it does not take again
	handed   []Lock                           // locks that its function values release
	stalls   []*waitgraph.Edge                // waits for events under a lock
	awaited  []awaited                        // one for each of stalls
	heldAt   map[*model.Instr][]hold          // what is held at each operation on a channel or condition
	settles  map[*model.Func]bool             // the callees that leave it a lock, which it releases
	gates    map[*model.Func][]waitgraph.Gate // by callee: what is held at every call
	skip     *skip.Skip

	walking bool
	used    map[*model.Func][4]int // the sizes of the summaries that it rests on and that may yet change
}

type method struct{ recv, name string }

type analysis struct {
	*unit.Unit
	steps          int
	imported       *imports
	mutexMethods   map[method]model.Prim
	outcomes       map[*model.Func]*outcome
	finished       []*model.Func // callees first
	resolved       map[*model.Instr][]*model.Func
	backPointers   map[string]backing
	owners         map[string]bool
	bases          map[string][]string     // by class: the fields at which its struct is embedded
	locals         map[string]*model.Value // the local channels and wait groups, by class
	fixed          map[string]bool
	fresh          map[*model.Value]bool
	lockingMethods map[string]bool
	boxed          func() map[string][]*model.Type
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
		backPointers: map[string]backing{},
		owners:       map[string]bool{},
		bases:        map[string][]string{},
		locals:       map[string]*model.Value{},
		fixed:        map[string]bool{},
		fresh:        map[*model.Value]bool{},
	}
	a.boxed = sync.OnceValue(a.findBoxed)
	for _, d := range slices.Concat(u.Directives, u.Imported) {
		if d.Word == spec.Mutex {
			a.mutexMethods[method{d.Class, d.Names[0]}] = model.Lock
			a.mutexMethods[method{d.Class, d.Names[1]}] = model.Unlock
		}
	}
	for _, f := range u.Funcs {
		if a.locks(f) && (!u.FactsOnly || f.Is(model.Exported)) && (!f.Is(model.InTest) || a.operates(f)) {
			a.outcome(f)
		}
	}
	// One more round lets recursive functions see what they do themselves.
	for _, f := range slices.Clone(a.finished) {
		for callee, size := range a.outcomes[f].used {
			if a.outcomes[callee].summary.size() != size {
				a.outcomes[f] = a.walk(f)
				break
			}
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
	candidates := res.Bugs
	res.Bugs = nil
	a.conclude(res, func() { res.Bugs = a.confirm(candidates, a.writers()) })
	a.conclude(res, func() { a.checkOrder(res, a.writers()) })
	return res
}

// conclude runs a step that concerns the whole package. A panic costs that step alone.
func (a *analysis) conclude(res *Result, step func()) {
	if len(a.finished) == 0 {
		return
	}
	defer func() {
		if p := recover(); p != nil {
			res.Skips = append(res.Skips, skip.Func(a.Funcs[0], skip.Panic, fmt.Sprint("while comparing the locks of its package: ", p)))
		}
	}()
	step()
}

// operates reports whether f itself has a lock operation.
func (a *analysis) operates(f *model.Func) bool {
	for in := range f.Body().Instrs() {
		if in.IsCall() && (a.operation(in.Callee) != model.NoPrim || in.Prim() == model.OnceDo) {
			return true
		}
	}
	return false
}

// locks reports whether f may operate on a lock.
func (a *analysis) locks(f *model.Func) bool {
	return f.Has(model.Locks) || len(a.mutexMethods) > 0 && f.Has(model.Atomics|model.Signals)
}

var nothing = new(summary)

func (w *walker) summaryOf(f *model.Func) *summary {
	if f.Prim != model.NoPrim || !w.a.locks(f) && !f.Has(model.CallsBack|model.Signals) {
		return nothing
	}
	if !f.Is(model.Local) {
		if sum := w.a.imported.summary(f.Name); sum != nil {
			return sum
		}
	}
	out := w.a.outcome(f)
	if out.walking || out.used != nil {
		if w.out.used == nil {
			w.out.used = map[*model.Func][4]int{}
		}
		w.out.used[f] = out.summary.size()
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

// maxPlainBlocks bounds the functions that are walked although they take no lock.
const maxPlainBlocks = 100

// A grain says how much a walk keeps apart.
type grain uint8

const (
	coarse grain = iota // it passes over deferred calls that neither take nor release
	usual
	fine // see findLastUses
)

// walk analyses f. If that finds a bug or loses track of a lock, merged paths may be
// the cause, and a fine walk has the last word.
func (a *analysis) walk(f *model.Func) *outcome {
	out := a.walkOnce(f, usual)
	if out.skip != nil && out.skip.Cause == skip.Budget {
		return a.walkOnce(f, coarse)
	}
	if len(out.bugs)+len(out.unsure) > 0 && len(f.Body().Blocks) > 1 {
		if finer := a.walkOnce(f, fine); finer.skip == nil {
			return finer
		}
	}
	return out
}

func (a *analysis) walkOnce(f *model.Func, g grain) (out *outcome) {
	defer func() {
		switch p := recover(); p.(type) {
		case nil:
		case overBudget:
			out = &outcome{summary: nothing, skip: new(skip.Func(f, skip.Budget, "too many paths that hold different locks"))}
		default:
			out = &outcome{summary: nothing, skip: new(skip.Func(f, skip.Panic, fmt.Sprint(p)))}
		}
	}()
	body := f.Body()
	if body == nil || a.operation(f) != model.NoPrim || !a.locks(f) && len(body.Blocks) > maxPlainBlocks {
		return &outcome{summary: nothing}
	}
	w := a.newWalker(f)
	if w.grain = g; g == fine {
		w.lastUse = map[term]int{}
	}
	w.run(state{})
	w.finish()
	return w.out
}

func (a *analysis) newWalker(f *model.Func) *walker {
	body := f.Body()
	return &walker{
		namer: newNamer(body), a: a, fn: f, body: body, steps: a.steps,
		out:       &outcome{summary: new(summary), gates: map[*model.Func][]waitgraph.Gate{}, settles: map[*model.Func]bool{}},
		stored:    map[term]bool{},
		entries:   make([][]*entry, len(body.Blocks)),
		byKey:     map[entryKey]*entry{},
		queue:     make([][]*entry, len(body.Blocks)),
		sites:     map[*model.Instr]*siteUse{},
		guards:    map[term]term{},
		arguments: map[*model.Value]argument{},
	}
}
