package views

import (
	"go/token"
	"math/big"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// A scope turns the expressions of one directive into terms. Their arithmetic
// is that of the integers.
type scope struct {
	*protocol
	decl   *unit.Directive
	lookup func(e *spec.Expr) smt.Term // a Var or Result; the zero Term if it is not known
}

func sortOf(e *spec.Expr) smt.Sort {
	if e.Sort == spec.Bool {
		return smt.SortBool
	}
	return smt.SortInt
}

// constraint translates a constraint directive.
func (p *protocol) constraint(d *unit.Directive) *constraint {
	s := scope{p, d, func(e *spec.Expr) smt.Term { return patternVar(e.Name, sortOf(e)) }}
	c := &constraint{decl: d}
	for _, e := range d.Atoms {
		count := smt.Int(1)
		if e.Op == spec.Counted {
			e, count = e.Args[0], s.term(e.Args[1])
		}
		c.slots = append(c.slots, slot{atom: p.atom(e.Name), args: s.terms(e.Args), count: count})
	}
	if d.Expr != nil {
		c.body = s.term(d.Expr)
	}
	return c
}

// view translates the conjunction of some directives.
func (p *protocol) view(directives []*unit.Directive, lookup func(*unit.Directive, *spec.Expr) smt.Term) view {
	var v view
	for _, d := range directives {
		s := scope{protocol: p, decl: d, lookup: func(e *spec.Expr) smt.Term { return lookup(d, e) }}
		v = s.collect(v, d.Expr, smt.True)
	}
	return v
}

func (s scope) collect(v view, e *spec.Expr, cond smt.Term) view {
	switch e.Op {
	case spec.Emp:
		return v
	case spec.Star:
		return s.collect(s.collect(v, e.Args[0], cond), e.Args[1], cond)
	case spec.Implies:
		return s.collect(v, e.Args[1], smt.And(cond, s.term(e.Args[0])))
	case spec.Atom:
		return v.with(item{atom: s.atom(e.Name), args: s.terms(e.Args), cond: cond})
	}
	giveUp(s.decl.Pos, "%s is not a view; write emp, an atom, V * V or (cond ==> V)", e.Text)
	return nil
}

func (s scope) terms(list []*spec.Expr) []smt.Term {
	terms := make([]smt.Term, len(list))
	for i, e := range list {
		terms[i] = s.term(e)
	}
	return terms
}

func (s scope) term(e *spec.Expr) smt.Term {
	t := s.translate(e)
	if t.IsZero() {
		giveUp(s.decl.Pos, "the proof cannot follow the value of %s; name an integer or boolean field, parameter or local", e.Text)
	}
	return t
}

func (s scope) translate(e *spec.Expr) smt.Term {
	switch e.Op {
	case spec.Const:
		switch e.Sort {
		case spec.Bool:
			return smt.Bool(e.Int != 0)
		case spec.Int:
			return smt.Int(e.Int)
		case spec.Uint:
			return smt.Big(new(big.Int).SetUint64(uint64(e.Int)))
		}
	case spec.Nil:
		return smt.Int(0)
	case spec.Var, spec.Result:
		return s.lookup(e)
	case spec.Shared, spec.Select, spec.Index:
		return s.shared(e, "")
	case spec.Convert:
		return s.convert(e)
	case spec.Implies:
		return smt.Implies(s.term(e.Args[0]), s.term(e.Args[1]))
	case spec.Unary:
		switch x := s.term(e.Args[0]); {
		case e.Tok == token.NOT:
			return smt.Not(x)
		case e.Tok == token.SUB:
			return smt.Neg(x)
		case e.Sort == spec.Int:
			return complement(x)
		}
	case spec.Binary:
		x, y := s.term(e.Args[0]), s.term(e.Args[1])
		if e.Tok == token.MUL {
			return smt.Mul(x, y)
		}
		return operate(e.Tok, x, y, e.Args[0].Sort == spec.Uint)
	}
	return smt.Term{}
}

// convert translates a conversion. To 32 or 64 bits it takes a value that is not negative
// to fit, as a counter does, unless that comes from a wider field.
func (s scope) convert(e *spec.Expr) smt.Term {
	x, to := s.term(e.Args[0]), &model.Type{Kind: model.Int, Bits: uint8(e.Int), Unsigned: e.Sort == spec.Uint}
	narrows := slices.ContainsFunc(s.cells, func(c *cell) bool {
		return c.typ.Bits > to.Bits && slices.Contains(smt.Vars(x), c.term)
	})
	switch {
	case narrows || to.Bits < 32:
		return truncate(x, to).term
	case to.Unsigned && e.Args[0].Sort == spec.Int:
		return scalar{term: x, bits: to.Bits, loose: true}.exact()
	}
	return x
}

// shared returns the cell that e followed by suffix names. An element beyond
// the ends of an array is zero.
func (s scope) shared(e *spec.Expr, suffix string) smt.Term {
	if t := s.fieldOfNode(e, suffix); !t.IsZero() {
		return t
	}
	switch e.Op {
	case spec.Shared:
		if i, ok := s.byPath[e.Name+suffix]; ok && !s.cells[i].hidden() {
			return s.cells[i].term
		}
	case spec.Select:
		return s.shared(e.Args[0], "."+e.Name+suffix)
	case spec.Index:
		index := s.term(e.Args[1])
		var choices []smt.Term
		for i := int64(0); ; i++ {
			t := s.shared(e.Args[0], indexPath("", i)+suffix)
			if t.IsZero() {
				break
			}
			choices = append(choices, t)
		}
		if len(choices) > 0 {
			t := smt.Model{}.Eval(choices[0])
			for i, choice := range slices.Backward(choices) {
				t = smt.Ite(smt.Eq(index, smt.Int(int64(i))), choice, t)
			}
			return t
		}
	}
	return smt.Term{}
}

// fieldOfNode returns the field that suffix names, if e is a node in a constraint.
func (s scope) fieldOfNode(e *spec.Expr, suffix string) smt.Term {
	i := slices.IndexFunc(s.nodeFields(), func(f *cell) bool { return "."+f.path == suffix && !f.hidden() })
	if i < 0 || s.decl.Word != spec.Constraint {
		return smt.Term{}
	}
	node := s.translate(e)
	holdsNode := func(c *cell) bool { return s.mayLink(c.typ) && c.term.Name() == node.Name() }
	if node.IsZero() || e.Op != spec.Var && !slices.ContainsFunc(slices.Concat(s.cells, s.nodeFields()), holdsNode) {
		return smt.Term{}
	}
	return s.pointee.fields[i].of(node)
}

// before returns the precondition of a call with the given arguments, the
// receiver first.
func (p *protocol) before(c *contract, args []smt.Term) view {
	v := p.view(c.requires, callScope(args, nil))
	if a := c.takes; a != nil {
		v = v.with(item{atom: a, args: args[1 : 1+len(a.params)], cond: smt.True})
	} else if c.spare != nil {
		v = v.with(item{atom: c.spare, args: args[1:2], cond: smt.True})
	}
	return v
}

// handed returns the precondition of a method that has no parameters.
func (p *protocol) handed(c *contract) view { return p.before(c, []smt.Term{{}}) }

// after returns the postcondition of a call.
func (p *protocol) after(c *contract, args, results []smt.Term) view {
	v := p.view(c.ensures, callScope(args, results))
	succeeds := smt.Bool(len(c.gives) > 0)
	if c.try {
		succeeds = results[len(results)-1]
		if succeeds.Sort() == smt.SortInt {
			succeeds = smt.Ne(succeeds, smt.Int(0))
		}
	}
	tokens := results
	if c.spare != nil {
		tokens = args[1:2]
		v = v.with(item{atom: c.spare, args: tokens, cond: smt.Not(succeeds)})
	}
	for _, a := range c.gives {
		v = v.with(item{atom: a, args: tokens[:len(a.params)], cond: succeeds})
	}
	return v
}

func callScope(args, results []smt.Term) func(*unit.Directive, *spec.Expr) smt.Term {
	return func(d *unit.Directive, e *spec.Expr) smt.Term {
		if e.Op == spec.Result {
			return results[e.Int]
		}
		if i := slices.Index(d.Params, e.Name); i > 0 {
			return args[i]
		}
		return smt.Term{}
	}
}
