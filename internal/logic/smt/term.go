package smt

import (
	"math/big"
	"slices"
	"strconv"
	"unique"
)

// A Sort is the type of a term.
type Sort uint8

// The sorts.
const (
	SortBool Sort = iota
	SortInt
)

// String returns the sort's name in SMT-LIB.
func (s Sort) String() string {
	if s == SortBool {
		return "Bool"
	}
	return "Int"
}

// An Op is the operator at the root of a term.
type Op uint8

// The operators.
const (
	OpConst Op = iota
	OpVar
	OpApply // an uninterpreted function, or a relation of Horn clauses
	OpNot
	OpAnd
	OpOr
	OpIte
	OpEq
	OpLe
	OpLt
	OpAdd
	OpMul
	OpDiv // Euclidean
	OpMod // Euclidean
	opList
)

// A Term is an integer or boolean expression. Terms of equal structure are
// equal under ==, and may be map keys. The zero Term is no expression.
type Term struct{ h unique.Handle[node] }

// A node must be comparable to be interned, so operands form a linked list of
// opList nodes, and a constant is held as its decimal text.
type node struct {
	op         Op
	sort       Sort
	name       string
	head, tail Term
}

// The boolean constants.
var (
	True  = build(OpConst, SortBool, "true")
	False = build(OpConst, SortBool, "false")
)

func build(op Op, sort Sort, name string, args ...Term) Term {
	n := node{op: op, sort: sort, name: name}
	if len(args) > 0 {
		n.head = args[0]
		for _, a := range slices.Backward(args[1:]) {
			n.tail = Term{unique.Make(node{op: opList, head: a, tail: n.tail})}
		}
	}
	return Term{unique.Make(n)}
}

// Var returns the variable of the given name, which may be any text.
func Var(name string, sort Sort) Term { return build(OpVar, sort, name) }

// IntVar returns the integer variable of the given name.
func IntVar(name string) Term { return Var(name, SortInt) }

// BoolVar returns the boolean variable of the given name.
func BoolVar(name string) Term { return Var(name, SortBool) }

// Int returns an integer constant.
func Int(n int64) Term { return build(OpConst, SortInt, strconv.FormatInt(n, 10)) }

// Big returns an integer constant.
func Big(n *big.Int) Term { return build(OpConst, SortInt, n.String()) }

// Bool returns [True] or [False].
func Bool(b bool) Term {
	if b {
		return True
	}
	return False
}

// Apply applies an uninterpreted function, of which nothing is known but that
// equal arguments give equal results. In a [Clause] it applies a relation.
func Apply(name string, result Sort, args ...Term) Term {
	return build(OpApply, result, name, args...)
}

// IsZero reports whether t is the zero Term. It is false of Int(0).
func (t Term) IsZero() bool { return t == Term{} }

// Op returns the operator at the root of t.
func (t Term) Op() Op { return t.h.Value().op }

// Sort returns the sort of t.
func (t Term) Sort() Sort { return t.h.Value().sort }

// Name returns the name of a variable or applied function, or the text of a
// constant.
func (t Term) Name() string { return t.h.Value().name }

// Args returns the operands of t in a new slice.
func (t Term) Args() []Term {
	var args []Term
	for n := t.h.Value(); !n.head.IsZero(); n = n.tail.h.Value() {
		args = append(args, n.head)
		if n.tail.IsZero() {
			break
		}
	}
	return args
}

// BigValue returns the value of an integer constant, and nil for other terms.
func (t Term) BigValue() *big.Int {
	if t.Op() != OpConst || t.Sort() != SortInt {
		return nil
	}
	n, _ := new(big.Int).SetString(t.Name(), 10)
	return n
}

// Int64 returns the value of t if it is an integer constant that fits.
func (t Term) Int64() (int64, bool) {
	if n := t.BigValue(); n != nil && n.IsInt64() {
		return n.Int64(), true
	}
	return 0, false
}

// Walk visits each distinct subterm of the terms once, operands first.
func Walk(visit func(Term), terms ...Term) {
	seen := map[Term]bool{}
	var walk func(Term)
	walk = func(t Term) {
		if seen[t] {
			return
		}
		seen[t] = true
		for _, a := range t.Args() {
			walk(a)
		}
		visit(t)
	}
	for _, t := range terms {
		walk(t)
	}
}

// Vars returns the variables of the terms, in order of first occurrence.
func Vars(terms ...Term) []Term {
	var vars []Term
	Walk(func(t Term) {
		if t.Op() == OpVar {
			vars = append(vars, t)
		}
	}, terms...)
	return vars
}

// Rewrite rebuilds t from the leaves up, simplifying as it goes. Each variable
// and application, its arguments already rebuilt, is replaced by f of it.
func Rewrite(t Term, f func(Term) Term) Term {
	done := map[Term]Term{}
	var rewrite func(Term) Term
	rewrite = func(t Term) Term {
		if r, ok := done[t]; ok {
			return r
		}
		r, args, changed := t, t.Args(), false
		for i, a := range args {
			args[i] = rewrite(a)
			changed = changed || args[i] != a
		}
		if changed {
			r = t.with(args)
		}
		if op := t.Op(); op == OpVar || op == OpApply {
			r = f(r)
		}
		done[t] = r
		return r
	}
	return rewrite(t)
}

// Subst replaces variables of t, all at once.
func Subst(t Term, values map[Term]Term) Term {
	return Rewrite(t, func(t Term) Term {
		if v, ok := values[t]; ok {
			return v
		}
		return t
	})
}

// Replace replaces each occurrence of the subterm old in t.
func Replace(t, old, with Term) Term {
	done := map[Term]Term{old: with}
	Walk(func(u Term) {
		if u == old {
			return
		}
		if args := u.Args(); len(args) > 0 {
			for i, a := range args {
				args[i] = done[a]
			}
			done[u] = u.with(args)
		} else {
			done[u] = u
		}
	}, t)
	return done[t]
}

// with applies the operator of t to other operands.
func (t Term) with(args []Term) Term {
	switch t.Op() {
	case OpNot:
		return Not(args[0])
	case OpAnd:
		return And(args...)
	case OpOr:
		return Or(args...)
	case OpIte:
		return Ite(args[0], args[1], args[2])
	case OpEq:
		return Eq(args[0], args[1])
	case OpLe:
		return Le(args[0], args[1])
	case OpLt:
		return Lt(args[0], args[1])
	case OpAdd:
		return Add(args...)
	case OpMul:
		return Mul(args[0], args[1])
	case OpDiv:
		return Div(args[0], args[1])
	case OpMod:
		return Mod(args[0], args[1])
	}
	return Apply(t.Name(), t.Sort(), args...)
}
