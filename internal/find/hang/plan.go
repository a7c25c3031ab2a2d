package hang

import (
	"hash/crc32"
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/skip"
)

const (
	maxOperations = 8 // of one stage that are tried alone; any method may be called to end a wait
	maxStages     = 6 // of one subject
	maxCallbacks  = 2 // methods that are tried from a callback
	fewMethods    = 6
)

// deeper is how many times more steps a scenario gets when it is played again.
const deeper = 6

// A plan lists the scenarios of a subject. Each action is first tried alone, and what it
// does then decides whether it is tried beside others.
type plan struct {
	allowance  allowance
	cuts       int // scenarios that ran out of steps
	limit      int // the steps at which the subject is given up
	stages     []*stage
	scenarios  []*scenario // that are yet to be played
	unfinished []*scenario // that ran out of steps, or were not played
}

// exercise plays the scenarios of a new subject, and reports whether it has finished them. The
// constructor may have called what is in begun.
func (st *stage) exercise(begun map[*model.Func]bool) bool {
	known := len(st.hangs)
	p := &plan{allowance: st.allowance(), stages: st.start(begun)}
	end := st.m.Used() + p.allowance.budgets*st.steps
	p.limit = end - p.allowance.budgets*st.steps/2 // the other half is for calls at the same time
	for _, first := range st.with(restarter) {
		if again := p.stages[0].restarted(first); again != nil {
			again.base = p.stages[0]
			p.stages = append(p.stages, again)
			break
		}
	}
	for i := 0; i < min(len(p.stages), maxStages); i++ {
		p.survey(p.stages[i])
	}
	p.limit, p.cuts = end, 0
	p.playAll(p.scenarios, st.steps/4)

	p.deepen()
	if len(p.unfinished) > 0 {
		st.giveUp(skip.Budget, outOfSteps)
	}
	st.noteSearch(st.inside, len(p.unfinished) == 0 && len(st.hangs) == known)
	return len(p.unfinished) == 0
}

// deepen gives more steps to the smallest scenarios in which a suspected send is still open.
func (p *plan) deepen() {
	for _, sc := range p.unfinished {
		if p.allowance.deeper > 0 && sc.deepened < maxDeeper && sc.allowed > 0 && sc.hasOpenSend() {
			p.allowance.deeper--
			sc.deepened++
			sc.allowed = deeper * sc.steps / 4
			sc.play()
		}
	}
}

func (p *plan) playAll(scenarios []*scenario, steps int) {
	for _, sc := range scenarios {
		sc.rank = sc.order()
	}
	slices.SortStableFunc(scenarios, func(a, b *scenario) int { return a.rank - b.rank })
	for _, sc := range scenarios {
		p.play(sc, steps)
	}
}

// order ranks a scenario: the small, the early and those that a suspicion points to come first.
func (sc *scenario) order() int {
	rank := 4 * len(sc.calls)
	if !sc.isSuspected() {
		rank += 5
	}
	if sc.closerCall() == nil {
		rank += 2
	}
	if sc.base != nil {
		rank++
	}
	return rank
}

func (p *plan) play(sc *scenario, steps int) behaviour {
	did := behaviour{isCut: true, signals: true}
	if !p.isSpent(sc.stage) {
		sc.allowed = steps
		if did = sc.play(); did.isCut {
			p.cuts++
		}
	}
	if did.isCut {
		p.unfinished = append(p.unfinished, sc)
	}
	return did
}

func (p *plan) isSpent(st *stage) bool {
	return st.m.Used() >= p.limit || p.cuts >= p.allowance.unfinished
}

// alone plays a scenario of at most one call.
func (p *plan) alone(st *stage, calls ...action) behaviour {
	return p.play(&scenario{stage: st, calls: calls}, st.steps/8)
}

func (p *plan) add(st *stage, calls ...action) { p.addWith(st, nil, calls...) }

func (p *plan) addWith(st *stage, callback *action, calls ...action) {
	for i, a := range calls {
		if a.role == once && slices.ContainsFunc(calls[:i], a.is) {
			return
		}
	}
	p.scenarios = append(p.scenarios, &scenario{stage: st, calls: calls, callback: callback})
}

// A repertoire sorts the operations of a stage by what they do alone.
type repertoire struct {
	active    []action // they signal, or do so on some other path than the one that was found
	quiet     []action // they only lock
	joining   []action // they wait for a wait group
	closers   []action
	mixed     bool            // some call both locks and signals, so that one which only locks can matter
	callsBack []action        // a goroutine of the value runs a callback while they are made
	traces    map[uint64]bool // of the operations so far
}

// survey tries each action of a stage alone, and plans the larger scenarios.
func (p *plan) survey(st *stage) {
	r := repertoire{closers: st.with(closer), traces: map[uint64]bool{}}
	near, far := st.candidates()
	hasSignals := st.state.Outline().Waitable == machine.Signal
	if len(near)+len(r.closers) == 0 && !hasSignals {
		return
	}
	if st.isBusy() {
		p.alone(st) // what has been started may hang by itself
	}
	for _, a := range r.closers {
		r.note(a, p.alone(st, a))
	}
	for i, op := range slices.Concat(near, far)[:min(len(near)+len(far), maxOperations)] {
		if i >= len(near) && (!hasSignals && !r.mixed || p.isSpent(st)) {
			break
		}
		did := behaviour{locks: op.fn.Has(model.Locks), trace: lockTrace(op.fn)}
		if op.fn.Has(model.Signals|model.Spawns|model.CallsBack) || st.mayUsePipe(op.fn) {
			did = p.alone(st, op)
		}
		if !did.fills.IsZero() && len(did.places) == 1 && !takesWork(op.fn) && !st.isBusy() {
			op.role = once // it leaves one token for whoever comes to wait
		}
		isNew := r.add(op, did, i < len(near))
		if isNew {
			p.extend(st, op, did, r.closers)
		}
		if did.isCut && !(isNew && did.signals) {
			p.unfinished = p.unfinished[:len(p.unfinished)-1] // other scenarios cover what it left out
		}
	}
	if !st.driven {
		p.combine(st, r)
		p.callBack(st, r, far)
	}
}

