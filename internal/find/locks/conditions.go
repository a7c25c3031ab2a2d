package locks

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/find/locks/term"
)

// A condition says whether a term is other than false, nil or zero.
type condition struct {
	Term  term.Term
	Holds bool `json:",omitempty"`
}

// conditions is a conjunction, oldest first. Its methods never write to it.
type conditions []condition

const maxConditions = 64

// comparison names a comparison by an equivalent or opposite one in normal form.
func comparison(op token.Token, x, y term.Term) (t term.Term, same bool) {
	switch op {
	case token.EQL, token.NEQ:
		if x == term.Zero {
			x, y = y, x
		}
		if y == term.Zero {
			return x, op == token.NEQ
		}
		return term.Equal(x, y), op == token.EQL
	case token.GTR, token.LEQ:
		x, y = y, x
	}
	same = op == token.LSS || op == token.GTR
	if x == term.Zero && y.Op() == term.OpLen {
		return y, same
	}
	return term.Less(x, y), same
}

// eval returns the truth of t, if it is known.
func (cs conditions) eval(t term.Term) (holds, known bool) {
	switch {
	case t.IsNone() || t.IsVague():
		return false, false
	case t.IsConst():
		return t != term.Zero, true
	}
	for _, c := range cs {
		if c.Term == t {
			return c.Holds, true
		}
	}
	switch t.Op() {
	case term.OpEqual:
		return cs.equal(t.X(), t.Y())
	case term.OpLess:
		x, y, known := cs.numbers(t.X(), t.Y())
		return x < y, known
	}
	n, known := cs.number(t)
	return n != 0, known
}

func (cs conditions) equal(x, y term.Term) (holds, known bool) {
	if m, n, known := cs.numbers(x, y); known {
		return m == n, true
	}
	if x == y || x.IsConst() && y.IsConst() {
		return x == y, true
	}
	// It cannot equal two constants.
	return false, y.IsConst() && !cs.constant(x).IsNone()
}

// constant returns the constant that t is said to be, or the zero Term.
func (cs conditions) constant(t term.Term) term.Term {
	for _, c := range cs {
		if !c.Holds && c.Term == t {
			return term.Zero
		}
		if c.Holds && c.Term.Op() == term.OpEqual && c.Term.X() == t && c.Term.Y().IsConst() {
			return c.Term.Y()
		}
	}
	return term.Term{}
}

// number returns the integer that t is, if that is known.
func (cs conditions) number(t term.Term) (n int64, known bool) {
	switch t.Op() {
	case term.OpInt:
		return t.N(), true
	case term.OpLen, term.OpField:
		if t.X() == term.Zero {
			return 0, true
		}
	case term.OpArith:
		if n, known := cs.flags(t); known {
			return n, true
		}
	}
	c := cs.constant(t)
	return c.N(), c.Op() == term.OpInt
}

func (cs conditions) numbers(x, y term.Term) (m, n int64, known bool) {
	if m, known = cs.number(x); known {
		n, known = cs.number(y)
	}
	return m, n, known
}

// flags computes the operations on sets of flags. Sums are left alone, since what
// counts in a loop is a number in its first round only.
func (cs conditions) flags(t term.Term) (n int64, known bool) {
	x, y, known := cs.numbers(t.X(), t.Y())
	switch token.Token(t.N()) {
	case token.AND:
		return x & y, known
	case token.OR:
		return x | y, known
	case token.AND_NOT:
		return x &^ y, known
	}
	return 0, false
}

// assume adds c, and reports whether that is consistent.
func (cs conditions) assume(c condition) (conditions, bool) {
	if holds, known := cs.eval(c.Term); known || c.Term.IsVague() {
		return cs, !known || holds == c.Holds
	}
	if len(cs) >= maxConditions {
		// The oldest often say why a lock is held, and the newest are about to be used.
		return slices.Concat(cs[:maxConditions/2], cs[maxConditions/2+1:], conditions{c}), true
	}
	return append(append(make(conditions, 0, len(cs)+1), cs...), c), true
}

// shared returns what cs and ds agree on.
func (cs conditions) shared(ds conditions) conditions {
	common := 0
	for common < min(len(cs), len(ds)) && cs[common] == ds[common] {
		common++
	}
	rest := without(cs[common:], func(c condition) bool { return !slices.Contains(ds[common:], c) })
	if common+len(rest) == len(cs) {
		return cs
	}
	return append(cs[:common:common], rest...)
}

func (cs conditions) contradicts(ds conditions) bool {
	return slices.ContainsFunc(ds, func(d condition) bool {
		holds, known := cs.eval(d.Term)
		return known && holds != d.Holds
	})
}

// outward returns what cs says about the arguments and about the memory on entry,
// and what it says about the memory that was written since.
func (cs conditions) outward() (when, sets conditions) {
	for _, c := range cs {
		switch op := c.Term.Op(); {
		case c.Term.IsLocal() || op == term.OpReleased || op == term.OpWritten:
		case op == term.OpInitial:
			when = append(when, condition{c.Term.X(), c.Holds})
		case cs.wrote(c.Term.Subject()):
			sets = append(sets, c)
		default:
			when = append(when, c)
		}
	}
	return when.trimmed(), sets
}

func (cs conditions) wrote(t term.Term) bool {
	return slices.ContainsFunc(cs, func(c condition) bool { return c.Term.Op() == term.OpWritten && c.Term.X() == t })
}

// trimmed returns at most maxWhen of cs. It favours those on the arguments themselves,
// which callers are the likeliest to contradict.
func (cs conditions) trimmed() conditions {
	if len(cs) <= maxWhen {
		return cs
	}
	cs = slices.Clone(cs)
	slices.SortStableFunc(cs, func(c, d condition) int { return c.Term.Loads() - d.Term.Loads() })
	return cs[:maxWhen:maxWhen]
}

func (c condition) isOnResult() bool { return c.Term.HasResult() }

// saysResultIsSet reports whether cs says that result i is not zero.
func (cs conditions) saysResultIsSet(i int) bool {
	return slices.Contains(cs, condition{term.Result(i), true})
}
