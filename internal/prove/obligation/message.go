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
func (p *prover) invariantFor(t *model.Type, class string) []*unit.Directive {
	if len(p.channels) == 0 {
		return nil
	}
	return slices.Concat(p.channels[t.Origin], p.channels[class])
}

// invariantAt returns the invariant of the channel that in makes: that of its
// statement, its type, and the types and fields that it goes straight to.
func (p *prover) invariantAt(in *model.Instr) []*unit.Directive {
	all := slices.Clone(p.makes[in])
	var follow func(v *model.Value)
	follow = func(v *model.Value) {
		found := p.invariantFor(v.Type, "")
		for _, use := range v.Uses() {
			if use.Op == model.OpCopy {
				follow(use.Dst)
			} else if use.Op == model.OpStore && use.Args[1] == v {
				found = append(found, p.invariantFor(v.Type, model.ClassOf(use.Args[0]))...)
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

func (x *run) checkMake(s *state, l *loc, in *model.Instr) {
	l.channel.names = map[string]value{}
	for _, d := range x.makes[in] {
		for _, name := range slices.Sorted(maps.Keys(d.Vars)) {
			l.channel.names[name] = (&exchange{run: x, d: d, scope: scope{site: d}}).eval(s, &spec.Expr{Op: spec.Var, Name: name})
		}
	}
	for _, d := range l.channel.invariant {
		if promisesReceive(d.Expr) {
			e := x.messageExchange(d, l, nil)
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

// checkHome checks that a channel has the invariant of the place that it goes to.
func (x *run) checkHome(s *state, v value, t *model.Type, class string) {
	r, ok := v.(ref)
	if !ok || r.to == nil || t.Kind != model.Chan {
		return
	}
	for _, d := range x.invariantFor(t, class) {
		if !slices.Contains(x.channelAt(r.to).invariant, d) {
			x.fail(x.faultAt(s, "%s was not made with this invariant, so its senders need not keep it", r.to), x.promise(d))
		}
	}
}

func (x *run) checkConversion(s *state, v value, t *model.Type) {
	x.checkHome(s, v, t, "")
	if r, ok := v.(ref); ok && r.to != nil && r.to.typ.Kind == model.Chan && len(x.channels) > 0 {
		c := x.channelAt(r.to)
		c.stripped = c.stripped || slices.ContainsFunc(c.invariant, func(d *unit.Directive) bool { return d.Site == spec.OnType && d.Class != t.Origin })
	}
}

// checkStray checks that code which is checked apart, and finds l in home or as a
// bare value, will know its invariant.
func (x *run) checkStray(s *state, l, home *loc) {
	if l.typ.Kind != model.Chan || len(x.channels)+len(x.makes) == 0 {
		return
	}
	for _, d := range x.channelAt(l).invariant {
		shown := d.Site == spec.OnType && !l.channel.stripped
		if home != nil && home.typ.Kind == model.Chan {
			shown = slices.Contains(x.invariantFor(home.typ, home.class), d)
		}
		if !shown {
			x.fail(x.faultAt(s, "%s is handed to code that cannot tell its invariant from its type or field", l), x.promise(d))
		}
	}
}

func (x *run) messageExchange(d *unit.Directive, l *loc, message value) *exchange {
	return &exchange{run: x, d: d, kind: inMessage, when: "of the message sent here", scope: scope{names: l.channel.names, msg: message, this: ref{l}}}
}

// passengers returns the other channels that the invariant of l mentions. Their
// sender and receiver know them as different locs, so each such channel takes a wait
// level that stands for all that travel in its place.
func (x *run) passengers(s *state, l *loc, message value) (all []mention) {
	for _, d := range l.channel.invariant {
		for _, m := range x.messageExchange(d, l, message).mentions(s, d.Expr) {
			if !m.inMessage {
				continue
			}
			lv := level{Scope: shared, Name: fmt.Sprint(d.Pkg, ".", m.text, " at ", d.Pos)}
			if m.loc.level != nil && *m.loc.level != lv || m.loc.path != "" {
				x.fail(x.faultAt(s, "%s is sent with credit, and other code may already know it by another name", m.loc), x.promise(d))
			}
			m.loc.level, all = &lv, append(all, m)
		}
	}
	return all
}

// dispatch gives up what goes with a message.
func (x *run) dispatch(s *state, l *loc, message value) []*state {
	if l.channel.invariant == nil {
		x.escape(s, message)
		return []*state{s}
	}
	x.lend(s, []value{message}, x.passengers(s, l, message), nil)
	states := []*state{s}
	for _, d := range l.channel.invariant {
		states = each(states, func(s *state) []*state { return x.messageExchange(d, l, message).exhale(s, d.Expr) })
	}
	for _, s := range states {
		s.moved = nil
	}
	return states
}

// collect takes what comes with a message.
func (x *run) collect(s *state, o offer, message value) []*state {
	states := []*state{s}
	x.tally(x.passengers(s, o.on, message))
	for _, d := range o.on.channel.invariant {
		if !o.commaOk {
			x.link(x.promise(d), x.zeroMessage(d), model.Step{Pos: s.pos, Text: "this receive cannot tell a message from the close"})
		}
		states = each(states, func(s *state) []*state { return x.messageExchange(d, o.on, message).inhale(s, d.Expr) })
	}
	for _, s := range states {
		s.moved = nil
	}
	return states
}

// zeroMessage returns a level that has a fault if a channel with the invariant d is
// closed, and the zero value that its receivers then get would mislead them.
func (x *run) zeroMessage(d *unit.Directive) node {
	return x.at(level{Scope: shared, Name: fmt.Sprint(d.Pkg, ".zero message at ", d.Pos), Role: whole})
}

func (x *run) checkClose(s *state, l *loc) {
	if l.typ.Kind != model.Chan {
		return
	}
	for _, d := range x.channelAt(l).invariant {
		e, harmless := x.messageExchange(d, l, zeroOf(l.typ.Elem)), true
		e.parts(x.clone(s), d.Expr, func(s *state, a *spec.Expr) {
			if a.Sort == spec.Resource {
				harmless = harmless && len(a.Args) > 0 && a.Args[0].Op == spec.This
			} else {
				harmless = harmless && x.holds(s, x.truth(e.eval(s, a)))
			}
		})
		if !harmless {
			x.fail(x.faultAt(s, "%s is closed, and the zero value that is then received does not meet its invariant", l), x.zeroMessage(d))
		}
	}
}
