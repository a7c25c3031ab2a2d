package views

import (
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// This file models the channel of a node by one flag: it has been closed or sent to. All that
// is known of a receive is that one of these came before it. The channel is made with the node
// and stays there, so it counts as being its field. A node may also be just a channel.

// A newChannel is in the field of a private node, and nothing else has it.
type newChannel struct{ signalled bool }

// isChannelNode reports whether t is a channel that may be a node by itself.
func (l *layout) isChannelNode(t *model.Type) bool {
	nodes := l.pointee
	return nodes != nil && nodes.typ.Kind == model.Chan && t.Kind == model.Chan && t.Elem.Name == nodes.typ.Elem.Name
}

// changesChannel reports whether c holds one channel after another, which get closed.
func (p *protocol) changesChannel(c *cell) bool {
	if c.typ.Kind != model.Chan || c.isCapacity {
		return false
	}
	places := p.placesOf(c)
	return !places.Constant() && len(places.Contents().Accesses(share.Close)) > 0
}

// linkChannels makes links of the cells that hold channels which are nodes.
func (p *protocol) linkChannels() {
	for _, c := range p.cells {
		if p.isChannelNode(c.typ) && p.changesChannel(c) {
			c.typ = &model.Type{Kind: model.Pointer, Elem: p.pointee.typ}
		}
	}
}

// makeChannelNode returns a new channel as a private node.
func (l *lowerer) makeChannelNode(s *state) place {
	p := l.allocate(s, l.pointee.typ)
	s.objects[p.object][""] = newChannel{}
	return p
}

// storeNewChannel runs the first store to a field of a private node, if that is of a channel
// which nothing else has, and reports whether in is one.
func (l *lowerer) storeNewChannel(s *state, p place, in *model.Instr) bool {
	made := in.Args[1].DefinedBy(model.OpMakeChan)
	if p.root != nodeRoot || made == nil || len(made.Dst.Uses()) != 1 || flow.Reaches(in, in, made) {
		return false
	}
	// A variable that no link points to is no node, and nobody has looked for its writers.
	if _, isSet := s.objects[p.object][p.path]; isSet || l.pointee.writers[in] == nil {
		return false
	}
	s.objects[p.object][p.path] = newChannel{}
	s.complete(nil)
	return true
}

// signalPrivate notes a send or a close on v, and reports whether that is the channel of a private node.
func (s *state) signalPrivate(v value) bool {
	p, _ := v.(place)
	_, isNew := s.objects[p.object][p.path].(newChannel)
	if isNew {
		s.objects[p.object][p.path] = newChannel{signalled: true}
	}
	return isNew
}

// channelAt returns the field and the node whose channel v is, if that is followed.
func (l *lowerer) channelAt(v value) (*cell, scalar) {
	if m, ok := inNodeAt(v); ok {
		if f := l.fieldAt(m.path); f != nil && f.typ.Kind == model.Chan && f.tracked() {
			return f, m.node
		}
	}
	return nil, scalar{}
}

// signal runs a send or a close on the channel of a node.
func (l *lowerer) signal(s *state, f *cell, n scalar) {
	s.assume(smt.Ne(n.term, smt.Int(0)))
	l.update(s, f, n, scalar{term: smt.True})
}

// closeNode runs a close, and reports whether ch is the channel of a node.
func (l *lowerer) closeNode(s *state, ch value, in *model.Instr) bool {
	field, n := l.channelAt(ch)
	switch {
	case s.signalPrivate(ch):
		l.mayPanic(s)
		s.leave(nil)
	case field == nil:
		return false
	case l.mayAccess(s, in):
		l.mayPanic(s)
		l.signal(s, field, n)
		s.leave(nil)
	}
	return true
}

// compareChannels returns the result of == or != on two channels.
func (l *lowerer) compareChannels(in *model.Instr, args []value) value {
	x, isX := inNodeAt(args[0])
	y, isY := inNodeAt(args[1])
	if isX && isY && l.isChannelNode(in.Args[0].Type) && l.fieldAt("").lost == nil {
		return scalar{term: operators[in.Tok](x.node.term, y.node.term)}
	}
	return l.arbitrary(in.Dst.Type)
}
