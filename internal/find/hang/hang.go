package hang

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/explore/client"
	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/slice"
	"github.com/concvet/concvet/internal/find/channels"
	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/skip"
)

// DefaultSteps is the default budget of one fragment.
const DefaultSteps = 20_000

// A Kind says why goroutines hang.
type Kind uint8

// The kinds of hang.
const (
	Abandoned    Kind = iota // the counterpart of an operation never comes
	WaitCycle                // a goroutine waits while it holds a lock that another needs
	SelfDeadlock             // a goroutine waits for a lock that it holds

	// These end the program instead.
	SendOnClosed
	ClosedTwice
	NegativeCount
)

// A Hang is a schedule after which some goroutines never move again, or one panics
// on a channel or a wait group.
type Hang struct {
	Kind Kind

	// Stuck lists those goroutines, the one to blame first. In a WaitCycle the second
	// needs the lock that the first holds.
	Stuck []Waiter

	// Held names the lock that the first holds, unless the hang is Abandoned.
	Held string

	// After is the call whose return left the first without a counterpart, if any,
	// and Returned the place where it returned. For a channel that is closed, they are
	// the function that closed it and the place of that.
	After    *model.Func
	Returned model.Pos

	// Missed says that the first sleeps on a Cond although it could go on.
	Missed bool

	// Ticking says that a timer still wakes the first, but that it never leaves its loop.
	Ticking bool

	Steps   []model.Step
	Witness *client.Witness
}

// An Op is an operation that can block.
type Op uint8

// The operations, from the likeliest cause of a hang to the likeliest victim.
const (
	Send Op = iota
	Select
	Receive
	CondWait
	GroupWait
	Peer // a read or write of a connection, which is never a hang by itself
	Once
	Lock
	RLock
)

// A Waiter is a goroutine that is blocked.
type Waiter struct {
	Op      Op
	Pos     model.Pos   // of the operation or, if that is in another package, of the call that leads to it
	In      *model.Func // the function around Pos
	Subject string      // what it waits for, as the source names it
	Nil     bool        // the channel is nil

	Library *LibraryWait // if it waits in library code

	Entry   *model.Func // what the goroutine runs
	Started model.Pos   // its go statement; not valid for a call from outside

	maker *model.Instr // of the channel of a send or receive
}

// A Result is what the search of one package has shown.
type Result struct {
	Hangs []*Hang     // in source order, one for each place
	Skips []skip.Skip // the fragments that it could not finish

	// Cleared are the standing suspicions whose code it has run to the end without a hang.
	Cleared []*channels.Suspicion
}

// Find searches a package for hangs. Each fragment may take that many steps.
func Find(prog *model.Program, steps int, log excuse.Log) Result {
	f := newFinder(prog, steps)
	f.log = log
	f.functions()
	f.types()
	f.variables()
	f.giveUpSuspicions()
	slices.SortStableFunc(f.hangs, func(a, b *Hang) int { return a.Stuck[0].Pos.Compare(b.Stuck[0].Pos) })
	return Result{f.hangs, f.skips, f.cleared()}
}

// From returns a hang that a call of fn can lead to whatever its caller does, or nil
// if none is found in that many steps. It also counts what Find excuses as intended,
// such as a goroutine that idles for ever.
func From(prog *model.Program, fn *model.Func, steps int) *Hang {
	f := newFinder(prog, steps)
	f.strict = true
	if fn.Body() != nil {
		f.guard(fn, func() { f.function(fn, true) })
	}
	if len(f.hangs) == 0 {
		return nil
	}
	return f.hangs[0]
}

// A finder holds what the fragments of one package share.
type finder struct {
	prog   *model.Program
	steps  int
	strict bool
	log    excuse.Log
	slice  *slice.Slice // made on first use

	initials  map[string]*model.Value // see initial
	deepened  int                     // scenarios that were played again
	callers   map[*model.Func][]*model.Instr
	products  map[*model.Func]machine.Waitable
	nesting   int // of the calls of product
	lastMaker map[*model.Body][]int
	near      map[nearness]bool
	exercised map[instance]bool
	weights   map[*model.Func]int
	sought    []*model.Func // the callees for whose sake the present fragment is explored
	cache     machine.Cache
	heavy     map[*model.Func]bool // a single call takes much of the budget
	installs  map[*model.Func]bool // it makes something and hands it out

	hangs   []*Hang
	blocked map[model.Pos]bool    // where the goroutines of those hangs wait
	crashed map[*model.Instr]bool // where they panic
	reached map[*model.Instr]bool // the operations that some run has come to
	halted  map[*model.Instr]bool // those at which one has stuck or crashed, even with an excuse
	calm    map[*model.Func]bool  // see noteSearch
	skips   []skip.Skip
}

func newFinder(prog *model.Program, steps int) *finder {
	return &finder{
		prog:      prog,
		steps:     cmp.Or(steps, DefaultSteps),
		products:  map[*model.Func]machine.Waitable{},
		lastMaker: map[*model.Body][]int{},
		near:      map[nearness]bool{},
		exercised: map[instance]bool{},
		heavy:     map[*model.Func]bool{},
		installs:  map[*model.Func]bool{},
		weights:   map[*model.Func]int{},
		blocked:   map[model.Pos]bool{},
		crashed:   map[*model.Instr]bool{},
		halted:    map[*model.Instr]bool{},
		calm:      map[*model.Func]bool{},
		reached:   map[*model.Instr]bool{},
	}
}

// usualCount is the length or number that stands for "some".
const usualCount = 2

func (f *finder) config(count int) machine.Config {
	return machine.Config{
		Grain: machine.Acquires, Symmetric: true, Ends: true, World: true, Typical: count, Skip: f.skipsCall, Cache: &f.cache, Steps: f.steps,
		Decides: f.decides, Initial: f.initial,
	}
}

// decides reports whether the outcome of in may have a bearing on some wait.
func (f *finder) decides(in *model.Instr) bool {
	if !in.Func().Is(model.Local) || in.Func().Is(model.InTest) {
		return true
	}
	if f.slice == nil {
		f.slice = slice.Of(f.prog)
	}
	return f.slice.Decides(in)
}

// guard lets a panic cost one fragment only.
func (f *finder) guard(fn *model.Func, run func()) {
	defer func() {
		if p := recover(); p != nil {
			f.skips = append(f.skips, skip.Func(fn, skip.Panic, fmt.Sprint(p)))
		}
	}()
	run()
}

// record keeps h, unless it looks like another symptom of a known hang.
func (f *finder) record(h *Hang) {
	known := f.blocked[h.Stuck[0].Pos] || slices.ContainsFunc(f.hangs, func(old *Hang) bool { return old.explains(h) })
	for _, w := range h.Stuck {
		f.blocked[w.Pos] = true
	}
	if !known {
		f.hangs = append(f.hangs, h)
	}
}

// explains reports whether other has a goroutine where h blames one, or the same operation on
// the same channel in the same function or in another method.
func (h *Hang) explains(other *Hang) bool {
	a, b := h.Stuck[0], other.Stuck[0]
	if h.Kind >= SendOnClosed {
		return false
	}
	isAlike := a.maker != nil && a.maker == b.maker && a.Op == b.Op && (a.In == b.In || a.In.Recv != nil && b.In.Recv != nil)
	if a.Library != nil && b.Library != nil && len(h.Stuck) > 1 && len(other.Stuck) > 1 {
		isAlike = h.Stuck[1].Pos == other.Stuck[1].Pos // two reads of one pipe, with one victim
	}
	return isAlike || slices.ContainsFunc(other.Stuck, func(w Waiter) bool { return w.Pos == a.Pos })
}
