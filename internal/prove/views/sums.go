package views

import (
	"fmt"
	"maps"
	"math/big"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
)

// addSums adds a constraint for each cell that counts atoms: one that each step
// changes by as much as it changes a weighted sum of the atoms held. Other
// goroutines may hold more, so atoms of each sign give a bound of their own.
func (p *prover) addSums(o *outline, sim *simulation) {
	for _, c := range p.cells {
		if !c.tracked() || c.term.Sort() != smt.SortInt || c.typ.Kind.IsSync() {
			continue
		}
		weights := sim.weights(o, c)
		for _, sign := range []int64{1, -1} {
			atoms := slices.DeleteFunc(slices.Concat(p.atoms, o.added), func(a *atom) bool { return weights[a]*sign <= 0 })
			if !sim.sawTwo(o, atoms) || slices.ContainsFunc(atoms, func(a *atom) bool { return len(a.params) > 0 && !slices.Contains(o.added, a) }) {
				continue
			}
			sum := &constraint{}
			rest, total := c.term, smt.Int(0)
			for i, a := range atoms {
				k := patternVar(fmt.Sprint("k", i+1), smt.SortInt)
				sum.slots = append(sum.slots, slot{atom: p.tally(o, a), count: k, orNone: true})
				rest, total = smt.Sub(rest, smt.Mul(smt.Int(weights[a]), k)), smt.Add(total, k)
			}
			sum.sums = []smt.Term{rest, total}
			o.constraints = append(o.constraints, sum)
		}
	}
}

// tally returns an atom without parameters that is held wherever a is.
func (p *prover) tally(o *outline, a *atom) *atom {
	if len(a.params) == 0 {
		return a
	}
	t := &atom{name: freshName(a.name, slices.Concat(p.atoms, o.added))}
	o.added = append(o.added, t)
	for n, v := range o.frames {
		if len(v) > 0 && v[0].atom == a {
			o.frames[n] = v.with(item{t, nil, smt.True})
		}
	}
	return t
}

// sawTwo reports whether some world holds more than one of the atoms.
func (s *simulation) sawTwo(o *outline, atoms []*atom) bool {
	return len(atoms) > 0 && slices.ContainsFunc(s.worlds, func(w *world) bool {
		return len(slices.DeleteFunc(slices.Clone(s.held(w, o.frames)), func(h holding) bool { return !slices.Contains(atoms, h.atom) })) > 1
	})
}

// A transfer is what an edge does to the number of each atom, and to a cell.
type transfer struct {
	atoms  map[*atom]int64
	change int64
	varies bool // the change to the cell does
}

// weights returns how much each atom adds to a cell, or nil if no weights fit.
func (s *simulation) weights(o *outline, c *cell) map[*atom]int64 {
	var transfers []*transfer
	byEdge := map[*edge][]*transfer{}
	for _, w := range s.worlds {
		if e := w.edge; !e.born && e.to.at != nil {
			t := &transfer{atoms: map[*atom]int64{}, change: clamp(new(big.Int).Sub(w.cells[c.term], w.previous.cells[c.term]))}
			for _, h := range s.eval.holdings(o.leaving(e.from), w.values) {
				t.atoms[h.atom]--
			}
			for _, h := range s.eval.holdings(o.arriving(e.to), w.locals) {
				t.atoms[h.atom]++
			}
			if i := slices.IndexFunc(byEdge[e], func(u *transfer) bool { return maps.Equal(t.atoms, u.atoms) }); i >= 0 {
				byEdge[e][i].varies = byEdge[e][i].varies || byEdge[e][i].change != t.change
			} else {
				byEdge[e], transfers = append(byEdge[e], t), append(transfers, t)
			}
		}
	}
	weights := map[*atom]int64{}
	for size := -1; size != len(weights); {
		size = len(weights)
		for _, t := range transfers {
			rest, unknown := t.change, []*atom(nil)
			for a, n := range t.atoms {
				if w, ok := weights[a]; ok || n == 0 {
					rest -= w * n
				} else {
					unknown = append(unknown, a)
				}
			}
			switch {
			case t.varies:
			case len(unknown) == 1:
				weights[unknown[0]] = rest / t.atoms[unknown[0]]
			case len(unknown) == 0 && rest != 0:
				return nil
			}
		}
	}
	return weights
}
