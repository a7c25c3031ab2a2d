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

	cargo        *cargo
	cancellation cancellation
	sender       *site // the first goroutine that was seen to send

	timer     *timer
	ofContext bool
	above     *loc // the Done channel of the parent context
	expires   bool // the context, or one above it, has a deadline
}

// A channelUse is what earlier runs saw done with a channel. It suggests which
// protocol to try first.
type channelUse struct {
	closed, ranged bool
	returned       bool // a goroutine takes back a token that it, or its parent, put in

	// Contracts mention it in sends, receives, closes or closed, and drains or drained.
	inSends, inReceives, inCloses, inDrains bool

	cancelledBy *site        // the signal that its sends are paired with
	feeds       *site        // the channel on which a receiver sends next
	hints       []model.Step // where a goroutine does less with it than on other paths
}

// A protocol says on what credit the operations on a channel wait.
type protocol struct {
	untilClosed bool // a receive relies on closes, and not on sends
	drained     bool // a send relies on drains, and not on receives
	semaphore   bool // a send takes a slot, which a receive gives back
}

// protocol returns the protocol under trial for l. Any is sound.
func (x *run) protocol(l *loc) protocol {
	u, c := l.site.channelUse, x.channelAt(l)
	if c.ofContext {
		return protocol{untilClosed: true}
	}
	if l.owner == nil && !c.counted {
		return protocol{untilClosed: true, drained: true, semaphore: !u.inCloses && !u.inDrains && x.classes.isSemaphore(l.holder)}
	}
	var p protocol
	p.untilClosed = u.inCloses || !u.inSends && (u.closed || u.ranged)
	p.drained = u.inDrains || !u.inReceives && p.untilClosed && u.ranged
	options := []protocol{p, {untilClosed: !p.untilClosed, drained: !p.drained}, {untilClosed: !p.untilClosed, drained: p.drained}, {untilClosed: p.untilClosed, drained: !p.drained}}
	if l.owner != nil && c.capacity != zero && c.invariant == nil && !u.inSends && !u.inReceives {
		if u.returned && !u.ranged || x.classes.isSemaphore(l.holder) {
			options = slices.Insert(options, 0, protocol{semaphore: true})
		} else {
			options = append(options, protocol{semaphore: true})
		}
	}
	return options[x.choose(l.site, len(options), l.site)]
}

// counts reports whether the ledger keeps the balance of sends or receives on l.
// It need not if nothing relies on that balance.
func (x *run) counts(l *loc, r role) bool {
	p, u := x.protocol(l), l.site.channelUse
	switch {
	case !l.channel.counted || p.semaphore:
		return false
	case u.inSends || u.inReceives || l.channel.tallied:
		return true
	case r == sends:
		return !p.untilClosed
	}
	return !p.drained
}

func (x *run) channelAt(l *loc) *channel {
	if l.channel == nil {
		l.channel = &channel{capacity: x.newInt(lengthType, source{born: l.born}), counted: x.guessing != notGuessing && l.path != ""}
	}
	if l.owner == nil && l.channel.invariant == nil {
		l.channel.invariant = x.invariantFor(l.typ, l.holder)
	}
	return l.channel
}

func (x *run) capacity(s *state, v value) value {
	switch v := v.(type) {
	case ref:
		if v.to == nil {
			return zero
		}
		if v.to.typ.Kind == model.Chan {
			return x.channelAt(v.to).capacity
		}
	case span:
		n := x.newInt(lengthType, source{})
		s.assume(smt.Ge(n, v.len))
		return n
	}
	return nil
}

func (x *run) makeChan(s *state, in *model.Instr, capacity smt.Term) *loc {
	t := in.Dst.Type
	if t.Kind != model.Chan {
		t = &model.Type{Kind: model.Chan, Name: t.Name, Generic: true, Elem: opaqueType} // a type parameter
	}
	l := x.allocate(s, in, t)
	s.assume(smt.Ge(capacity, zero))
	l.channel = &channel{capacity: capacity, counted: true, invariant: x.invariantAt(in)}
	x.checkMake(s, l, in)
	if capacity != zero && x.counts(l, receives) {
		x.set(s, node{l, receives}, smt.Neg(capacity))
	}
	return l
}