// isBusy reports whether the value has goroutines.
func (st *stage) isBusy() bool {
	return leavesBehind(st.state) || st.background() == 1 && !st.state.Done(1)
}

// lockTrace stands for the trace of a method that only locks, which is not worth running for that.
func lockTrace(fn *model.Func) (sum uint64) {
	for in := range fn.Body().Instrs() {
		if prim := in.Prim(); prim == model.Lock || prim == model.RLock {
			sum += uint64(crc32.ChecksumIEEE([]byte(model.ClassOf(in.Args[0])))) * uint64(prim)
		}
	}
	if has(fn, 0, mayWrite) {
		return 0
	}
	return sum
}

// candidates returns the operations that signal near their top, and the others that may synchronise.
func (st *stage) candidates() (near, far []action) {
	for _, op := range st.with(operation, once) {
		if st.signalsNear(op.fn, maxReach) || st.suspects(op.fn) || st.mayUsePipe(op.fn) {
			near = append(near, op)
		} else if op.fn.Has(model.Synchronises | model.CallsBack) {
			far = append(far, op)
		}
	}
	first := func(a action) int {
		if a.part || st.suspects(a.fn) {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(near, func(a, b action) int { return first(a) - first(b) })
	return near, far
}

// note keeps what matters of any call.
func (r *repertoire) note(a action, did behaviour) {
	if r.mixed = r.mixed || did.locks && (did.signals || a.role == closer); did.callsBack {
		r.callsBack = append(r.callsBack, a)
	}
}

// add sorts an operation in, and reports true, unless an earlier one synchronises in the very same places.
func (r *repertoire) add(op action, did behaviour, isNear bool) bool {
	if did.trace != 0 && r.traces[did.trace] {
		return false
	}
	r.traces[did.trace] = true
	r.note(op, did)
	if did.signals || did.locks && isNear {
		r.active, r.mixed = append(r.active, op), r.mixed || did.locks
	} else if did.locks {
		r.quiet = append(r.quiet, op)
	}
	if did.joins {
		r.joining = append(r.joining, op)
	}
	return true
}

// extend plans what may follow a call of op that has left something behind, or has added to a buffer.
func (p *plan) extend(st *stage, op action, did behaviour, closers []action) {
	for _, s := range []*machine.State{did.grown, did.grownLate} {
		if s != nil && len(p.stages) < maxStages {
			p.stages = append(p.stages, st.grown(op, s, did.run))
		}
	}
	if did.fills.IsZero() || st.state.Capacity(did.fills) > maxFlood || op.role == once || st.driven {
		return
	}
	if full := st.flooded(op, did.fills); full != nil {
		p.add(full, op, op)
		for _, closer := range closers {
			p.add(full, op, closer)
		}
	}
}

// combine plans the calls that are made at the same time. A closer comes last.
func (p *plan) combine(st *stage, r repertoire) {
	ops := r.active
	if r.mixed {
		ops = slices.Concat(r.active, r.quiet)
	}
	for _, closer := range r.closers {
		for _, op := range ops {
			p.add(st, op, closer)
		}
		for _, other := range r.closers {
			if other.part && !closer.part || other.is(closer) && st.allowsAgain(closer) {
				p.add(st, other, closer)
			}
		}
	}
	for i, op := range r.active {
		for _, other := range ops[i:] {
			p.add(st, op, other)
		}
		for _, last := range slices.Concat(r.closers, r.joining) {
			p.add(st, op, op, last)
		}
		for _, other := range r.active {
			if r.mixed && len(r.active) <= fewMethods/2 && !other.is(op) {
				p.add(st, op, other, other)
			}
		}
	}
}

// allowsAgain reports whether a second call of a closer returns, as it does if the type is meant for that.
func (st *stage) allowsAgain(closer action) bool {
	first, ok := st.usual(closer)
	if !ok || !first.Done(first.id) {
		return false
	}
	for o := range st.outcomes(first.State, closer) {
		end, _ := o.End()
		return end == machine.Alive && o.Done(o.id) && o.did(isGuard)
	}
	return false
}

// isGuard reports whether e is a look at shared state that is safe beside other goroutines.
func isGuard(e machine.Event) bool { return isSynchronisation(e) || e.Kind == machine.Atomic }

// callBack plans calls from a callback that the value runs on a goroutine of its own. Any
// callback may ask a question. One that is handed the value may also close it.
func (p *plan) callBack(st *stage, r repertoire, far []action) {
	if st.typ == nil || len(r.callsBack) == 0 {
		return
	}
	queries := slices.DeleteFunc(far, func(a action) bool { return !a.fn.Has(model.Locks) || !returnsData(a.fn) || a.fn.Has(model.Signals) })
	cause := r.callsBack[0]
	for _, query := range queries[:min(len(queries), maxCallbacks)] {
		for _, a := range r.callsBack[:min(len(r.callsBack), maxCallbacks)] {
			p.addWith(st, &query, a)
			if a.role != closer {
				p.addWith(st, &query, a, a)
			}
			for _, closing := range r.closers {
				if a.role != closer {
					p.addWith(st, &query, a, closing)
				}
			}
		}
	}
	for _, closing := range r.closers {
		if closing.Handed = true; !closing.part && closing.Func != nil && cause.role != closer {
			p.addWith(st, &closing, cause)
		}
	}
}
