package obligation

import (
	"fmt"
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// A channel invariant belongs to the channel from its make on. Code that is checked
// apart knows it only from the type or field through which it sees the channel, so
// the checks in this file keep the two in agreement.

// invariantFor returns the invariant of the channels of type t in a variable of the class.
func (w *directives) invariantFor(t *model.Type, class string) []*unit.Directive {
	if len(w.channels) == 0 {
		return nil
	}
	return slices.Concat(w.channels[t.Origin], w.channels[class])
}

// invariantAt returns the invariant of the channel that in makes: that of its
// statement, its type, and the types and fields that it goes straight to.
func (w *directives) invariantAt(in *model.Instr) []*unit.Directive {
	all := slices.Clone(w.makes[in])
	var follow func(v *model.Value)
	follow = func(v *model.Value) {
		found := w.invariantFor(v.Type, "")
		for _, use := range v.Uses() {
			if use.Op == model.OpCopy {
				follow(use.Dst)
			} else if use.Op == model.OpStore && use.Args[1] == v {
				found = append(found, w.invariantFor(v.Type, model.ClassOf(use.Args[0]))...)
			}
		}
		for _, d := range found {
			if !slices.Contains(all, d) {
				all = append(all, d)
			}
		}
	}
	follow(in.Dst)
	return all
}

// A messages applies the invariants of channels to what is sent and received.
type messages struct {
	journal    *journal
	logic      *logic
	memory     *memory
	paths      *paths
	levels     *levels
	protocols  *protocols
	lender     *lender
	assertions *assertions
	written    *directives
}

func (ms *messages) checkMake(s *state, l *loc, in *model.Instr) {
	l.channel.names = map[string]value{}
	for _, d := range ms.written.makes[in] {
		for _, name := range slices.Sorted(maps.Keys(d.Vars)) {
			l.channel.names[name] = (&exchange{assertions: ms.assertions, d: d, scope: scope{site: d}}).eval(s, &spec.Expr{Op: spec.Var, Name: name})
		}
	}
	for _, d := range l.channel.invariant {
		if promisesReceive(d.Expr) {
			e := ms.messageExchange(d, l, nil)
			e.demand(s, smt.Eq(l.channel.capacity, zero), "this channel may be buffered, and a message in a buffer would lose its promise to receive the next")
		}
	}
}

func promisesReceive(a *spec.Expr) bool {
	if a.Op == spec.Receives {
		return a.Args[0].Op == spec.This && a.Args[1].Op == spec.Const && a.Args[1].Int > 0
	}
	return slices.ContainsFunc(a.Args, promisesReceive)
}

func (ms *messages) messageExchange(d *unit.Directive, l *loc, message value) *exchange {
	names := scope{names: l.channel.names, msg: message, this: ref{l}}
	return &exchange{assertions: ms.assertions, d: d, kind: inMessage, when: "of the message sent here", scope: names}
}

// passengers returns the other channels that the invariant of l mentions. Their
// sender and receiver know them as different locs, so each such channel takes a wait
// level that stands for all that travel in its place.
func (ms *messages) passengers(s *state, l *loc, message value) (all []mention) {
	for _, d := range l.channel.invariant {
		for _, m := range ms.messageExchange(d, l, message).mentions(s, d.Expr) {
			if !m.inMessage {
				continue
			}
			lv := level{Scope: shared, Name: fmt.Sprint(d.Pkg, ".", m.text, " at ", d.Pos)}
			if m.loc.level != nil && *m.loc.level != lv || m.loc.path != "" {
				ms.journal.fail(s.fault("%s is sent with credit, and other code may already know it by another name", m.loc), ms.levels.promise(d))
			}
			m.loc.level, all = &lv, append(all, m)
		}
	}
	return all
}

// dispatch gives up what goes with a message.
func (ms *messages) dispatch(s *state, l *loc, message value) []*state {
	ms.lender.lend(s, []value{message}, ms.passengers(s, l, message), nil)
	states := []*state{s}
	for _, d := range l.channel.invariant {
		states = each(states, func(s *state) []*state {
			e := ms.messageExchange(d, l, message)
			e.sending = true
			return e.exhale(s, d.Expr)
		})
	}
	for _, s := range states {
		s.moved = nil
	}
	return states
}

// collect takes what comes with a message.
func (ms *messages) collect(s *state, o offer, message value) []*state {
	states := []*state{s}
	ms.protocols.tally(ms.passengers(s, o.on, message))
	for _, d := range o.on.channel.invariant {
		if !o.commaOk {
			ms.journal.link(ms.levels.promise(d), ms.zeroMessage(d), model.Step{Pos: s.pos, Text: "this receive cannot tell a message from the close"})
		}
		ms.journal.assumes(d.Premise())
		states = each(states, func(s *state) []*state { return ms.messageExchange(d, o.on, message).inhale(s, d.Expr) })
	}
	for _, s := range states {
		s.moved = nil
	}
	return states
}

// zeroMessage returns a level that has a fault if a channel with the invariant d is
// closed, and the zero value that its receivers then get would mislead them.
func (ms *messages) zeroMessage(d *unit.Directive) node {
	return ms.levels.at(level{Scope: shared, Name: fmt.Sprint(d.Pkg, ".zero message at ", d.Pos), Role: whole})
}

func (ms *messages) checkClose(s *state, l *loc) {
	if l.typ.Kind != model.Chan {
		return
	}
	for _, d := range ms.protocols.channelAt(l).invariant {
		e, harmless := ms.messageExchange(d, l, zeroOf(l.typ.Elem)), true
		e.parts(ms.paths.clone(s), d.Expr, func(s *state, a *spec.Expr) {
			if a.Sort == spec.Resource {
				harmless = harmless && len(a.Args) > 0 && a.Args[0].Op == spec.This
			} else {
				harmless = harmless && ms.logic.holds(s, ms.logic.truth(e.eval(s, a)))
			}
		})
		if !harmless {
			ms.journal.fail(s.fault("%s is closed, and the zero value that is then received does not meet its invariant", l), ms.zeroMessage(d))
		}
	}
}
