package lower

import (
	"fmt"
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
	"github.com/concvet/concvet/rgcore"
)

// This file covers the loops that halve or double: a binary search, or a walk up or down a heap.
// A positive number that at least halves loses a bit, and one that at least doubles gains one.

// maxScaled is how many variables of one loop are looked at.
const maxScaled = 4

// isScaled reports whether a variable is multiplied or divided on the way to its next value v.
func isScaled(v *model.Value, header *model.Block, seen map[*model.Value]bool) bool {
	in := v.Def
	if in == nil || seen[v] || !isSized(v.Type) || in.Op == model.OpPhi && in.Block == header {
		return false
	}
	seen[v] = true
	switch in.Op {
	case model.OpBinary:
		if slices.Contains([]token.Token{token.MUL, token.QUO, token.SHL, token.SHR}, in.Tok) || in.Args[0] == in.Args[1] {
			return true
		}
	case model.OpCall: // such as parent(i)
		if in.IsDynamic() || in.Callee.Body() == nil || len(in.Callee.Body().Blocks) > 1 {
			return false
		}
		in = in.Callee.Body().Blocks[0].Last()
	case model.OpPhi, model.OpCopy, model.OpConvert, model.OpSlice:
	default:
		return false
	}
	return slices.ContainsFunc(in.Args, func(arg *model.Value) bool { return arg != nil && isScaled(arg, header, seen) })
}

// isSized reports whether t is an integer, or has a length that counts as one.
func isSized(t *model.Type) bool {
	return t.Kind == model.Int || t.Kind == model.Slice || t.Kind == model.String
}

// A gauge is the number x-y+plus, or the size of x alone, whose bits a norm counts. X and y index variables.
type gauge struct {
	norm    int
	x, y    int // y is -1 for none
	plus    int64
	doubles bool // the norm counts the bits that it has yet to gain
}

// scaled returns the indices of the variables that are multiplied or divided.
func (r *run) scaled(variables []*model.Value) (indices []int) {
	for i, v := range variables {
		if r.shapeOf(r.top().block.Body).scaled[v] && len(indices) < maxScaled {
			indices = append(indices, i)
		}
	}
	return indices
}

func (r *run) gauges(variables []*model.Value) (gauges []gauge) {
	scaled := r.scaled(variables)
	for _, x := range scaled {
		gauges = append(gauges, gauge{x: x, y: -1}, gauge{x: x, y: -1, doubles: true})
		for _, y := range scaled {
			if x != y { // either end of a range may lie inside it or outside
				gauges = append(gauges, gauge{x: x, y: y, plus: -1}, gauge{x: x, y: y}, gauge{x: x, y: y, plus: 1})
			}
		}
	}
	for i, g := range gauges {
		gauges[i].norm = r.variableNorm(variables[g.x], fmt.Sprint("scale", g))
	}
	return gauges
}

// mostBits is how many the difference of two integers can have.
const mostBits = 65

func (r *run) resetGauges(variables []*model.Value) {
	for _, g := range r.gauges(variables) {
		r.reset(g.norm, rgcore.Const(mostBits))
	}
}

func (g gauge) of(l *symbolic.Linear, values []*term) smt.Term {
	if g.y < 0 {
		x := l.Value(values[g.x])
		if g.doubles {
			return x
		}
		return smt.Max(x, smt.Neg(x))
	}
	return smt.Add(smt.Sub(l.Value(values[g.x]), l.Value(values[g.y])), smt.Int(g.plus))
}

// scale notes that the variables go from old to next. For each that is scaled it returns the
// range to which the new value is shown to keep, since the next round needs that not to wrap.
func (r *run) scale(variables []*model.Value, old, next []*term) map[*model.Value]symbolic.Interval {
	scaled := r.scaled(variables)
	if len(scaled) == 0 || slices.ContainsFunc(scaled, func(i int) bool { return old[i] == nil }) {
		r.resetGauges(variables)
		return nil
	}
	old, next = r.sizes(variables, old), r.sizes(variables, next)
	l, twice := r.facts.Linear(), func(x smt.Term) smt.Term { return smt.Mul(smt.Int(2), x) }
	for _, g := range r.gauges(variables) {
		switch from, to := g.of(l, old), g.of(l, next); {
		case g.doubles && l.Proves(smt.And(smt.Ge(from, smt.Int(0)), smt.Gt(to, from), smt.Ge(to, twice(from)))),
			!g.doubles && l.Proves(smt.And(smt.Gt(from, smt.Int(0)), smt.Le(twice(to), from))):
			r.lower(g.norm)
		case from != to:
			r.reset(g.norm, rgcore.Const(mostBits))
		}
	}
	ranges := map[*model.Value]symbolic.Interval{}
	for _, i := range scaled {
		ranges[variables[i]] = rangeOf(l, l.Value(next[i]))
	}
	return ranges
}

// sizes returns the values, with its length in the place of each slice and string.
func (r *run) sizes(variables []*model.Value, values []*term) []*term {
	values = slices.Clone(values)
	for _, i := range r.scaled(variables) {
		if t := variables[i].Type; t.Kind != model.Int {
			values[i] = r.length(values[i], t)
		}
	}
	return values
}

func rangeOf(l *symbolic.Linear, x smt.Term) symbolic.Interval {
	within := symbolic.Int.Range()
	for least := int64(-1); least <= 1 && l.Proves(smt.Ge(x, smt.Int(least))); least++ {
		within.Lo = least
	}
	if l.Proves(smt.Le(x, symbolic.Longest)) {
		within.Hi = symbolic.MaxLen
	}
	return within
}

// confine notes that the variable t, or the length of the slice t, lies in a range.
func (r *run) confine(t *term, within symbolic.Interval) {
	if t.Op == symbolic.Slice {
		t = t.Args[2]
	}
	if !t.IsVariable() || t.Width.Bits == 0 {
		return
	}
	have := t.Width.Range()
	if within.Lo > have.Lo {
		r.facts = r.facts.With(r.tb.Not(r.tb.Less(t, r.tb.Const(within.Lo, t.Width))))
	}
	if within.Hi < have.Hi {
		r.facts = r.facts.With(r.tb.Not(r.tb.Less(r.tb.Const(within.Hi, t.Width), t)))
	}
}
