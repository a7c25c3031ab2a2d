package share

import (
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
)

// Anywhere returns every place, known or not.
func (s *Info) Anywhere() Places { return Places{s, append([]*node{s.a.unknown}, s.a.places...)} }

// Intersect returns the memory that is in both p and q: of two places of which one is
// inside the other, the inner one.
func (p Places) Intersect(q Places) Places {
	c := collector{}
	if p.Unknown() && q.Unknown() {
		c.add(p.s.a.unknown)
	}
	for _, pair := range [][2]Places{{p, q}, {q, p}} {
		outer, isUnknown := collector{}, pair[1].Unknown()
		for _, n := range pair[1].nodes {
			outer.add(n)
		}
		for _, n := range pair[0].places() {
			if outer.encloses(n) || isUnknown && (n.isInOpen() || openPart(n) != nil) {
				c.add(n)
			}
		}
	}
	return Places{p.s, c.nodes}
}

func (c *collector) encloses(n *node) bool {
	return n != nil && (c.seen[n] || c.encloses(n.parent))
}

// isInOpen reports whether outside code has n, or something around it.
func (n *node) isInOpen() bool { return n != nil && (n.rights != 0 || n.parent.isInOpen()) }

// Escaped returns those of the places that outside code has, and so can pass to the package.
func (p Places) Escaped() Places {
	return Places{p.s, slices.DeleteFunc(slices.Clone(p.nodes), func(n *node) bool { return n.kind != unknown && n.rights == 0 })}
}

// Inherits reports whether one of the places may start out in a state that no write to
// it shows: the places are copied while in use, are made from other memory by append
// or a conversion, or are filled from a struct that outside code has made.
func (p Places) Inherits() bool {
	makers, _ := p.Makers()
	if slices.ContainsFunc(makers, func(in *model.Instr) bool { return !isAllocation(in) }) {
		return true
	}
	if slices.ContainsFunc(p.Accesses(Copy), func(x Access) bool { return !x.Initial }) {
		return true
	}
	isCopy := func(x Access) bool { return x.Prim == model.CopySlice && x.Extent == Enclosing }
	if writes := p.accesses(Write); slices.ContainsFunc(writes, isCopy) || slices.ContainsFunc(writes, storesLock) {
		return true
	}
	inherited := p.s.inherited()
	return slices.ContainsFunc(p.Paths(), func(path []string) bool {
		return slices.ContainsFunc(path, func(class string) bool { return inherited[class] || p.s.isFilledFromOutside(class) })
	})
}

type inheritedKey struct{ *Info }

// inherited returns the classes of the fields that get values by no load or store: those of
// a struct that is converted from another type, or that a call copies to be its receiver.
func (s *Info) inherited() map[string]bool {
	return model.Cached(s.a.prog, inheritedKey{s}, func() map[string]bool {
		classes := map[string]bool{}
		for _, body := range s.a.bodies {
			if recv := body.Func.Recv; recv != nil && recv.Kind == model.Struct {
				addOwnFields(classes, recv, nil)
			}
			for in := range body.Instrs() {
				if in.Op == model.OpCopy && in.Dst.Type.Kind == model.Struct {
					addOwnFields(classes, in.Dst.Type, in.Args[0].Type.Fields)
				}
			}
		}
		return classes
	})
}

// addOwnFields adds the classes of the fields of t that are not among those of another struct.
func addOwnFields(classes map[string]bool, t *model.Type, other []model.Field) {
	for i, f := range t.Fields {
		if i >= len(other) || other[i].Class != f.Class {
			classes[f.Class] = true
		}
	}
}

// Allocations returns the instructions that make what is stored in the places, and whether
// each store is of a new allocation that no other store, nor another run of it, gets too.
// Then no two of the places refer to the same thing, unless a struct around them is copied.
func (p Places) Allocations() (makers []*model.Instr, ok bool) {
	if _, open := p.Outside(Write); open {
		return nil, false
	}
	for _, x := range p.Accesses(Write) {
		if x.Extent == Enclosing && x.Initial {
			continue // it moves what another store has put in a struct
		}
		if x.Instr.Op != model.OpStore || !collectFresh(x.Instr.Args[1], x.Instr, 0, &makers) {
			return nil, false
		}
	}
	return makers, true
}

// collectFresh adds the makers of v, and reports whether v is new and is kept by keeper alone.
func collectFresh(v *model.Value, keeper *model.Instr, depth int, makers *[]*model.Instr) bool {
	def := v.Def
	if def == nil || flow.Reaches(keeper, keeper, def) || slices.ContainsFunc(v.Uses(), func(in *model.Instr) bool {
		return in != keeper && !staysLocal(in, v)
	}) {
		return false
	}
	switch {
	case isAllocation(def):
		*makers = append(*makers, def)
		return true
	case def.Op == model.OpCopy || def.Op == model.OpSlice:
		return collectFresh(def.Args[0], def, depth, makers)
	case def.Op != model.OpCall || def.IsDynamic() || def.Prim() != model.NoPrim || def.Callee.Body() == nil || depth == maxCalls:
		return false
	}
	for in := range def.Callee.Body().Instrs() {
		if in.Op == model.OpReturn && !collectFresh(in.Args[0], in, depth+1, makers) {
			return false
		}
	}
	return true
}

// staysLocal reports whether in uses v without passing it on.
func staysLocal(in *model.Instr, v *model.Value) bool {
	switch in.Op {
	case model.OpFieldAddr, model.OpIndexAddr, model.OpRecv:
		return true
	case model.OpSend:
		return in.Args[1] != v
	}
	return isAccess(in) && !slices.Contains(in.Args[1:], v)
}

// storesLock reports whether x assigns a lock or an atomic that may have been used elsewhere.
func storesLock(x Access) bool {
	if x.Instr.Op != model.OpStore || x.Extent == Enclosing {
		return false
	}
	v := x.Instr.Args[1]
	return (v.Type.Kind.IsSync() || v.Type.Atomic) && !v.IsZero()
}