func (x *run) closeOp(s *state, c call) []*state {
	panics := x.mayPanic(s)
	l := x.subject(s, c)
	if l == nil {
		return panics
	}
	x.checkClose(s, l)
	x.shut(s, l)
	x.unblock(s, l)
	return append(panics, s)
}

// shut discharges the obligation to close l.
func (x *run) shut(s *state, l *loc) {
	x.learn(&l.site.closed)
	k := node{l, closes}
	x.settle(s, k)
	s.update(k, func(e *entry) { e.worked = x.tick() })
	x.excuse(s, l, false)
}

// unblock drops the obligations to send on or receive from l, which is closed and so
// keeps nobody waiting.
func (x *run) unblock(s *state, l *loc) {
	if s.thread.probe != nil {
		return // its balances above zero are credits that it used
	}
	for _, k := range []node{{l, sends}, {l, receives}} {
		if n := s.entry(k).n; !x.follows(s, smt.Le(n, zero)) {
			x.set(s, k, zero)
		}
	}
}

// noteChannelEscape records that unknown code may send on l, receive from it or stop it.
func (x *run) noteChannelEscape(s *state, l *loc) {
	if fires := l.done.to; fires != nil && !l.context {
		x.noteChannelEscape(s, fires)
	}
	if l.typ.Kind != model.Chan {
		return
	}
	x.spoil(l, x.faultAt(s, "%s escapes, so its messages can no longer be counted", l), sends, receives, slots, armed)
}

// An offer is one communication that a goroutine is ready for.
type offer struct {
	on      *loc // nil for a nil channel
	send    bool
	message value
	commaOk bool
	pos     model.Pos
}

