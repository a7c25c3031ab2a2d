package share

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

const (
	// maxMakers is how many allocations of one of the package's structs are told apart.
	// Any more share the cell of the type, which keeps the sets small. So it is with the
	// places that put one in an interface, and with arrays of bytes.
	maxMakers = 8

	// maxDepth bounds the nesting of parts. Only cells of unknown type can reach it.
	maxDepth = 12
)

// A structType is what is known of one of the package's own struct types.
type structType struct {
	cell    *node // the values that outside code makes, and those of surplus makers
	outside *set  // the cells of this type that a pointer from outside may refer to
	array   *set  // an unknown array of them
	makers  int
	boxes   int
}

// structOf returns the record of t if it is one of the package's structs, else nil.
func (a *analysis) structOf(t *model.Type) *structType {
	if t.Kind != model.Struct || len(t.Fields) == 0 {
		return nil
	}
	return a.declaring(&t.Fields[0])
}

// declaring returns the record of the struct that has the field, if it is the package's.
func (a *analysis) declaring(f *model.Field) *structType {
	st, ok := a.structs[f.Class]
	if ok {
		return st
	}
	if owner := Owner(f.Class); a.prog.Declares(f.Class) {
		if st = a.structs[owner]; st == nil {
			st = a.newStructType(owner)
			a.structs[owner] = st
		}
	}
	a.structs[f.Class] = st
	return st
}

func (a *analysis) newStructType(owner string) *structType {
	t := anyType
	if named := a.named[owner]; named != nil {
		t = named.Type
	}
	st := &structType{cell: a.newPlace(cell, t, nil)}
	st.outside = a.only(st.cell)
	st.array = a.only(&node{kind: unknown, elements: st.outside})
	return st
}

// newSet returns a set for the values of type t.
func (a *analysis) newSet(t *model.Type) *set {
	if !refers(t) {
		return nil
	}
	s := new(set)
	if t.Kind != model.Pointer && t.Kind != model.Slice {
		return s
	}
	if st := a.structOf(innermost(t.Elem)); st == nil {
		return s
	} else if t.Kind == model.Pointer && t.Elem.Kind == model.Struct {
		s.forUnknown = st.outside
	} else {
		s.forUnknown = st.array
	}
	return s
}

func (a *analysis) newPlace(k kind, t *model.Type, maker *model.Instr) *node {
	n := &node{kind: k, typ: t, maker: maker}
	if refers(t) {
		n.holds = new(set)
	}
	a.places = append(a.places, n)
	return n
}

// allocate returns the cell for what an OpAlloc makes.
func (a *analysis) allocate(in *model.Instr) *node {
	if st := a.structOf(in.Type); st != nil {
		if st.makers++; st.makers > maxMakers {
			return st.cell
		}
	}
	return a.newObject(in.Type, in)
}

func (a *analysis) newObject(t *model.Type, maker *model.Instr) *node {
	if t.Kind != model.Array || t.Elem.Name != "uint8" {
		return a.newPlace(cell, t, maker)
	}
	if len(a.bytes) == maxMakers {
		maker = nil
	}
	if len(a.bytes) <= maxMakers {
		a.bytes = append(a.bytes, a.newPlace(cell, t, maker))
	}
	return a.bytes[len(a.bytes)-1]
}

// newArray returns the cell for the array under the slice that in makes.
func (a *analysis) newArray(in *model.Instr) *node {
	t := anyType
	if elem := in.Dst.Type.Elem; elem != nil {
		t = &model.Type{Kind: model.Array, Name: "[...]" + elem.Name, Elem: elem}
	}
	return a.newObject(t, in)
}

// global returns the set that holds the address of a package variable.
func (a *analysis) global(v *model.Value) *set {
	s := a.globals[v.Name]
	if s == nil {
		n := a.newPlace(cell, v.Type.Elem, nil)
		a.classify(n, v.Name)
		s = a.only(n)
		a.globals[v.Name] = s
		if !a.prog.Declares(v.Name) {
			a.open(n, Escape{Why: "it belongs to another package"})
		}
	}
	return s
}

func (a *analysis) classify(n *node, class string) {
	if class != "" && !slices.Contains(n.classes, class) {
		n.classes = append(n.classes, class)
		a.classes[class] = append(a.classes[class], n)
	}
}

// part returns a field or the elements of a cell. Fields go by name, which conversions
// keep. It returns nil if the cell has no such part: shared code has mixed up two types.
func (a *analysis) part(n *node, f *model.Field) *node {
	p := n.byName[f.Name]
	if p == nil {
		own := partOf(n.typ, f)
		if own == nil {
			return nil
		}
		if n.depth() == maxDepth {
			a.giveAway(n, Escape{Why: "it is nested too deeply"})
			return a.unknown
		}
		p = a.newPart(n, own)
	}
	a.classify(p, f.Class)
	return p
}

