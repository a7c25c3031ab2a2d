package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A shape is what the taker of a message or an element is told of it: where its
// passengers are, and the types and functions on the way to them. It outlives a run.
// The nil shape tells nothing, and a value that has it escapes.
type shape struct {
	kind  shapeKind
	typ   *model.Type // of a box or a struct
	fn    *model.Func
	site  *site // of an elder
	tag   value // of a tag
	parts []*shape

	partner partner      // of a channel
	maker   *model.Instr // of a cancel function
}

type shapeKind uint8

const (
	ofChannel   shapeKind = iota
	ofCanceller           // the cancel function of a context, whose Done channel is the passenger
	ofElder               // an object that was there before the carrier, and so is the same for all who use that
	ofGroup               // a wait group on which the taker is to call Done
	ofTag                 // a constant that tells requests apart: a nil channel, a bool, or a number of a named type
	ofTuple
	ofClosure
	ofBox
	ofStruct // a pointer to one, whose parts are its constant fields
)

// maxShapeDepth bounds the steps from a message to a passenger.
const maxShapeDepth = 4

func (a *shape) equal(b *shape) bool {
	if a == nil || b == nil {
		return a == b
	}
	sameType := a.typ == b.typ || a.typ != nil && b.typ != nil && a.typ.Name == b.typ.Name
	sameLeaf := a.fn == b.fn && a.site == b.site && a.tag == b.tag && a.partner == b.partner && a.maker == b.maker
	return a.kind == b.kind && sameType && sameLeaf && slices.EqualFunc(a.parts, b.parts, (*shape).equal)
}

func (a *shape) hasPassenger() bool {
	return a != nil && (a.kind == ofChannel || a.kind == ofCanceller || slices.ContainsFunc(a.parts, (*shape).hasPassenger))
}

// tells reports whether a message of the shape is worth following: it has a passenger, or
// code that its receiver may run.
func (a *shape) tells() bool {
	if a == nil {
		return false
	}
	isCode := a.kind == ofClosure || a.kind == ofBox && len(a.typ.Methods()) > 0 && a.typ.Methods()["Error"] == nil
	return isCode || a.kind == ofChannel || a.kind == ofGroup || slices.ContainsFunc(a.parts, (*shape).tells)
}

// A carrier is a channel or a collection, as far as passengers go through it.
type carrier struct {
	*passengers
	loc    *loc
	routes map[*shape]*route
	elders map[*site]*loc
	groups []*loc // the names that takers have for wait groups
}

func (ps *passengers) carrierAt(l *loc) *carrier {
	if l.carrier == nil {
		l.carrier = &carrier{passengers: ps, loc: l, routes: map[*shape]*route{}, elders: map[*site]*loc{}}
	}
	return l.carrier
}

// abandon has the run repeated with values escaping through the carrier.
func (c *carrier) abandon() { c.abandoned = union(c.abandoned, []*site{c.loc.site}, equal) }

func (c *carrier) route(at *shape) *route {
	if c.routes[at] == nil {
		hub := c.memory.newLoc(doneChan, source{name: "a channel in " + c.loc.String(), site: c.loc.site.part(at), born: c.loc.born})
		hub.made, hub.site.travels = c.loc.made, true
		hub.channel = &channel{capacity: zero, counted: c.loc.owner != nil, carriedBy: c.loc}
		if c.loc.path != "" && c.loc.owner == nil {
			hub.path = c.loc.path + "/[]"
		}
		c.routes[at] = &route{hub: hub, delivers: c.loc.isChannel(), sharing: at.partner.sharing}
	}
	return c.routes[at]
}

// elder returns the object of a site that is older than the carrier, or nil.
func (c *carrier) elder(s *state, at *site) *loc {
	if c.elders[at] == nil {
		for l := range s.made {
			if old := c.elders[at]; l.site == at && l.born < c.loc.born && (old == nil || l.id > old.id) {
				c.elders[at] = l
			}
		}
	}
	return c.elders[at]
}

