package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/unit"
)

// A channel is what the run knows of a loc of channel type.
type channel struct {
	capacity  smt.Term
	invariant []*unit.Directive
	names     map[string]value // the variables that the invariant of its statement mentions
	stripped  bool             // it was converted to a type that does not show its invariant

	// counted says that all who use the channel account for each message: the run
	// made it, or a contract counts its messages.
	counted bool
	tallied bool // a contract counts them, so both balances are kept under any protocol

	cargo         *cargo
	jobDone       *jobDone
	first         *loc // whose account it shares
	sharing       sharing
	others        []*loc // that share its own
	isRead        bool   // some goroutine receives from it
	isPolled      bool   // a select with a default receives from it
	cancellations []*cancellation
	sender        *site // the first goroutine that was seen to send

	selections []selection // its operations that may wait
	sendings   []moment    // those that do not wait included
	closings   []moment
	leftovers  *loc   // stands for the messages that are left once it is cancelled
	foundShut  *Fault // if it is ever sent on

	carriedBy *loc     // of a hub
	via       *route   // of a stand-in
	buffered  []node   // what its messages owe while they are in its buffer
	waivers   []waiver // of what was owed on it

	timer     *timer
	ofContext bool
	context   *model.Value // by which that came in, if it is foreign
	above     *loc         // the Done channel of the parent context
	expires   bool         // the context, or one above it, has a deadline
}

// A channels runs make, send, receive, select and close.
type channels struct {
	clock     *clock
	chooser   *chooser
	journal   *journal
	logic     *logic
	memory    *memory
	values    *evaluator
	paths     *paths
	panics    *panics
	ledger    *ledger
	waits     *waits
	protocols *protocols
	messages  *messages
	requests  *requests
	cargoes   *cargoes
	signals   *signals
	creditor  *creditor
	written   *directives
}

func (cs *channels) makeChan(s *state, in *model.Instr, capacity smt.Term) *loc {
	t := in.Dst.Type
	if t.Kind != model.Chan {
		t = &model.Type{Kind: model.Chan, Name: t.Name, Generic: true, Elem: opaqueType} // a type parameter
	}
	l := cs.memory.allocate(s, in, t)
	s.assume(smt.Ge(capacity, zero))
	l.channel = &channel{capacity: capacity, counted: true, invariant: cs.written.invariantAt(in)}
	cs.messages.checkMake(s, l, in)
	cs.joinAccount(s, l)
	if capacity != zero && cs.protocols.counts(l, receives) {
		cs.ledger.set(s, node{l, receives}, smt.Neg(capacity))
	}
	return l
}

func (cs *channels) closeOp(s *state, c call) []*state {
	l := cs.memory.subject(s, c)
	if l == nil {
		return nil
	}
	cs.messages.checkClose(s, l)
	cs.memory.signal(s, l)
	cs.signals.shut(s, l)
	cs.signals.unblock(s, l)
	return []*state{s}
}

// noteChannelEscape records that unknown code may send on l, receive from it or stop it.
func noteChannelEscape(s *state, l *loc) {
	if fires := l.done.to; fires != nil && !l.context {
		noteChannelEscape(s, fires)
	}
	if !l.isChannel() {
		return
	}
	l.spoil(s.fault("%s escapes, so its messages can no longer be counted", l), sends, receives, slots, tokens, armed)
}

// An offer is one communication that a goroutine is ready for.
type offer struct {
	on         *loc // nil for a nil channel
	send       bool
	message    value
	commaOk    bool
	isRepeated bool // a receive that a loop of its function comes back to
	pos        model.Pos
}

// mayMistakeClose reports whether the receive may take the close of its channel for a message.
func (o offer) mayMistakeClose() bool { return !o.commaOk && (o.on.site.closed || o.on.site.inCloses) }

