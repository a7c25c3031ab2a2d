package views

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// A pointee is the type of the nodes that an instance links to, as a queue lock does.
// Each field is a function from a node's identity to a value, and is zero at nil.
//
// An object becomes a node of an instance when an operation that has kept it private stores
// it in a link, and links get nothing else but nodes and nil. So two instances have no node
// in common. A field is followed only if each instruction that may write it, according to
// package share, is seen to write a private object or a node of the instance in hand.
type pointee struct {
	typ     *model.Type
	fields  []*cell
	byName  map[string]*cell         // by the name of their function
	writers map[*model.Instr][]*cell // the fields that each may write
	initial map[*model.Instr]bool    // the writers of what no other code can have seen

	// spare(n) says that the instance has no use for n, if callers or a pool supply the nodes. Anyone
	// may then write n, another instance included, and the instance must not.
	spare *atom

	pool   *cell                 // stands for the pools of nodes, so that they can be lost; or nil
	pooled map[*model.Instr]bool // the calls of their Get and Put
	gotten []share.Places        // what each Get may return

	inner []innerNode
}

// An innerNode is a field of the instance that has the type of the nodes, such as a sentinel.
type innerNode struct {
	path string
	id   smt.Term
}

// nodeType returns the type that the operations link into the instance, or nil. Of several
// it prefers one that is linked atomically.
func (p *protocol) nodeType() (found *model.Type) {
	for _, c := range p.cells {
		if c.typ.Kind != model.Pointer || c.fixed {
			continue
		}
		t := c.typ.Elem
		if isUnsafe(c.typ) {
			makers, _ := p.placesOf(c).Contents().Makers()
			if len(makers) == 0 || makers[0].Op != model.OpAlloc {
				continue
			}
			t = makers[0].Type
		}
		switch {
		case !p.mayBeNode(t):
		case c.typ.Atomic || isUnsafe(c.typ) || c.isValue:
			return t
		case found == nil:
			found = t
		}
	}
	if i := slices.IndexFunc(p.cells, p.changesChannel); i >= 0 && found == nil {
		return p.cells[i].typ
	}
	return found
}

func (p *protocol) mayBeNode(t *model.Type) bool {
	if t.Kind == model.Struct {
		return p.unit.Declares(t.Origin) && !p.isPartOf(t) && hasSize(t)
	}
	return isNumeric(t) || t.Kind == model.Chan || t.Kind == model.Mutex
}

// declaredNodeType returns the type to which parameters of the declared atoms point, or nil.
func (p *protocol) declaredNodeType() (found *model.Type) {
	for _, a := range p.atoms {
		for _, i := range a.nodes {
			name := a.decl.Atoms[0].Args[i].Str
			j := slices.IndexFunc(p.unit.Named, func(n *model.Named) bool { return n.Ident == name })
			if j < 0 || p.isPartOf(p.unit.Named[j].Type) || found != nil && found != p.unit.Named[j].Type {
				giveUp(a.decl.Pos, "the views of %s cannot point to %s; let them all point to one other package-level type", p.named.Ident, name)
			}
			found = p.unit.Named[j].Type
			if !hasSize(found) {
				giveUp(a.decl.Pos, "two values of %s may have one address, since they take no space; give it a field", name)
			}
		}
	}
	return found
}

// hasSize reports whether a value of type t surely takes space. Two that do not may have one address.
func hasSize(t *model.Type) bool {
	switch t.Kind {
	case model.Struct:
		return slices.ContainsFunc(t.Fields, func(f model.Field) bool { return hasSize(f.Type) })
	case model.Array:
		return t.Len > 0 && hasSize(t.Elem)
	}
	return t.Kind != model.Opaque
}

func isUnsafe(t *model.Type) bool { return t.Name == "unsafe.Pointer" }

// isNode reports whether t is the type of the nodes.
func (l *layout) isNode(t *model.Type) bool {
	return l.pointee != nil && t != nil && typeKey(t) == typeKey(l.pointee.typ)
}

// isNodePointer reports whether t points to a node.
func (l *layout) isNodePointer(t *model.Type) bool {
	return t != nil && t.Kind == model.Pointer && l.isNode(t.Elem)
}

// mayLink reports whether a variable of type t is one that may hold a node.
func (l *layout) mayLink(t *model.Type) bool {
	return l.isNodePointer(t) || l.pointee != nil && isUnsafe(t)
}

// isLink reports whether c is known to hold a node of the instance, or nil.
func (l *layout) isLink(c *cell) bool { return c.lost == nil && l.mayLink(c.typ) }

// layOutNodes makes the objects of type t part of the state.
func (p *protocol) layOutNodes(t *model.Type) {
	p.pointee = &pointee{
		typ:     t,
		byName:  map[string]*cell{},
		writers: map[*model.Instr][]*cell{},
		initial: map[*model.Instr]bool{},
		pooled:  map[*model.Instr]bool{},
	}
	parts := &layout{named: &model.Named{Ident: "value"}, byPath: map[string]int{}}
	parts.add("", nil, t, false, false)
	p.linkChannels()
	for _, c := range parts.cells {
		isFollowed := isNumeric(c.typ) || p.mayLink(c.typ) || c.typ.Kind == model.Chan || c.isMutex()
		if !isFollowed || c.isCapacity {
			continue
		}
		name, sort := p.pointee.name(c), c.term.Sort()
		if c.typ.Kind == model.Chan {
			sort = smt.SortBool // it has been closed, or sent to
		}
		c.term = smt.Var(name, sort)
		p.pointee.fields, p.pointee.byName[name] = append(p.pointee.fields, c), c
	}
	p.findPools()
	for _, f := range p.pointee.fields {
		p.findWriters(f)
	}
	for _, f := range p.fields() {
		if t.Kind == model.Struct && p.isNode(f.Type) {
			p.addInnerNode(f.Name)
		}
	}
}

