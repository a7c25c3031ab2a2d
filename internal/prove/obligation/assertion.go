package obligation

import (
	"cmp"
	"fmt"
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// An assertions holds what it takes to exchange an assertion.
type assertions struct {
	journal     *journal
	logic       *logic
	memory      *memory
	values      *evaluator
	containers  *containers
	paths       *paths
	levels      *levels
	ledger      *ledger
	waits       *waits
	protocols   *protocols
	pledges     *pledges
	interpreter enterer
	collections *collections
	written     *directives
}

// An exchange exhales or inhales the assertion of one directive: it checks or
// assumes the conditions, and gives or takes the obligations and credits.
type exchange struct {
	*assertions
	scope
	d      *unit.Directive
	kind   exchangeKind
	when   string // for messages: "at this call of f"
	ending node   // what terminates stands for, if anything

	counting bool // see count
	sending  bool // the variables that it reads go with a message
}

type exchangeKind uint8

const (
	inCall exchangeKind = iota
	inLoop              // with the goroutine itself, so nothing really changes hands
	inMessage
)

// A transfer is one obligation or credit that an exchange has moved.
type transfer struct {
	node
	n       smt.Term // above zero for an obligation
	measure smt.Term // absent if none is written
	held    entry    // the giver's balance beforehand
	by      *unit.Directive
	clause  *spec.Expr
	isLevel bool // a waitlevel, which moves nothing
}

func measureOf(moved []transfer, k node) (m smt.Term) {
	for _, t := range moved {
		if t.node == k && !t.isLevel && !t.measure.IsZero() {
			if m.IsZero() {
				m = t.measure
			}
			m = smt.Min(m, t.measure)
		}
	}
	return m
}

// parts applies leaf to each condition and obligation of a, on the paths on which it counts.
func (e *exchange) parts(s *state, a *spec.Expr, leaf func(*state, *spec.Expr)) []*state {
	switch {
	case a.Op == spec.Binary && a.Tok == token.LAND:
		return each(e.parts(s, a.Args[0], leaf), func(s *state) []*state { return e.parts(s, a.Args[1], leaf) })
	case a.Op == spec.Implies && a.Sort == spec.Resource:
		yes, no := e.paths.split(s, e.logic.truth(e.eval(s, a.Args[0])))
		if yes == nil {
			return []*state{no}
		}
		return append(e.parts(yes, a.Args[1], leaf), present(no)...)
	}
	leaf(s, a)
	return []*state{s}
}

// resource returns the transfer that the obligation or credit a stands for. Its loc
// is nil if it names nil, or is a terminates that stands for nothing.
func (e *exchange) resource(s *state, a *spec.Expr) transfer {
	if a.Op == spec.Terminates {
		return e.resourceOn(s, a, e.ending.loc)
	}
	return e.resourceOn(s, a, e.object(s, a.Args[0]))
}

func (e *exchange) resourceOn(s *state, a *spec.Expr, l *loc) transfer {
	t := transfer{node: node{l, returns}, n: one, by: e.d, clause: a}
	rest := a.Args
	if a.Op != spec.Terminates {
		t.role, rest = locks, a.Args[1:]
	}
	switch a.Op {
	case spec.Releases, spec.Terminates:
	case spec.ReleasesRead:
		t.role = reads
	case spec.Sends:
		t.role = sends
	case spec.Receives:
		t.role = receives
	case spec.Dones:
		t.role = dones
	case spec.Closes, spec.Closed:
		t.role = closes
	case spec.Drains, spec.Drained:
		t.role = drains
	case spec.WaitLevel:
		t.isLevel = true
	default:
		giveUp(s.unknownOperation())
	}
	switch {
	case a.Op == spec.Closed || a.Op == spec.Drained:
		t.n = smt.Int(-1)
	case t.role.isCount():
		t.n, rest = e.count(s, rest[0]), rest[1:]
	}
	if len(rest) > 0 {
		t.measure = e.count(s, rest[0])
	}
	if t.loc != nil && t.role.onChannel() {
		e.protocols.channelAt(t.loc)
		e.protocols.noteClause(t.loc, t.role)
	}
	if t.loc != nil && a.Op != spec.Terminates && t.loc.name == "" {
		t.loc.rename(a.Args[0].Text)
	}
	return t
}

func (r role) onChannel() bool { return sends <= r && r <= drains }

// breach records that the directive does not hold in s.
func (e *exchange) breach(s *state, goal smt.Term, format string, args ...any) {
	if e.journal.quiet > 0 {
		return
	}
	f := s.fault(format, args...).unless(e.logic, s, goal)
	if e.d != nil {
		e.journal.fail(f, e.levels.promise(e.d))
	} else {
		e.waits.block(s, f)
	}
}

func (e *exchange) demand(s *state, goal smt.Term, format string, args ...any) {
	if e.journal.quiet == 0 && !e.logic.holds(s, goal) {
		e.breach(s, goal, format, args...)
	}
}

func (e *exchange) exhale(s *state, a *spec.Expr) []*state {
	return e.parts(s, a, func(s *state, a *spec.Expr) {
		if a.Sort != spec.Resource {
			cond := e.logic.truth(e.eval(s, a))
			e.demand(s, cond, "%s may be false %s", a.Text, e.when)
			if !e.logic.follows(s, smt.Not(cond)) {
				s.assume(cond)
			}
			return
		}
		if a.Op == spec.Returns {
			e.pledges.demand(s, e.eval(s, a.Args[0]), e.written.pledgeOf(e.d, a), a.Args[0].Text+" "+e.when)
			return
		}
		if v, t, ok := e.elementsOf(s, a); ok {
			e.giveEach(s, v, t)
			return
		}
		t := e.resource(s, a)
		if e.kind == inMessage && !(t.role == receives && a.Args[0].Op == spec.This && t.n == one) {
			e.demand(s, smt.And(smt.Le(t.n, zero), smt.Bool(!t.isLevel)), "%s is more than a credit, and a message that is never received would lose it", a.Text)
		}
		e.give(s, t, a.Text)
	})
}

// give takes t out of the ledger of s.
func (e *exchange) give(s *state, t transfer, text string) {
	if t.role == returns {
		if s.moved = append(s.moved, t); e.kind == inLoop {
			e.ledger.set(s, t.node, zero)
		}
		return
	}
	if t.loc == nil || t.role.onChannel() {
		e.demand(s, smt.Or(smt.Eq(t.n, zero), smt.Not(e.values.isNil(ref{t.loc}))), "%s may be about nil %s", text, e.when)
		if t.loc == nil {
			return
		}
	}
	t.held = s.entry(t.node)
	s.moved = append(s.moved, t)
	switch {
	case t.isLevel, t.role == closes && t.n != one && t.loc.channel.expires:
		return
	case t.role == closes && t.n != one && e.kind == inCall && e.inherits(s, t.loc):
	case t.role.hasCredit():
		e.ledger.add(s, t.node, smt.Neg(t.n))
	case !t.role.onChannel():
		e.demand(s, smt.Ge(t.n, zero), "the count of %s may be negative %s", text, e.when)
		e.ledger.take(s, t.node, t.n, func(goal smt.Term) {
			e.breach(s, goal, "%s is not known to owe %s %s, as %s needs", s.who(), t.node, e.when, text)
			e.waits.misuse(s, t.node, s.fault("%s is not known to owe %s %s, as %s needs", s.who(), t.node, e.when, text).unless(e.logic, s, goal))
		})
	case t.n == one:
		e.ledger.settle(s, t.node)
		if p := s.thread.probe; p != nil {
			p.serves[t.node] = true
		}
	default:
		e.ledger.useSignal(s, t.node)
	}
	if e.kind == inLoop {
		s.update(t.node, func(now *entry) { now.emptied, now.origin, now.by = t.held.emptied, t.held.origin, t.held.by })
	}
	if e.d != nil && t.role.onChannel() && !e.logic.follows(s, smt.Ge(t.n, zero)) {
		e.vouch(s, t, fmt.Sprintf("%s gives credit for %s %s", text, t.node, e.when))
	}
}

// vouch makes the directive stand or fall with the obligation that t is about.
func (e *exchange) vouch(s *state, t transfer, text string) {
	for _, lv := range t.levels() {
		e.journal.link(e.levels.promise(e.d), lv, model.Step{Pos: s.pos, Text: text})
	}
}

func (e *exchange) inhale(s *state, a *spec.Expr) []*state {
	return e.parts(s, a, func(s *state, a *spec.Expr) {
		if a.Sort != spec.Resource {
			s.assume(e.logic.truth(e.eval(s, a)))
		} else if a.Op == spec.Returns {
			e.pledges.grant(s, e.eval(s, a.Args[0]), e.written.pledgeOf(e.d, a))
		} else if v, t, ok := e.elementsOf(s, a); ok {
			e.gainEach(s, v, t)
		} else {
			e.gain(s, e.resource(s, a), a.Text)
		}
	})
}

// gain puts t into the ledger of s.
func (e *exchange) gain(s *state, t transfer, text string) {
	if t.loc == nil || t.isLevel {
		return
	}
	t.held = s.entry(t.node)
	s.moved = append(s.moved, t)
	has, real := t.held.n, e.kind != inLoop && s.thread.probe == nil
	if t.role.onChannel() {
		s.assume(smt.Or(smt.Eq(t.n, zero), smt.Not(t.loc.isNil)))
	}
	if real && t.role.onChannel() {
		// Else goroutines could pass an obligation on for ever, each cancelling its own
		// with credit from the next.
		if goal := smt.Or(smt.Ge(t.n, zero), smt.Le(has, zero)); e.journal.quiet == 0 && !e.logic.holds(s, goal) {
			f := s.fault("%s gets the credit %s while it owes %s, and credit cannot cancel an obligation", s.who(), text, t.node).unless(e.logic, s, goal)
			f.Steps = append(f.Steps, model.Step{Pos: t.held.origin, Text: "the obligation arises: " + t.node.String()})
			e.journal.fail(f, append(t.levels(), e.levels.claimants(s)...)...)
		}
		if t.role.hasCredit() && !e.logic.follows(s, smt.Or(smt.Le(t.n, zero), smt.Ge(has, zero))) {
			has = smt.Ite(smt.Gt(t.n, zero), smt.Max(has, zero), has)
		}
	}
	switch {
	case t.role == returns || t.role.onChannel() && !t.role.hasCredit() && (t.n == one || has == zero && e.kind != inLoop):
		e.ledger.set(s, t.node, t.n)
	case t.role == dones:
		s.assume(smt.Ge(t.n, zero))
		fallthrough
	case t.role.hasCredit() || !t.role.onChannel():
		e.ledger.set(s, t.node, smt.Add(has, t.n))
	}
	s.update(t.node, func(now *entry) {
		if now.emptied = t.held.emptied; e.kind == inLoop && t.held.origin.IsValid() {
			now.origin = t.held.origin
		}
	})
	switch {
	case e.d == nil || e.logic.follows(s, smt.Le(t.n, zero)):
	case t.role.onChannel() || t.role == returns:
		e.vouch(s, t, fmt.Sprintf("%s takes on %s", s.who(), text))
	default:
		s.update(t.node, func(now *entry) { now.by = cmp.Or(now.by, e.d) })
	}
}

// A mention is an object that a contract has obligations or credit on.
type mention struct {
	loc       *loc
	text      string
	counted   bool
	inMessage bool
}

// mentions returns the objects that a names, whether or not their conditions hold.
func (e *exchange) mentions(s *state, a *spec.Expr) (all []mention) {
	switch {
	case a.Sort != spec.Resource || a.Op == spec.Terminates || a.Op == spec.WaitLevel || a.Op == spec.Returns:
	case a.Op == spec.Binary || a.Op == spec.Implies:
		return slices.Concat(e.mentions(s, a.Args[0]), e.mentions(s, a.Args[1]))
	case e.results != nil || !uses(a.Args[0], spec.Result):
		_, t, isCollection := e.elementsOf(s, a)
		if !isCollection {
			t.loc = e.object(s, a.Args[0])
		}
		if l := t.loc; l != nil {
			return []mention{{l, a.Args[0].Text, a.Op == spec.Sends || a.Op == spec.Receives, uses(a.Args[0], spec.Msg)}}
		}
	}
	return nil
}

// uses reports whether any part of a has one of the operations.
func uses(a *spec.Expr, ops ...spec.ExprOp) bool {
	return slices.Contains(ops, a.Op) || slices.ContainsFunc(a.Args, func(a *spec.Expr) bool { return uses(a, ops...) })
}
