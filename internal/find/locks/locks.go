package locks

import (
	"fmt"
	"slices"
	"sync"

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/find/waitgraph"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/skip"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// DefaultSteps is the default budget for one function.
const DefaultSteps = 2_000_000

// A Result is what was found in one package.
type Result struct {
	Bugs       []Bug
	Edges      []*waitgraph.Edge // the package's own
	Cycles     []waitgraph.Cycle
	Violations []waitgraph.Violation
	Writers    map[string]model.Step // by class: a place that locks for writing, for the cycles that need one
	Skips      []skip.Skip
	Excused    []excuse.Note // if Config.Excuses is set
	Export     string        // for Config.Imports of the importers; may be empty
}

// A Config says how to analyse a package.
type Config struct {
	Steps   int      // the budget for one function
	Imports []string // the Export of each direct import
	Excuses bool     // note what the rules of package excuse silence
}

// An outcome is all that the walk of one function gave.
type outcome struct {
	summary *summary
	bugs    []Bug
	skip    *skip.Skip
	graphPart

	unsure, borrowed, handed []Lock // as in the ledger

	latches []latch              // those of borrowed that came in a message
	gives   []Lock               // those of borrowed that it does not take again
	settles map[*model.Func]bool // the callees that leave it a lock, which it releases

	used map[*model.Func]summarySize // see callees
}

// An analysis holds what is known of the whole package.
type analysis struct {
	*unit.Unit
	steps        int
	log          excuse.Log
	imported     *imports
	mutexMethods map[method]model.Prim
	slotLocks    map[channelOp]model.Prim

	// What the walks have found.
	outcomes map[*model.Func]*outcome
	finished []*model.Func           // callees first
	bases    map[string][]string     // by class: the fields at which its struct is embedded
	locals   map[string]*model.Value // the local channels and wait groups, by class

	// Answers that are computed on first use.
	backPointers   map[string]backing
	owners         map[string]bool
	fixed          map[string]bool
	given          map[string]bool
	handedOut      map[string]bool
	methods        map[string][]*model.Func // by name
	lockingMethods map[string]bool
	contexts       map[*model.Func]callContext
	wiring         func() *wiring
	supplies       func() *supplies
}

func newAnalysis(u *unit.Unit, cfg Config) *analysis {
	a := &analysis{
		Unit:         u,
		steps:        cfg.Steps,
		imported:     &imports{data: cfg.Imports},
		mutexMethods: map[method]model.Prim{},
		outcomes:     map[*model.Func]*outcome{},
		backPointers: map[string]backing{},
		owners:       map[string]bool{},
		bases:        map[string][]string{},
		locals:       map[string]*model.Value{},
		fixed:        map[string]bool{},
	}
	a.slotLocks, a.wiring = a.findSlotLocks(), sync.OnceValue(a.findWiring)
	a.supplies = sync.OnceValue(func() *supplies { return findSupplies(u.Program) })
	for _, d := range slices.Concat(u.Directives, u.Imported) {
		if d.Word == spec.Mutex {
			a.mutexMethods[method{d.Class, d.Names[0]}] = model.Lock
			a.mutexMethods[method{d.Class, d.Names[1]}] = model.Unlock
		}
	}
	return a
}

// walkAll walks the functions that may lock, and those that they call.
func (a *analysis) walkAll() {
	for _, f := range a.Funcs {
		isWanted := !a.FactsOnly || f.Is(model.Exported)
		mayLock := a.locks(f) || f.Has(model.CallsBack) && f.Recv != nil && hasWaits(f.Recv.Deref())
		if isWanted && mayLock && (!f.Is(model.InTest) || a.operates(f)) || a.keepsCode(f) {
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
}

// Analyze finds the lock bugs of u.
func Analyze(u *unit.Unit, cfg Config) *Result {
	a := newAnalysis(u, cfg)
	res := new(Result)
	if cfg.Excuses {
		a.log = func(n excuse.Note) { res.Excused = append(res.Excused, n) }
	}
	a.walkAll()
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
	a.conclude(res, func() { res.Bugs = slices.Concat(res.Bugs, a.findDroppedLatches(), onePerCause(a.findSelfWaits())) })
	a.conclude(res, func() { a.checkOrder(res, a.writers()) })
	return res
}

// conclude runs a step that concerns the whole package. A panic costs that step alone.
func (a *analysis) conclude(res *Result, step func()) {
	if len(a.Funcs) == 0 {
		return
	}
	defer func() {
		if p := recover(); p != nil {
			res.Skips = append(res.Skips, skip.Func(a.Funcs[0], skip.Panic, fmt.Sprint("while comparing the locks of its package: ", p)))
		}
	}()
	step()
}

// nothing is the summary of a function that has no bearing on locks.
var nothing = new(summary)

// underWay is the outcome of a function whose walk has not ended.
var underWay = &outcome{summary: nothing}

// callees hands the summaries of its callees to one walk.
type callees struct {
	a *analysis

	// used holds the sizes of those that may yet change, because of recursion.
	used map[*model.Func]summarySize
}

func (c *callees) summary(f *model.Func) *summary {
	if f.Prim != model.NoPrim || !c.a.locks(f) && !f.Has(model.CallsBack|model.Signals) && !mayLog(f) {
		return nothing
	}
	if !f.Is(model.Local) {
		if sum := c.a.imported.summary(f.Name); sum != nil {
			return sum
		}
	}
	out := c.a.outcome(f)
	if out == underWay || out.used != nil {
		put(&c.used, f, out.summary.size())
	}
	return out.summary
}

// mayLog reports whether f is a method of a type with locks that may call a library's logger.
func mayLog(f *model.Func) bool {
	return f.Is(model.Local) && f.Has(model.Unknown) && f.Recv != nil && hasWaits(f.Recv.Deref())
}

func (a *analysis) outcome(f *model.Func) *outcome {
	out := a.outcomes[f]
	if out == nil {
		a.outcomes[f] = underWay
		out = a.walk(f)
		a.outcomes[f], a.finished = out, append(a.finished, f)
	}
	return out
}

// maxPlainBlocks bounds the functions that are walked although they take no lock.
const maxPlainBlocks = 100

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
	w := a.newWalker(f, g)
	w.run(state{})
	return w.finish()
}
