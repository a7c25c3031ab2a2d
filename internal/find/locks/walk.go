package locks

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
)

// A grain says how much a walk keeps apart.
type grain uint8

const (
	coarse grain = iota // it passes over deferred calls that neither take nor release
	usual
	fine // see lastUses
)

// A walker follows the paths of one function. It runs each instruction on a state, and
// leaves the rest to its parts.
type walker struct {
	fn      *model.Func
	grain   grain
	steps   budget
	aborts  bool // some path ends without returning
	settled bool // the states are final, so this visit draws conclusions

	// These compute the states.
	scope    scope
	eval     evaluator
	ledger   ledger
	frontier frontier
	callees  callees

	// These draw the conclusions, and are told of the settled visit alone.
	waits   waitChecker
	panics  panicChecker
	bugs    bugList
	returns []returned

	// These serve a [Survey].
	keepsDefers bool                      // every deferred call matters
	observe     func(*model.Instr, state) // is told of each instruction, just before it runs
}

func (a *analysis) newWalker(f *model.Func, g grain) *walker {
	w := &walker{fn: f, grain: g, steps: budget(a.steps)}
	w.scope, w.frontier, w.callees.a, w.bugs.fn = *a.newScope(f), newFrontier(f.Body()), a, f
	sc, lg := &w.scope, &w.ledger
	if a.locks(f) {
		w.eval.guards = &lg.guards
	}
	w.eval.constants = a.Constants
	w.eval.prepare(sc.namer, f.Body())
	if g == fine {
		w.frontier.lastUse = w.eval.lastUses(f.Body())
	}
	w.panics = panicChecker{scope: sc, ledger: lg, bugs: &w.bugs, unwind: w.unwind}
	w.waits = waitChecker{
		scope: sc, eval: &w.eval, ledger: lg, callees: &w.callees, bugs: &w.bugs,
		steps: &w.steps, returns: &w.returns,
		list:   waitList{scope: sc, ledger: lg},
		edges:  edgeList{scope: sc, ledger: lg},
		pairs:  pairChecker{scope: sc, frontier: &w.frontier, bugs: &w.bugs},
		replay: replayer{a: a, eval: &w.eval},
	}
	return w
}

// run finds the states at each block, and then visits each once more to see what it
// waits for. Waits are most of the work, and they do not change the states.
func (w *walker) run(start state) {
	w.findStates(start)
	w.settled = true
	w.visitStates()
}

func (w *walker) findStates(start state) {
	blocks := w.fn.Body().Blocks
	w.frontier.enter(blocks[0], start)
	for len(blocks) > 1 || w.fn.Has(model.Locks) {
		i, s, ok := w.frontier.pop()
		if !ok {
			break
		}
		w.block(blocks[i], s)
	}
}

func (w *walker) visitStates() {
	for i, entries := range w.frontier.entries {
		for _, e := range entries {
			w.block(w.fn.Body().Blocks[i], e.state)
		}
	}
}

func (w *walker) block(b *model.Block, s state) {
	var buffers [2][1]state
	states, after := append(buffers[0][:0], s), buffers[1][:0]
	for _, in := range b.Instrs {
		w.steps.spend(len(states))
		for _, s := range states {
			after = w.instr(in, s, after)
		}
		states, after = after, states[:0]
	}
}

// instr appends to after the states in which the next instruction of the block runs.
func (w *walker) instr(in *model.Instr, s state, after []state) []state {
	if in.Dst != nil && in.Op != model.OpPhi && len(in.Block.Body.Loops) > 0 && w.scope.isOwnName(in.Dst) {
		s.redefine(register(in.Dst))
	}
	if w.observe != nil && in.Op != model.OpDefer {
		w.observe(in, s)
	}
	switch in.Op {
	case model.OpAlloc:
		w.eval.alloc(in, &s)
	case model.OpLoad:
		w.eval.load(in, &s)
	case model.OpStore:
		w.eval.store(in, &s)
	case model.OpMapUpdate:
		if len(s.held) > 0 {
			s.unname(w.scope.term(in.Args[0]), term.Term.ContainsElement)
		}
	case model.OpSend, model.OpRecv:
		if op := w.scope.a.lockOp(in); op != model.NoPrim {
			return w.operate(op, in, s, after)
		}
		w.communicate(in, &s)
	case model.OpSelect:
		return w.choose(in, s, after)
	case model.OpIndexAddr:
		if w.settled && len(s.held) > 0 {
			w.panics.checkIndex(in, s)
		}
	case model.OpPanic:
		w.aborts = true
		w.mayPanic(in, s)
	case model.OpClosure:
		w.closure(in)
	case model.OpGo:
		w.spawn(in, &s)
	case model.OpDefer:
		w.postpone(in, &s)
	case model.OpCall:
		return w.call(in, s, after)
	case model.OpRunDefers:
		return append(after, w.runDefers(s)...)
	case model.OpJump, model.OpIf:
		if !w.settled && w.observe == nil {
			w.follow(in, s)
		}
	case model.OpReturn:
		if w.settled {
			w.returns = append(w.returns, returned{state: s, at: in, results: w.eval.results(in, &s)})
		}
	}
	return append(after, s)
}

// follow takes each edge that s can take from the end of a block.
func (w *walker) follow(last *model.Instr, s state) {
	for i, to := range last.Block.Succs {
		if next := s; last.Op == model.OpJump || w.eval.test(&next, last, i == 0) {
			w.eval.phis(last.Block, to, &next)
			w.frontier.enter(to, next)
		}
	}
}

