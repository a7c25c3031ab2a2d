package share

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// Places is a set of locations, channels and maps. If it stands for values it also has
// the functions and the dynamic types among them.
type Places struct {
	s     *Info
	nodes []*node
}

// A collector gathers nodes, each once.
type collector struct {
	nodes []*node
	seen  map[*node]bool
}

func (c *collector) add(n *node) bool {
	if c.seen[n] {
		return false
	}
	if c.seen == nil {
		c.seen = map[*node]bool{}
	}
	c.seen[n] = true
	c.nodes = append(c.nodes, n)
	return true
}

// addSet adds the nodes of s, and what the boxes among them hold.
func (c *collector) addSet(s *set) {
	if s == nil {
		return
	}
	for _, n := range s.nodes {
		if c.add(n) && n.kind == box {
			c.addSet(n.holds)
		}
	}
}

// places returns the nodes of p that are locations, channels or maps.
func (p Places) places() []*node {
	return slices.DeleteFunc(slices.Clone(p.nodes), func(n *node) bool { return !n.isPlace() })
}

// IsEmpty reports whether p has no location, known or unknown.
func (p Places) IsEmpty() bool { return !p.Unknown() && !slices.ContainsFunc(p.nodes, (*node).isPlace) }

// Unknown reports whether p may include something that outside code has made or holds.
func (p Places) Unknown() bool {
	return slices.ContainsFunc(p.nodes, func(n *node) bool { return n.kind == unknown })
}

// Union returns the places that are in p or q.
func (p Places) Union(q Places) Places {
	c := collector{}
	for _, n := range slices.Concat(p.nodes, q.nodes) {
		c.add(n)
	}
	return Places{p.s, c.nodes}
}

// Outside reports whether outside code can itself use one of the places in one of these
// ways, and how it gets there. What it does by calling the package is among the Accesses.
//
// For one of the package's structs it says that outside code has the address, with which
// that can reach exported fields and methods only.
func (p Places) Outside(use Use) (Escape, bool) {
	for _, n := range p.nodes {
		if n.isPlace() && n.rights&use != 0 {
			return n.escape, true
		}
	}
	for _, n := range p.nodes {
		if part := openPart(n); part != nil {
			return part.escape, true
		}
	}
	if p.Unknown() {
		return Escape{Why: "it may come from another package"}, true
	}
	return Escape{}, false
}

// openPart returns a part of n, at any depth, whose address outside code has.
func openPart(n *node) *node {
	for _, part := range n.parts {
		if part.rights != 0 {
			return part
		}
		if inner := openPart(part); inner != nil {
			return inner
		}
	}
	return nil
}

// Contents returns what the places may hold: in any field or element of a struct or array,
// as messages of a channel, or as keys and values of a map.
func (p Places) Contents() Places {
	var found, visited collector
	var visit func(*node)
	visit = func(n *node) {
		if !visited.add(n) {
			return
		}
		if n.rights&Write != 0 && isAggregate(n.typ) && p.s.a.structOf(n.typ) == nil && refers(n.typ) {
			found.add(p.s.a.unknown)
		}
		start := len(found.nodes)
		found.addSet(n.holds)
		found.addSet(n.keys)
		for _, held := range found.nodes[start:] {
			if held.kind == snapshot {
				visit(held.of)
			}
		}
		for _, part := range n.parts {
			visit(part)
		}
	}
	for _, n := range p.nodes {
		if n.kind == unknown {
			found.add(p.s.a.unknown)
		} else if n.kind == snapshot {
			visit(n.of)
		} else if n.isPlace() {
			visit(n)
		}
	}
	return Places{p.s, found.nodes}
}

// Holders returns the locations, channels and maps that may hold a reference to one of the
// places or to a part of one, in an interface too. Outside code may have more.
func (p Places) Holders() Places {
	p.s.indexHolders()
	c := collector{}
	var visit func(*node)
	visit = func(n *node) {
		for _, holder := range n.holders {
			c.add(holder)
		}
		for _, part := range n.parts {
			visit(part)
		}
	}
	for _, n := range p.places() {
		visit(n)
	}
	return Places{p.s, c.nodes}
}

func (a *analysis) indexHolders() {
	for _, holder := range a.places {
		c := collector{}
		c.addSet(holder.holds)
		c.addSet(holder.keys)
		for _, n := range c.nodes {
			if n.isPlace() {
				n.holders = append(n.holders, holder)
			}
		}
	}
}

// Meets reports whether p and q have a known place in common, or one inside the other.
func (p Places) Meets(q Places) bool {
	others := q.places()
	return slices.ContainsFunc(p.places(), func(n *node) bool {
		return slices.ContainsFunc(others, func(m *node) bool { return n.isInside(m) || m.isInside(n) })
	})
}

// Overlaps reports whether p and q may share memory, in an unknown place too.
func (p Places) Overlaps(q Places) bool {
	_, pIsOut := p.Outside(Any)
	_, qIsOut := q.Outside(Any)
	return p.Meets(q) || p.Unknown() && qIsOut || q.Unknown() && pIsOut || p.encloses(q) || q.encloses(p)
}

// Within reports whether every place of p is known, and is one of q or a part of one.
func (p Places) Within(q Places) bool {
	return !p.Unknown() && !slices.ContainsFunc(p.places(), func(n *node) bool {
		return !slices.ContainsFunc(q.nodes, n.isInside)
	})
}

// Paths returns, for each known place, the classes from its object down to it, with "[]"
// for a step to the elements of an array. It is empty for a whole allocated object.
func (p Places) Paths() [][]string {
	var paths [][]string
	for _, n := range p.places() {
		var path []string
		for ; n.parent != nil; n = n.parent {
			if n.field.Class == "" {
				path = append(path, n.field.Name)
			} else {
				path = append(path, n.field.Class)
			}
		}
		path = append(path, n.classes...)
		slices.Reverse(path)
		if !slices.ContainsFunc(paths, func(other []string) bool { return slices.Equal(path, other) }) {
			paths = append(paths, path)
		}
	}
	return paths
}

// Makers returns the instructions that allocate the places, or the objects around them, and
// whether those are all. A package variable has none, and nor has what outside code makes.
func (p Places) Makers() (makers []*model.Instr, complete bool) {
	complete = !p.Unknown()
	for _, n := range p.places() {
		if maker := n.root().maker; maker == nil {
			complete = false
		} else if !slices.Contains(makers, maker) {
			makers = append(makers, maker)
		}
	}
	return makers, complete
}

// Funcs returns the functions among the values, and whether there can be no others.
func (p Places) Funcs() (funcs []*model.Func, complete bool) {
	for _, n := range p.nodes {
		if n.kind == function {
			funcs = append(funcs, n.fn)
		}
	}
	return funcs, !p.Unknown()
}

// Types returns the dynamic types of the interfaces among the values, and whether there
// can be no others.
func (p Places) Types() (types []*model.Type, complete bool) {
	complete = !p.Unknown()
	for _, n := range p.nodes {
		if n.kind == box && !slices.Contains(types, n.typ) {
			types = append(types, n.typ)
			complete = complete && !(n.typ.Generic && n.typ.Deref().Origin == "")
		}
	}
	return types, complete
}