// partOf returns f as a cell of type t has it, or nil.
func partOf(t *model.Type, f *model.Field) *model.Field {
	switch {
	case t.Kind == model.Opaque:
		blurred := *f
		blurred.Type = anyType
		return &blurred
	case f == items || f == itemKeys:
		return f
	case f == element && t.Kind == model.Array:
		return &model.Field{Name: f.Name, Type: t.Elem, Exported: true}
	}
	if i := slices.IndexFunc(t.Fields, func(own model.Field) bool { return own.Name == f.Name }); i >= 0 {
		return &t.Fields[i]
	}
	return nil
}

func (a *analysis) newPart(n *node, f *model.Field) *node {
	p := a.newPlace(cell, f.Type, nil)
	p.parent, p.field = n, f
	if n.byName == nil {
		n.byName = map[string]*node{}
	}
	n.parts, n.byName[f.Name] = append(n.parts, p), p
	a.classify(p, f.Class)
	if f.Name == element.Name {
		f = element
		for _, class := range n.classes {
			a.classify(p, class+"[]")
		}
	}
	a.project(p.holds, n.holds, f)
	a.inherit(p)
	return p
}

// address makes dst refer to the part f of all that base refers to.
func (a *analysis) address(dst, base *set, f *model.Field) {
	a.each(base, func(n *node) {
		switch n.kind {
		case cell:
			if p := a.part(n, f); p != nil {
				a.add(dst, p)
			}
			if n.typ.Kind == model.Opaque {
				a.add(n.asStruct(), snapshotOf(n))
			}
		case unknown:
			if f != element {
				n = a.unknown
			}
			a.add(dst, n)
			a.include(dst, n.elements)
		}
	})
}

// parts returns the set of the part f of all that base refers to.
func (a *analysis) parts(base *set, f *model.Field) *set {
	s := new(set)
	a.address(s, base, f)
	return s
}

// project makes dst hold the part f of the struct or array values in src.
func (a *analysis) project(dst, src *set, f *model.Field) {
	if dst == nil {
		return
	}
	from := func(whole *node) {
		if p := a.part(whole, f); p != nil {
			a.read(dst, p)
		}
	}
	a.each(src, func(n *node) {
		switch st := a.declaring(f); {
		case n.kind == snapshot:
			from(n.of)
		case n.kind == unknown && st != nil:
			a.each(st.outside, from)
		case n.kind == unknown:
			a.add(dst, a.unknown)
		}
	})
}

// read makes dst hold the value of n.
func (a *analysis) read(dst *set, n *node) {
	switch {
	case n.kind == unknown:
		a.add(dst, a.unknown)
	case n.kind != cell:
	case isAggregate(n.typ):
		a.add(dst, snapshotOf(n))
	case n.typ.Kind == model.Opaque:
		a.include(dst, n.holds)
		a.include(dst, n.asStruct())
	default:
		a.include(dst, n.holds)
	}
}

// asStruct returns a set that holds the snapshot of a cell of unknown type, once code takes
// the address of a part. Until then the cell only passes on what is stored in it. Giving it
// parts sooner would multiply them, since generic code stores values of many types in one cell.
func (n *node) asStruct() *set {
	if n.addressed == nil {
		n.addressed = new(set)
	}
	return n.addressed
}

func snapshotOf(n *node) *node {
	if n.snapshot == nil {
		n.snapshot = &node{kind: snapshot, typ: n.typ, of: n}
	}
	return n.snapshot
}

// load makes dst hold the values at the addresses in addr.
func (a *analysis) load(dst, addr *set) {
	if dst != nil {
		a.each(addr, func(n *node) { a.read(dst, n) })
	}
}

// loaded returns the set of the values at the addresses in addr.
func (a *analysis) loaded(addr *set) *set {
	s := new(set)
	a.load(s, addr)
	return s
}

// put lets the places of kind k in dst hold a value.
func (a *analysis) put(dst *set, k kind, v operand, in *model.Instr) {
	a.each(dst, func(n *node) {
		if n.kind == k {
			a.include(n.holds, v.set)
		} else if n.kind == unknown {
			n.shown = true
			a.leak(v, Escape{Pos: in.Pos, Why: "it is stored where other packages can reach it"})
		}
	})
}

// take makes dst hold what the channels or maps in src do.
func (a *analysis) take(dst, src *set, k kind) {
	if dst == nil {
		return
	}
	a.each(src, func(n *node) {
		if n.kind == k {
			a.include(dst, n.holds)
		} else if n.kind == unknown {
			a.add(dst, a.unknown)
		}
	})
}