func (cs *channels) offersOf(s *state, in *model.Instr) []offer {
	cases := in.Cases
	switch in.Op {
	case model.OpSend:
		cases = []model.Case{{Chan: in.Args[0], Send: in.Args[1], Pos: in.Pos, Text: in.Text}}
	case model.OpRecv:
		cases = []model.Case{{Chan: in.Args[0], Pos: in.Pos, Text: in.Text}}
	}
	offers := make([]offer, len(cases))
	for i, c := range cases {
		o := offer{on: cs.memory.target(s, cs.values.operand(s, c.Chan)), send: c.Send != nil, message: cs.values.operand(s, c.Send), pos: c.Pos}
		o.commaOk = in.CommaOk || in.Op == model.OpSelect && !o.send && readsOK(in, i)
		o.isRepeated = in.Block.InLoop() && !leavesLoop(in, i)
		if o.on != nil {
			o.on.used = true
			if o.on.typ.Kind != model.Chan && o.on.owner == nil {
				o.on.typ = c.Chan.Type
			}
			cs.protocols.channelAt(o.on)
			if c.Text != "" {
				o.on.rename(c.Text)
			}
		}
		offers[i] = o
	}
	return offers
}

// readsOK reports whether case i of a select has the form "v, ok := <-c".
func readsOK(in *model.Instr, i int) bool {
	if in.Dst == nil {
		return false
	}
	return slices.ContainsFunc(in.Dst.Uses(), func(use *model.Instr) bool {
		if use.Op != model.OpExtract || use.Index != 1 {
			return false
		}
		if preds := use.Block.Preds; len(preds) == 1 && preds[0].Last().Op == model.OpIf {
			if test := preds[0].Last().Args[0].DefinedBy(model.OpBinary); test != nil && test.Args[1].Kind == model.Const {
				return test.Args[1].Int == int64(i)
			}
		}
		return true
	})
}

// communicate runs a send, a receive or a select.
func (cs *channels) communicate(s *state, in *model.Instr) (next []*state) {
	offers := cs.offersOf(s, in)
	for _, o := range offers {
		cs.present(s, o)
		if o.send && o.on != nil {
			cs.signals.noteSending(s, o.on)
			cs.signals.sentStop(s, in, o.on)
		}
	}
	if !in.Default {
		cs.signals.noteSelection(s, in, offers)
		cs.protocols.noteAlternatives(offers)
		cs.creditor.await(s, in, offers)
	}
	cs.memory.synchronise(s)
	if slices.ContainsFunc(offers, func(o offer) bool { return o.send }) {
		next = cs.panics.mayFault(s)
	}
	received := 0
	for i, o := range offers {
		if !o.send {
			received++
		}
		if o.on == nil {
			continue
		}
		o.on.channel.isPolled = o.on.channel.isPolled || in.Default && !o.send
		t := cs.paths.clone(s)
		t.moveTo(o.pos)
		t.assume(smt.Not(o.on.isNil))
		if !o.on.channel.ofContext {
			cs.memory.signal(t, o.on)
		}
		var outcomes []*state
		if o.send {
			outcomes = cs.send(t, o)
		} else {
			outcomes = cs.receive(t, o, messageType(in, received))
		}
		for _, t := range outcomes {
			t.result = shapeResult(in, i, received, t.result)
		}
		next = append(next, outcomes...)
	}
	if in.Default {
		s.result = shapeResult(in, -1, 0, nil)
		next = append(next, s)
	}
	return next
}

// messageType returns the type of the nth message that in receives.
func messageType(in *model.Instr, n int) *model.Type {
	switch {
	case in.Dst == nil:
		return opaqueType
	case in.Op == model.OpSelect:
		return in.Dst.Type.Fields[n+1].Type
	case in.CommaOk:
		return in.Dst.Type.Fields[0].Type
	}
	return in.Dst.Type
}

// shapeResult turns the pair (message, ok) of case i, which is the nth receive, into
// the result of in.
func shapeResult(in *model.Instr, i, n int, v value) value {
	pair, received := v.(tuple)
	switch {
	case in.Op == model.OpSelect && in.Dst != nil:
		result := zeroOf(in.Dst.Type).(tuple)
		result[0] = smt.Int(int64(i))
		if received {
			result[1], result[n+1] = pair[1], pair[0]
		}
		return result
	case received && !in.CommaOk:
		return pair[0]
	}
	return v
}