// name returns the name of a field for people.
func (n *pointee) name(field *cell) string {
	if field.path != "" {
		return fieldPath(model.ShortClass(typeKey(n.typ)), field.path)
	}
	if n.typ.Kind == model.Chan {
		return "the channel"
	}
	return "*" + model.ShortClass(typeKey(n.typ))
}

// addInnerNode makes a node of a field. Its parts are then no cells.
func (l *layout) addInnerNode(path string) {
	l.pointee.inner = append(l.pointee.inner, innerNode{path, smt.Int(int64(firstNode - 1 - len(l.pointee.inner)))})
	for _, c := range l.under(path) {
		c.lost = &obstacle{pos: l.named.Pos, reason: path + " is a node, which a constraint cannot name as a field; name it through a pointer"}
	}
}

// partAt returns the address of a part of the instance.
func (l *layout) partAt(path string) value {
	if l.pointee == nil {
		return part{path: path}
	}
	for _, n := range l.pointee.inner {
		if n.path == path {
			return scalar{term: n.id, node: true}
		}
	}
	return part{path: path}
}

// birth returns what the making of an instance does to the nodes.
func (l *layout) birth() (c change) {
	for _, f := range l.nodeFields() {
		for _, n := range l.pointee.inner {
			c.updates = append(c.updates, update{f, n.id, f.zero().term})
		}
	}
	return c
}

// loseField gives up on a field of the nodes, which the reason names by %s, and reports whether that is news.
func (l *layout) loseField(field *cell, pos model.Pos, reason string) bool {
	if field.lost != nil {
		return false
	}
	if !pos.IsValid() {
		pos = l.named.Pos
	}
	field.lost = &obstacle{pos: pos, reason: strings.Replace(reason, "%s", field.term.Name(), 1)}
	return true
}

// nodeFields returns the fields of the nodes, if they are followed.
func (l *layout) nodeFields() []*cell {
	if l.pointee == nil {
		return nil
	}
	return l.pointee.fields
}

// fieldOf returns the field that t reads, or nil.
func (l *layout) fieldOf(t smt.Term) *cell {
	if l.pointee == nil || t.Op() != smt.OpApply {
		return nil
	}
	return l.pointee.byName[t.Name()]
}

// of returns the value of a field of a node, before a step.
func (c *cell) of(node smt.Term) smt.Term { return smt.Apply(c.term.Name(), c.term.Sort(), node) }

// reads returns the subterms that read a field of a node, the inner ones first.
func (l *layout) reads(terms ...smt.Term) (list []smt.Term) {
	if l.pointee == nil {
		return nil
	}
	smt.Walk(func(t smt.Term) {
		if l.fieldOf(t) != nil {
			list = append(list, t)
		}
	}, terms...)
	return list
}

// names reports whether the body of c mentions a cell, or a field of the nodes.
func (l *layout) names(c *constraint, named *cell) bool {
	isField := func(t smt.Term) bool { return l.fieldOf(t) == named }
	return !c.body.IsZero() && (slices.Contains(smt.Vars(c.body), named.term) || slices.ContainsFunc(l.reads(c.body), isField))
}

// An update is a write to a field of a node.
type update struct {
	field       *cell
	node, value smt.Term
}

// A change is what a step does to the nodes.
type change struct {
	fresh   []smt.Term // the variables for the objects that become nodes
	updates []update
}

// read returns the value of a field after the change.
func (c change) read(field *cell, node smt.Term) smt.Term {
	t := field.of(node)
	for _, u := range c.updates {
		if u.field == field {
			t = smt.Ite(smt.Eq(node, u.node), u.value, t)
		}
	}
	return t
}

func (c change) terms() (terms []smt.Term) {
	for _, u := range c.updates {
		terms = append(terms, u.node, u.value)
	}
	return terms
}

// afterwards returns t as it is after e, which gives these values to its variables.
func (l *layout) afterwards(e *edge, t smt.Term, values map[smt.Term]smt.Term) smt.Term {
	if len(e.updates) == 0 {
		return smt.Subst(t, values)
	}
	return smt.Rewrite(t, func(t smt.Term) smt.Term {
		if field := l.fieldOf(t); field != nil {
			return e.read(field, t.Args()[0])
		}
		if v, ok := values[t]; ok {
			return v
		}
		return t
	})
}

// nodeFacts returns what is true of any heap, as far as an obligation needs it: nil has
// zero fields, and no goroutine, link or node has had a pointer to a new node.
func (p *prover) nodeFacts(o obligation, before view) smt.Term {
	var facts []smt.Term
	for _, f := range p.nodeFields() {
		facts = append(facts, smt.Eq(f.of(smt.Int(0)), f.zero().term))
	}
	if len(o.edge.fresh) == 0 {
		return smt.And(facts...)
	}
	old := []smt.Term{smt.Int(0)}
	for _, n := range p.pointee.inner {
		old = append(old, n.id)
	}
	for _, c := range p.cells {
		if p.isLink(c) {
			old = append(old, c.term)
		}
	}
	for _, h := range slices.Concat(before.heaps(), o.frame) {
		for _, i := range h.atom.nodes {
			old = append(old, smt.Ite(smt.Gt(h.count, smt.Int(0)), h.args[i], smt.Int(0)))
		}
	}
	for _, t := range p.reads(o.premise, o.goal) {
		if p.isLink(p.fieldOf(t)) {
			old = append(old, t)
		}
	}
	for _, n := range o.edge.fresh {
		for _, t := range old {
			facts = append(facts, smt.Ne(n, t))
		}
		old = append(old, n)
	}
	return smt.And(facts...)
}