func (x *run) offersOf(s *state, in *model.Instr) []offer {
	cases := in.Cases
	switch in.Op {
	case model.OpSend:
		cases = []model.Case{{Chan: in.Args[0], Send: in.Args[1], Pos: in.Pos, Text: in.Text}}
	case model.OpRecv:
		cases = []model.Case{{Chan: in.Args[0], Pos: in.Pos, Text: in.Text}}
	}
	offers := make([]offer, len(cases))
	for i, c := range cases {
		o := offer{on: x.target(s, x.operand(s, c.Chan)), send: c.Send != nil, message: x.operand(s, c.Send), pos: c.Pos}
		o.commaOk = in.CommaOk || in.Op == model.OpSelect && !o.send && readsOK(in, i)
		if o.on != nil {
			if o.on.typ.Kind != model.Chan && o.on.owner == nil {
				o.on.typ = c.Chan.Type
			}
			if x.channelAt(o.on); c.Text != "" {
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
func (x *run) communicate(s *state, in *model.Instr) (next []*state) {
	offers := x.offersOf(s, in)
	for _, o := range offers {
		x.present(s, o)
	}
	if !in.Default {
		x.noteCancellable(offers)
		x.await(s, in, offers)
	}
	x.forget(s)
	if slices.ContainsFunc(offers, func(o offer) bool { return o.send }) {
		next = x.mayPanic(s)
	}
	received := 0
	for i, o := range offers {
		if !o.send {
			received++
		}
		if o.on == nil {
			continue
		}
		t := x.clone(s)
		t.moveTo(o.pos)
		t.assume(smt.Not(o.on.isNil))
		var outcomes []*state
		if o.send {
			outcomes = x.send(t, o)
		} else {
			outcomes = x.receive(t, o, messageType(in, received))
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
		if result[0] = smt.Int(int64(i)); received {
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
func (x *run) present(s *state, o offer) {
	if o.on == nil {
		return
	}
	for _, k := range o.serves() {
		s.update(k, func(e *entry) { e.worked = x.tick() })
		if p := s.thread.probe; p != nil {
			p.serves[k] = true
		}
	}
	if !o.send {
		x.offerReceive(s, o.on)
	}
	if o.commaOk {
		x.learn(&o.on.site.ranged)
	}
}

func (o offer) serves() []node {
	if o.send {
		return []node{{o.on, sends}, {o.on, closes}}
	}
	return []node{{o.on, receives}, {o.on, drains}}
}

// enders returns the obligations whose discharge lets a receive from l through for good.
func enders(l *loc) (keys []node) {
	if l.channel.timer != nil {
		return []node{{l, armed}}
	}
	for ; l != nil; l = l.channel.above {
		keys = append(keys, node{l, closes})
	}
	return keys
}

func (x *run) offerReceive(s *state, l *loc) {
	for _, k := range enders(l) {
		s.update(k, func(e *entry) { e.offered = x.tick() })
		switch {
		case k.role == armed:
			x.useTimer(s, l)
		case s.thread.probe != nil && k.loc.site.closed:
			x.useSignal(s, k) // a loop may need it
		}
	}
}

func (x *run) sawClose(s *state, l *loc) {
	for _, k := range enders(l) {
		s.update(k, func(e *entry) { e.closed = x.tick() })
	}
}

func (x *run) send(s *state, o offer) []*state {
	l := o.on
	if l.channel.sender == nil {
		l.channel.sender = s.thread.site
	}
	if x.protocol(l).semaphore {
		x.add(s, node{l, slots}, one)
	}
	x.count(s, l, smt.Int(-1))
	x.noteSend(s, l)
	x.loadCargo(s, l)
	s.result = nil
	return x.dispatch(s, l, o.message)
}

// count moves the balances of l for a receive, or with n = -1 for a send.
func (x *run) count(s *state, l *loc, n smt.Term) {
	if x.counts(l, sends) {
		x.add(s, node{l, sends}, n)
	}
	if x.counts(l, receives) {
		x.add(s, node{l, receives}, smt.Neg(n))
	}
}

// receive returns states whose result is the pair (message, ok).
func (x *run) receive(s *state, o offer, t *model.Type) (next []*state) {
	l, c := o.on, o.on.channel
	if l.isSignal() && !o.commaOk {
		x.excuse(s, l, true)
	}
	if c.timer != nil || c.ofContext {
		if x.sawClose(s, l); c.timer != nil && !c.timer.repeats {
			x.set(s, node{l, armed}, zero)
		}
		s.result = tuple{x.unknown(t, source{}), smt.Bool(c.timer != nil)}
		return []*state{s}
	}
	if !o.commaOk {
		x.sawClose(s, l)
	} else if l.site.closed || l.site.inCloses || l.isExposed() || !c.counted || x.protocol(l).untilClosed {
		closed := x.clone(s)
		x.sawClose(closed, l)
		x.settle(closed, node{l, drains})
		x.unblock(closed, l)
		closed.result = tuple{zeroOf(t), smt.False}
		next = append(next, closed)
	}
	if c.capacity != zero && c.sender != nil && s.thread.descendsFrom(c.sender) && isToken(t) {
		x.learn(&l.site.returned)
	}
	if k := (node{l, slots}); x.protocol(l).semaphore {
		s.update(k, func(e *entry) { e.worked = x.tick() })
		x.take(s, k, one, func(goal smt.Term) {
			f := x.faultAt(s, "%s receives from the semaphore %s without holding a slot", x.who(s), l).unless(x, s, goal)
			x.block(s, f)
			x.fail(f, k)
		})
	}
	x.count(s, l, one)
	x.unloadCargo(s, o)
	if o.commaOk {
		s.job = l
	}
	message := x.unknown(t, source{site: l.site.part("message")})
	for _, s := range x.collect(s, o, message) {
		if s.result = (tuple{message, smt.True}); !o.commaOk {
			s.result = tuple{message, x.truth(nil)}
		}
		next = append(next, s)
	}
	return next
}
