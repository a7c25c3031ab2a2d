package share

import "slices"

// Part returns the field with the given name of each of the places, or for "[]" their
// elements. Unlike a class, it leaves out the same field of structs that lie elsewhere.
func (p Places) Part(name string) Places {
	c := collector{}
	for _, n := range p.nodes {
		if n.kind == unknown {
			c.add(n)
		} else if part := n.byName[name]; part != nil {
			c.add(part)
		}
	}
	return Places{p.s, c.nodes}
}

// Shares reports whether p and q have the very same known place in common.
func (p Places) Shares(q Places) bool {
	return slices.ContainsFunc(p.places(), func(n *node) bool { return slices.Contains(q.nodes, n) })
}