// present records that s is at an operation that serves whoever waits at the other
// end. Among ready cases a select chooses fairly, so it counts for each of them.
func (cs *channels) present(s *state, o offer) {
	if o.on == nil {
		return
	}
	for _, k := range o.serves() {
		s.update(k, func(e *entry) { e.worked = cs.clock.tick() })
		if p := s.thread.probe; p != nil {
			p.serves[k] = true
		}
	}
	if o.send {
		for _, l := range []*loc{o.on, o.on.account(sends).loc} {
			noteAct(cs.chooser, l, func(a *acts) *bool { return &a.sends })
		}
	} else {
		noteAct(cs.chooser, o.on, func(a *acts) *bool { return &a.receives })
		cs.signals.offerReceive(s, o.on)
	}
	if o.commaOk {
		noteAct(cs.chooser, o.on, func(a *acts) *bool { return &a.ranges })
		cs.chooser.learnUse(o.on, &o.on.site.ranged)
	}
}

func (o offer) serves() []node {
	if o.send {
		return []node{o.on.account(sends), {o.on, closes}}
	}
	return []node{o.on.account(receives), {o.on, drains}}
}

func (cs *channels) send(s *state, o offer) []*state {
	l := o.on
	if l.channel.sender == nil {
		l.channel.sender = s.thread.site
	}
	if cs.protocols.protocol(l).semaphore {
		cs.ledger.add(s, node{l, slots}, one)
	}
	cs.count(s, l, smt.Int(-1))
	cs.cargoes.noteSend(s, l)
	cs.cargoes.loadCargo(s, l)
	cs.requests.passengers.sendJob(s, l)
	s.result = nil
	if l.channel.invariant == nil {
		cs.requests.send(s, l, o.message)
		return []*state{s}
	}
	return cs.messages.dispatch(s, l, o.message)
}

// count moves the balances of l for a receive, or with n = -1 for a send.
func (cs *channels) count(s *state, l *loc, n smt.Term) {
	if k := l.account(sends); cs.protocols.counts(k.loc, sends) {
		cs.ledger.add(s, k, n)
	}
	if k := l.account(receives); cs.protocols.counts(k.loc, receives) {
		cs.ledger.add(s, k, smt.Neg(n))
	}
}

// receive returns states whose result is the pair (message, ok).
func (cs *channels) receive(s *state, o offer, t *model.Type) (next []*state) {
	l, c := o.on, o.on.channel
	if l.isSignal() && !o.commaOk {
		cs.signals.foundShut(s, l)
		cs.signals.excuse(s, l, true)
	}
	if c.timer != nil || c.ofContext {
		cs.signals.sawClose(s, l)
		if c.timer != nil && !c.timer.repeats {
			cs.ledger.set(s, node{l, armed}, zero)
		}
		s.result = tuple{cs.memory.unknown(t, source{}), smt.Bool(c.timer != nil)}
		return []*state{s}
	}
	if !o.commaOk {
		cs.signals.sawClose(s, l)
	} else if l.site.closed || l.site.inCloses || l.isExposed() || !c.counted || cs.protocols.protocol(l).untilClosed {
		closed := cs.paths.clone(s)
		cs.signals.sawClose(closed, l)
		cs.ledger.settle(closed, node{l, drains})
		cs.signals.unblock(closed, l)
		cs.signals.excuse(closed, l, false)
		closed.result = tuple{zeroOf(t), smt.False}
		next = append(next, closed)
	}
	if c.capacity != zero && c.sender != nil && s.thread.descendsFrom(c.sender) && isToken(t) {
		cs.chooser.learn(&l.site.returned)
	}
	if k := (node{l, slots}); cs.protocols.protocol(l).semaphore {
		s.update(k, func(e *entry) { e.worked = cs.clock.tick() })
		cs.ledger.take(s, k, one, func(goal smt.Term) {
			f := s.fault("%s receives from the semaphore %s without holding a slot", s.who(), l).unless(cs.logic, s, goal)
			cs.waits.block(s, f)
			cs.journal.fail(f, k, node{l, tokens})
		})
	}
	cs.count(s, l, one)
	cs.takeLeftover(s, o)
	cs.signals.tookStop(s, l)
	cs.cargoes.unloadCargo(s, o)
	cs.requests.passengers.takeJob(s, o)
	s.took = nil
	if !l.isSignal() && o.isRepeated {
		s.took = l
	}
	if o.commaOk || s.took != nil {
		s.job = l
	}
	for _, s := range cs.requests.receive(s, o, t) {
		message := s.result
		for _, s := range cs.messages.collect(s, o, message) {
			s.result = (tuple{message, smt.True})
			if !o.commaOk {
				s.result = tuple{message, cs.logic.truth(nil)}
			}
			next = append(next, s)
		}
	}
	return next
}
