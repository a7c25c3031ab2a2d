package share

import (
	"go/token"
	"slices"
	"strings"
	"unicode"

	"github.com/concvet/concvet/internal/model"
)

// An Escape says how outside code gets at something.
type Escape struct {
	Pos model.Pos // not valid if no one place is to blame
	Why string    // "it is passed to json.Marshal"
}

// exposeAPI gives outside code all that it can name.
func (a *analysis) exposeAPI() {
	library := a.prog.Name != "main"
	assembly := false
	for _, f := range a.roots {
		assembly = assembly || f.Body() == nil && f.Has(model.Unknown)
		if library && f.Is(model.Exported) && f.Recv == nil {
			a.openFunc(f)
		}
	}
	for _, v := range a.prog.Globals {
		n := a.global(v).nodes[0]
		if assembly {
			a.giveAway(n, Escape{Why: "the package has functions that are not written in Go"})
		} else if library && token.IsExported(v.Name[len(Owner(v.Name))+1:]) {
			a.expose(n.typ)
			a.open(n, Escape{Why: model.ShortClass(v.Name) + " is exported"})
		}
	}
	if !library {
		return
	}
	for _, named := range a.prog.Named {
		if named.Exported && (a.tests || !named.InTest) {
			a.expose(named.Type)
		}
	}
	for _, t := range a.prog.Aliases {
		a.expose(t)
	}
}

// expose lets outside code have values of type t, its own included.
func (a *analysis) expose(t *model.Type) {
	if t == nil || a.exposed[t] {
		return
	}
	a.exposed[t] = true
	if held := a.heldOutside(t); held != nil {
		a.add(held, a.unknown) // it can assign any function to a variable of the type
	}
	for _, named := range a.mentioned(t) {
		a.expose(named.Type)
	}
	a.openMethods(t.Origin)
	st := a.structOf(t)
	if st != nil {
		how := Escape{Why: "other packages can have a " + model.ShortClass(Owner(t.Fields[0].Class))}
		if named := a.named[t.Origin]; named != nil {
			how.Pos = named.Pos
		}
		a.open(st.cell, how)
	} else if t.Origin != "" && !a.prog.Declares(t.Origin) {
		return // another package's type has ours as type arguments only
	}
	a.expose(t.Key)
	a.expose(t.Elem)
	for _, f := range t.Fields {
		if st == nil || f.Exported || f.Embedded {
			a.expose(f.Type)
		}
	}
}

// mentioned returns the package's declared types that the name of t has in it. The model
// keeps type arguments and parameter types nowhere else.
func (a *analysis) mentioned(t *model.Type) (list []*model.Named) {
	if !strings.Contains(t.Name, a.prog.Path+".") {
		return nil
	}
	separates := func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("*[](){},;<", r) }
	for word := range strings.FieldsFuncSeq(t.Name, separates) {
		if named := a.named[word]; named != nil {
			list = append(list, named)
		}
	}
	return list
}

func (a *analysis) openMethods(origin string) {
	for _, f := range a.methods[origin] {
		if f.Is(model.Exported) {
			a.openFunc(f)
		}
	}
}

// openFunc lets outside code call f.
func (a *analysis) openFunc(f *model.Func) {
	if a.isOpen[f] {
		return
	}
	a.isOpen[f] = true
	body := f.Body()
	if body == nil || !f.Is(model.Local|model.Synthetic) && len(body.Free) == 0 {
		return // it can touch only what outside code has anyway
	}
	fr := a.frameOf(body)
	a.seed(fr)
	for _, p := range body.Params {
		a.expose(p.Type)
	}
	for i, result := range body.Results {
		a.leak(operand{fr.results[i], result.Type}, Escape{Pos: f.Pos, Why: f.Short + " returns it"})
	}
}

// seed lets the parameters of a frame be anything.
func (a *analysis) seed(fr *frame) {
	for _, p := range fr.body.Params {
		if p.Type.Kind == model.Signature {
			a.add(fr.set(p), &node{kind: unknown, param: p})
		} else {
			a.add(fr.set(p), a.unknown)
		}
	}
}

// leak gives a value to outside code.
func (a *analysis) leak(v operand, how Escape) {
	a.expose(v.typ)
	rights, st := rightsOf(v.typ), a.structOf(v.typ.Deref())
	a.each(v.set, func(n *node) {
		a.leakNode(n, rights, how)
		if st != nil && n.kind == cell && n.typ.Kind == model.Opaque {
			a.add(st.outside, n) // generic code made it
		}
	})
}

// rightsOf returns what the holder of a value of type t can do to what it refers to.
func rightsOf(t *model.Type) Use {
	switch {
	case t.RecvOnly:
		return Read | Receive
	case t.SendOnly:
		return Read | Send | Close
	}
	return Any
}

func (a *analysis) leakNode(n *node, rights Use, how Escape) {
	switch n.kind {
	case unknown:
		n.shown = true
	case cell:
		a.open(n, how)
	case snapshot:
		a.show(n.of, how)
	case function:
		a.openFunc(n.fn)
	case box:
		if !n.shown {
			n.shown = true
			a.leakBox(n, how)
		}
	case channel, table:
		a.leakContainer(n, rights, how)
	}
}

func (a *analysis) leakBox(n *node, how Escape) {
	held := a.heldOutside(n.typ)
	if held == nil {
		a.leak(operand{n.holds, n.typ}, how)
		return
	}
	a.include(held, n.holds)
	a.each(n.holds, func(fn *node) { a.leakNode(fn, Any, how) })
}