// communicate runs an operation on a channel, a wait group or a condition.
func (w *walker) communicate(in *model.Instr, s *state) {
	s.forgetReleases() // a lock may come with the message
	if !w.settled {
		return
	}
	if in.Op == model.OpSend || slices.ContainsFunc(in.Cases, func(c model.Case) bool { return c.Send != nil }) {
		w.ledger.noteSend(s)
	}
	w.waits.communicate(in, s)
}

// choose runs a select. A case that takes a channel which serves as a lock is like a TryLock.
func (w *walker) choose(in *model.Instr, s state, after []state) []state {
	i := slices.IndexFunc(in.Cases, func(c model.Case) bool { return w.scope.a.slotOperation(in, c.Chan) == model.Lock })
	if i < 0 {
		w.communicate(in, &s)
		return append(after, s)
	}
	c := in.Cases[i]
	h := hold{Lock: w.scope.lockAt(c.Chan, c.Text), At: c.Pos, In: w.fn.Short}
	isChosen, same := comparison(token.EQL, w.scope.term(in.Dst).Extract(0), term.Int(int64(i)))
	other := s
	other.assume(isChosen, !same)
	if s.holds(h.Lock) {
		return append(after, other)
	}
	s.assume(isChosen, same)
	w.ledger.take(in, &s, h)
	return append(after, s, other)
}

// closure gives up on the locks that a function value takes or releases, unless all
// its calls are in sight.
func (w *walker) closure(in *model.Instr) {
	if all(in.Dst.Uses(), func(use *model.Instr) bool { return use.Fn == in.Dst }) {
		return
	}
	sum := w.callees.summary(in.Callee)
	if !sum.hasEffect() {
		return
	}
	b, ok := w.scope.bindCallback(in.Dst)
	if !ok {
		b = binding{fn: in.Callee}
	}
	for _, l := range sum.released() {
		w.ledger.handToValue(in.Dst, w.scope.calleeLock(b, l))
	}
	for _, l := range sum.taken() {
		w.ledger.maybeTaken = with(w.ledger.maybeTaken, w.scope.calleeLock(b, l))
		if in.Callee.Is(model.Synthetic) {
			w.ledger.doubt(w.scope.calleeLock(b, l)) // a method value of Lock can run at any later call
		}
	}
}

// spawn gives up on the locks that are handed to, or by, a call that runs elsewhere.
func (w *walker) spawn(in *model.Instr, s *state) {
	if w.scope.a.lockOp(in) != model.NoPrim {
		w.ledger.doubt(w.scope.lockAt(in.Args[0], in.Text))
	} else if b, ok := w.scope.bindCall(in); ok {
		sum := w.callees.summary(b.fn)
		for _, l := range sum.released() {
			w.ledger.handToCall(in, s, w.scope.calleeLock(b, l), sum.alwaysReleases(l))
		}
		for _, l := range sum.taken() {
			w.ledger.mayTake(s, w.scope.calleeLock(b, l))
		}
	}
}

func (w *walker) postpone(in *model.Instr, s *state) {
	switch {
	case !w.keepsDefers && !w.matters(in):
	case in.Stack != nil:
		w.spawn(in, s) // it runs when another frame returns
	case !slices.Contains(s.frame.Deferred, in):
		s.frame.Defer(in)
	}
}

// matters reports whether the deferred call in may touch a lock.
func (w *walker) matters(in *model.Instr) bool {
	if in.Fn != nil && in.IsDynamic() || w.scope.a.lockOp(in) != model.NoPrim || in.Prim() == model.OnceDo {
		return true
	}
	sum := w.callees.summary(in.Callee)
	mayWait := in.IsDynamic() || len(sum.Waits) > 0 || in.Prim() == model.WaitGroupWait
	return sum.hasEffect() || w.grain != coarse && (mayWait || w.scope.a.recovers(in))
}

func (w *walker) runDefers(s state) []state {
	frame := s.frame
	s.frame.Deferred = nil
	states := []state{s}
	for step, in := frame.Next(); step == flow.Call; step, in = frame.Next() {
		w.steps.spend(len(states))
		var after []state
		for _, s := range states {
			if w.observe != nil {
				pending := s
				pending.frame = frame
				w.observe(in, pending)
			}
			after = w.call(in, s, after)
		}
		states = after
	}
	return states
}

func (w *walker) mayPanic(in *model.Instr, s state) {
	if w.settled {
		w.panics.check(in, s)
	}
}

// unwind runs the deferred calls of s as a panic would, and draws no conclusions.
func (w *walker) unwind(s state) []state {
	w.settled = false
	defer func() { w.settled = true }()
	return w.runDefers(s)
}

// finish draws the conclusions that need all paths.
func (w *walker) finish() *outcome {
	lg := &w.ledger
	exits := exitChecker{scope: &w.scope, eval: &w.eval, ledger: lg, bugs: &w.bugs, returns: w.returns}
	exits.check()
	findEndlessLoops(&w.scope, &w.frontier, &w.bugs)
	w.bugs.dropDoubted(lg, w.scope.a.log)
	for _, l := range lg.deferredReleases {
		lg.doubt(l)
	}
	sum, gives := exits.summarise(w.aborts)
	sum.Waits, sum.Panics = w.waits.list.waits, w.panics.leaks
	var latches []latch
	for _, l := range lg.borrowed {
		if latch, ok := w.scope.latchOf(l); ok {
			latches = append(latches, latch)
		}
	}
	return &outcome{
		latches: latches,
		summary: sum, bugs: w.bugs.list, used: w.callees.used, graphPart: w.waits.edges.finish(),
		unsure: lg.unsure, borrowed: lg.borrowed, handed: lg.handed, gives: gives, settles: exits.settled(),
	}
}