// shapeOf returns the shape of v, as one of those that the site of the carrier lists.
func (c *carrier) shapeOf(s *state, v value) *shape {
	found, at := c.describe(s, v, elementType(c.loc), maxShapeDepth), c.loc.site
	if i := slices.IndexFunc(at.shapes, found.equal); i >= 0 {
		found = at.shapes[i]
	} else {
		at.shapes = append(at.shapes, found)
		c.chooser.stale = c.chooser.stale || at.isShaped()
	}
	c.shapes[at] = union(c.shapes[at], []*shape{found}, equal)
	return found
}

// reviseShapes keeps what this run has learnt of the carriers. A run that lacked some
// knowledge may have lost track of passengers, so that is not held against them.
func (ps *passengers) reviseShapes() {
	for at, seen := range ps.shapes {
		isOutdated := func(old *shape) bool { return !old.hasPassenger() && !slices.Contains(seen, old) }
		if at.isShaped() && slices.ContainsFunc(at.shapes, isOutdated) {
			at.shapes, ps.chooser.stale = slices.DeleteFunc(at.shapes, isOutdated), true
		}
	}
	if !ps.chooser.stale {
		for _, at := range ps.abandoned {
			ps.chooser.learn(&at.unshaped)
		}
	}
}

func (s *site) hasPassengers() bool {
	return !s.unshaped && slices.ContainsFunc(s.shapes, (*shape).hasPassenger)
}

// isShaped reports whether the receivers of a channel's messages are told their shapes.
func (s *site) isShaped() bool {
	return !s.unshaped && slices.ContainsFunc(s.shapes, (*shape).tells)
}

// describe returns the shape of v. Its type t is nil where that is not known.
func (c *carrier) describe(s *state, v value, t *model.Type, depth int) *shape {
	var found shape
	switch v := v.(type) {
	case tuple:
		found.kind = ofTuple
	case closure:
		found.kind, found.fn = ofClosure, v.fn
	case box:
		found.kind, found.typ, t = ofBox, v.typ, v.typ
	case canceller:
		if c.loc.isChannel() || v.done.owner == nil && !(ref{v.done}).isStandIn() || v.done.escaped {
			return nil
		}
		return &shape{kind: ofCanceller, fn: v.maker, maker: v.in}
	case ref:
		switch l := v.to; {
		case l == nil:
			return nil
		case l.canTravel():
			return &shape{kind: ofChannel}
		case c.carriesDone(l):
			return &shape{kind: ofGroup}
		case l.owner != nil && !l.isChannel() && c.elder(s, l.site) == l:
			return &shape{kind: ofElder, site: l.site}
		case l.typ.Kind != model.Struct || l.escaped || l.owner == nil && !l.unpacked:
			return nil
		}
		found.kind, found.typ, t = ofStruct, v.to.typ, v.to.typ
	default:
		return nil
	}
	if depth == 0 || found.fn != nil && found.fn.Body() == nil {
		return nil
	}
	parts := c.partsOf(s, v)
	for i, part := range parts {
		switch {
		case found.kind == ofBox:
			found.parts = append(found.parts, c.describe(s, part, t, depth-1))
		case found.kind != ofClosure && c.isTag(t, i, part):
			found.parts = append(found.parts, &shape{kind: ofTag, tag: part})
		default:
			found.parts = append(found.parts, c.describe(s, part, nil, depth-1))
		}
	}
	notePartners(&found, parts)
	if found.kind != ofBox && found.kind != ofClosure && !slices.ContainsFunc(found.parts, func(part *shape) bool { return part != nil }) {
		return nil
	}
	return &found
}

// isTag reports whether v, in field i of a message of type t, may say if a reply is wanted.
func (c *carrier) isTag(t *model.Type, i int, v value) bool {
	if !c.loc.isChannel() || !mayHoldPassenger(t) || i >= len(t.Fields) {
		return false
	}
	n, isNumber := v.(smt.Term)
	if field := t.Fields[i].Type; field.Kind != model.Chan {
		return isNumber && isTagType(field) && (n.Op() == smt.OpConst || n == smt.True || n == smt.False)
	}
	return same(v, ref{})
}

func isTagType(t *model.Type) bool {
	return !t.Atomic && (t.Kind == model.Bool || t.Kind == model.Int && t.Origin != "")
}

