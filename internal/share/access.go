package share

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A Use is a set of ways to touch a place.
type Use uint16

// The uses.
const (
	Read    Use = 1 << iota // load it, atomically or not; look into a map; take the length of a map or channel
	Write                   // store to it, atomically or not; change a map
	Copy                    // duplicate a struct, an array or an atomic, with any lock in it
	Lock                    // lock it in either mode, or try to
	Unlock                  // unlock it in either mode
	Send                    // send on a channel
	Receive                 // receive from a channel
	Close                   // close a channel
	Sync                    // call a method of a WaitGroup, Cond, Once, Pool or sync.Map

	Any = 1<<iota - 1
)

// An Extent says how what an instruction touches lies to the place that was asked about.
type Extent uint8

// The extents.
const (
	Exact     Extent = iota
	Enclosing        // a struct or array around the place
	Part             // a field or element of the place
)

// An Access is an instruction that may touch a place.
type Access struct {
	Instr  *model.Instr
	Use    Use
	Extent Extent

	// Prim is the primitive that acts. It differs from Instr.Prim() if that is reached
	// through an interface, a function value or Cond.Wait.
	Prim model.Prim

	// Addr is the operand of Instr that leads to the place. It is nil if none does directly.
	Addr *model.Value

	// Initial says that no other code can have seen the place yet; see Info.Initialises.
	Initial bool
}

// A record is an access to whatever a set turns out to hold.
type record struct {
	in     *model.Instr
	prim   model.Prim
	addr   *model.Value
	places *set
	use    Use
	whole  *model.Type // of the values that it loads or stores, if it does
}

func (a *analysis) record(r record) {
	if r.places != nil {
		a.records = append(a.records, &r)
	}
}

func (a *analysis) indexAccesses() {
	for _, r := range a.records {
		for _, n := range r.places.nodes {
			if n.isPlace() {
				n.accesses = append(n.accesses, r)
			}
		}
	}
}

// Accesses returns, in source order, the instructions that may use one of the places in one
// of these ways. A read, write or copy of a struct around a place counts, and so does any
// use of a part.
func (p Places) Accesses(use Use) []Access {
	list := p.accesses(use)
	for i := range list {
		list[i].Initial = p.s.isInitial(list[i].Instr, list[i].Addr)
	}
	slices.SortStableFunc(list, func(x, y Access) int { return x.Instr.Pos.Compare(y.Instr.Pos) })
	return list
}

func (p Places) accesses(use Use) (list []Access) {
	p.s.indexAccesses()
	seen := map[Access]bool{}
	add := func(n *node, use Use, extent Extent) {
		for _, r := range n.accesses {
			x := Access{Instr: r.in, Use: r.use, Extent: extent, Prim: r.prim, Addr: r.addr}
			if r.use&use != 0 && !seen[x] {
				seen[x] = true
				list = append(list, x)
			}
		}
	}
	var addParts func(*node)
	addParts = func(n *node) {
		for _, part := range n.parts {
			add(part, use, Part)
			addParts(part)
		}
	}
	for _, n := range p.places() {
		add(n, use, Exact)
		addParts(n)
		for outer := n.parent; outer != nil; outer = outer.parent {
			add(outer, use&(Read|Write|Copy), Enclosing)
		}
	}
	return list
}

// Constant reports whether the places keep their values once other code can see them.
func (p Places) Constant() bool {
	if _, open := p.Outside(Write); open {
		return false
	}
	return !slices.ContainsFunc(p.accesses(Write), func(x Access) bool { return !p.s.isInitial(x.Instr, x.Addr) })
}

// Owns reports whether the places are the only ones that refer to what they refer to.
// All code that reaches that then starts from one of them, or from its maker.
func (p Places) Owns() bool {
	held := p.Contents()
	_, escapes := held.Outside(Any)
	return !escapes && held.Holders().Within(p)
}