// heldOutside returns the values that outside code may have of t, if that is an unexported
// function type with unexported methods only, or else nil. So long as it meets them only in
// interfaces, as it does options, it can make none of its own.
func (a *analysis) heldOutside(t *model.Type) *set {
	if t == nil || t.Kind != model.Signature || a.named[t.Origin] == nil || a.named[t.Origin].Exported {
		return nil
	}
	methods := a.methods[t.Origin]
	if len(methods) == 0 || slices.ContainsFunc(methods, func(f *model.Func) bool { return f.Is(model.Exported) }) {
		return nil
	}
	if a.sealed[t.Origin] == nil {
		a.sealed[t.Origin] = a.newSet(t)
	}
	return a.sealed[t.Origin]
}

func (a *analysis) leakContainer(n *node, rights Use, how Escape) {
	gained := rights &^ n.rights
	if gained == 0 {
		return
	}
	n.rights, n.escape = n.rights|rights, how
	if gained&Send != 0 {
		a.add(n.holds, a.unknown)
		a.add(n.keys, a.unknown)
	}
	if gained&Receive != 0 {
		a.leak(operand{n.holds, orAny(n.typ.Elem)}, how)
		a.leak(operand{n.keys, orAny(n.typ.Key)}, how)
	}
}

func orAny(t *model.Type) *model.Type {
	if t == nil {
		return anyType
	}
	return t
}

// open gives outside code the address of a cell.
func (a *analysis) open(n *node, how Escape) {
	if n.rights != 0 {
		return
	}
	n.rights, n.escape = Any, how
	if st := a.structOf(n.typ); st != nil {
		a.add(st.outside, n)
	}
	if !isAggregate(n.typ) {
		a.add(n.holds, a.unknown)
	}
	if !n.shown {
		n.shown = true
		a.leak(operand{n.holds, n.typ}, how)
	}
	a.inheritAll(n)
	a.addVisibleStructs(n)
}

// addVisibleStructs makes the parts of an open cell that are the package's structs, and
// that outside code can select. It may call their methods although no code here names them.
func (a *analysis) addVisibleStructs(n *node) {
	if n.typ.Kind == model.Array && a.structOf(innermost(n.typ)) != nil {
		a.part(n, element)
	}
	if n.typ.Kind != model.Struct {
		return
	}
	for i, f := range n.typ.Fields {
		if (f.Exported || f.Embedded) && a.structOf(innermost(f.Type)) != nil {
			a.part(n, &n.typ.Fields[i])
		}
	}
}

// show gives outside code a copy of what a cell holds.
func (a *analysis) show(n *node, how Escape) {
	if n.shown {
		return
	}
	n.shown, n.escape = true, how
	if st := a.structOf(n.typ); st != nil {
		a.add(st.cell.holds, snapshotOf(n))
	}
	a.leak(operand{n.holds, n.typ}, how)
	a.inheritAll(n)
}

// giveAway opens the whole object around a cell, unexported fields included.
func (a *analysis) giveAway(n *node, how Escape) {
	if n = n.root(); !n.raw {
		n.raw = true
		a.open(n, how)
		a.inheritAll(n)
	}
}

func (a *analysis) inheritAll(n *node) {
	for _, p := range n.parts {
		a.inherit(p)
	}
}

// inherit gives outside code as much of a part as it can reach from the cell around it.
func (a *analysis) inherit(p *node) {
	whole, f := p.parent, p.field
	if !whole.shown {
		return
	}
	st := a.declaring(f)
	if st != nil && whole.rights != 0 {
		a.add(st.outside, whole)
	} else if st != nil {
		a.add(st.cell.holds, snapshotOf(whole))
	}
	switch {
	case whole.raw && !p.raw:
		p.raw = true
		a.open(p, whole.escape)
		a.inheritAll(p)
	case st != nil && !f.Exported && !f.Embedded:
	case whole.rights == 0 || st != nil && !f.Exported && promotesByValue(f.Type):
		a.show(p, whole.escape)
	case st != nil && !f.Exported && !refers(f.Type) && !mayBeAggregate(f.Type) && a.named[f.Type.Origin] != nil:
		a.lendToMethods(p)
	default:
		a.open(p, whole.escape)
	}
}

// lendToMethods lets outside code call the methods that are promoted from an embedded
// number of one of the package's types. It can do nothing else with it.
func (a *analysis) lendToMethods(p *node) {
	a.add(a.embeddedOf(p.typ.Origin), p)
	for _, f := range a.methods[p.typ.Origin] {
		if body := f.Body(); body != nil && f.Is(model.Exported) && f.Recv.Kind == model.Pointer {
			a.add(a.frameOf(body).set(body.Params[0]), p)
		}
	}
}

// embeddedOf returns the set of the numbers of a type that are embedded in open structs.
func (a *analysis) embeddedOf(origin string) *set {
	if a.embedded[origin] == nil {
		a.embedded[origin] = new(set)
	}
	return a.embedded[origin]
}

// openEmbedded notes that a call runs the unexported method f on a value from outside,
// which may be a struct that promotes f from a number.
func (a *analysis) openEmbedded(f *model.Func, call *model.Instr) {
	if f.Recv.Kind == model.Pointer {
		how := Escape{Pos: call.Pos, Why: "other packages can have " + f.Short + " called on it"}
		a.each(a.embeddedOf(f.Recv.Elem.Origin), func(p *node) { a.open(p, how) })
	}
}

// promotesByValue reports whether the members promoted from an embedded field of type t
// are reached through its value, and not through its address.
func promotesByValue(t *model.Type) bool {
	return !t.Atomic && (t.Kind == model.Pointer || t.Kind == model.Interface)
}