// partsOf returns the values inside v, or those of the constant fields that v points to.
func (c *carrier) partsOf(s *state, v value) (parts []value) {
	l := eachPart(v, func(part value) { parts = append(parts, part) })
	if l == nil {
		return parts
	}
	parts = make([]value, len(l.typ.Fields))
	for i := range parts {
		if p := c.memory.field(s, l, i, nil); c.keeps(p) {
			parts[i] = c.memory.load(s, p)
		}
	}
	return parts
}

// keeps reports whether the field p holds one reference or tag for good.
func (c *carrier) keeps(p *loc) bool {
	return (isReference(p.typ) || isTagType(p.typ)) && p.constant && !p.site.volatile && c.memory.classes.constancyOf(p.class, p.typ) == keeps
}

// pack hands the passengers of v to board, and lets all else escape that the shape does not tell.
func (c *carrier) pack(s *state, v value, at *shape, board func(*route, *loc)) {
	switch {
	case at == nil:
		c.memory.escape(s, v)
		return
	case at.kind == ofChannel:
		board(c.route(at), v.(ref).to)
		return
	case at.kind == ofCanceller:
		board(c.route(at), v.(canceller).done)
		return
	case at.kind == ofGroup:
		c.boardDone(s, c.route(at).hub, v.(ref).to)
		return
	case at.kind == ofElder || at.kind == ofTag:
		return
	}
	for i, part := range c.partsOf(s, v) {
		c.pack(s, part, at.parts[i], board)
	}
	if at.kind == ofStruct {
		c.share(s, v.(ref).to, at)
	}
}

// share records that the taker reaches the struct l by a pointer of its own.
func (c *carrier) share(s *state, l *loc, at *shape) {
	l.lent = true
	for i, part := range at.parts {
		if p := c.memory.field(s, l, i, nil); part == nil {
			c.memory.escape(s, ref{p})
		}
	}
}

// unpack returns a value of type t with the shape. It hands each stand-in to take.
func (c *carrier) unpack(s *state, t *model.Type, at *shape, where *site, take func(*route, *loc)) value {
	if at == nil {
		return c.memory.unknown(t, source{site: where})
	}
	part := func(i int, t *model.Type) value { return c.unpack(s, t, at.parts[i], where.part(i), take) }
	switch types := partsOf(t); {
	case at.kind == ofChannel && t.Kind == model.Chan:
		l := c.standIn(c.route(at), t, where)
		take(c.route(at), l)
		return ref{l}
	case at.kind == ofCanceller:
		l := c.standIn(c.route(at), doneChan, where)
		take(c.route(at), l)
		return canceller{l, at.fn, at.maker}
	case at.kind == ofGroup && t.Kind == model.Pointer:
		return ref{c.standInGroup(s, c.route(at).hub, t.Elem, where)}
	case at.kind == ofElder && c.elder(s, at.site) != nil:
		return ref{c.elder(s, at.site)}
	case at.kind == ofTag:
		return at.tag
	case at.kind == ofBox:
		return box{at.typ, part(0, at.typ)}
	case at.kind == ofTuple && len(types) == len(at.parts):
		parts := make(tuple, len(types))
		for i, t := range types {
			parts[i] = part(i, t)
		}
		joinPartners(at, parts)
		return parts
	case at.kind == ofClosure && len(at.fn.Body().Free) == len(at.parts):
		code := closure{fn: at.fn}
		for i, v := range at.fn.Body().Free {
			code.free = append(code.free, part(i, v.Type))
		}
		return code
	case at.kind == ofStruct:
		return c.unpackStruct(s, at, where, part)
	}
	c.abandon()
	return c.memory.unknown(t, source{})
}

func (c *carrier) unpackStruct(s *state, at *shape, where *site, part func(int, *model.Type) value) value {
	l := c.memory.newLoc(at.typ, source{site: where.part("*")})
	l.variable, l.unpacked = true, true
	parts := make(tuple, len(at.parts))
	for i, f := range at.typ.Fields {
		if at.parts[i] == nil {
			continue
		}
		p := c.memory.field(s, l, i, nil)
		parts[i] = part(i, f.Type)
		p.fixed = parts[i]
		if !c.keeps(p) {
			c.abandon()
		}
	}
	joinPartners(at, parts)
	return ref{l}
}
