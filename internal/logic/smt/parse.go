package smt

import (
	"fmt"
	"maps"
	"math/big"
	"strings"
)

// A sexpr is an atom or a list in Z3's output.
type sexpr struct {
	atom string
	list []sexpr
}

var spaceParens = strings.NewReplacer("(", " ( ", ")", " ) ")

// parseSexprs returns the S-expressions of text. It need not know strings,
// quoted symbols or comments: no answer to a script holds one.
func parseSexprs(text string) ([]sexpr, error) {
	open := [][]sexpr{nil}
	for _, token := range strings.Fields(spaceParens.Replace(text)) {
		e := sexpr{atom: token}
		switch token {
		case "(":
			open = append(open, nil)
			continue
		case ")":
			if len(open) == 1 {
				return nil, errUnreadable
			}
			e, open = sexpr{list: open[len(open)-1]}, open[:len(open)-1]
		}
		open[len(open)-1] = append(open[len(open)-1], e)
	}
	if len(open) != 1 {
		return nil, errUnreadable
	}
	return open[0], nil
}

var errUnreadable = fmt.Errorf("%w: its answer cannot be read", ErrUnknown)

// definitions returns the functions that a model defines, by symbol. One whose
// body is not a Term, because it has a quantifier, maps to the zero Definition.
func definitions(text string) (map[string]Definition, error) {
	exprs, err := parseSexprs(text)
	if err != nil || len(exprs) != 1 {
		return nil, errUnreadable
	}
	defs := map[string]Definition{}
	for _, e := range exprs[0].list {
		if len(e.list) != 5 || e.list[0].atom != "define-fun" {
			continue
		}
		var def Definition
		scope := map[string]Term{}
		for i, p := range e.list[2].list {
			if len(p.list) != 2 {
				return nil, errUnreadable
			}
			sort := SortInt
			if p.list[1].atom == "Bool" {
				sort = SortBool
			}
			def.Params = append(def.Params, Var(fmt.Sprint("#", i), sort))
			scope[p.list[0].atom] = def.Params[i]
		}
		def.Body = e.list[4].term(scope)
		defs[e.list[1].atom] = def
	}
	return defs, nil
}

// term converts e, or returns the zero Term.
func (e sexpr) term(scope map[string]Term) Term {
	if len(e.list) == 0 {
		if n, ok := new(big.Int).SetString(e.atom, 10); ok {
			return Big(n)
		}
		if e.atom == "true" || e.atom == "false" {
			return Bool(e.atom == "true")
		}
		return scope[e.atom]
	}
	head, rest := e.list[0].atom, e.list[1:]
	switch {
	case head == "!" && len(rest) > 0:
		return rest[0].term(scope)
	case head == "let" && len(rest) == 2:
		inner := map[string]Term{}
		maps.Copy(inner, scope)
		for _, b := range rest[0].list {
			if len(b.list) != 2 {
				return Term{}
			}
			inner[b.list[0].atom] = b.list[1].term(scope)
		}
		return rest[1].term(inner)
	}
	args := make([]Term, len(rest))
	for i, a := range rest {
		if args[i] = a.term(scope); args[i].IsZero() {
			return Term{}
		}
	}
	return operate(head, args)
}

var binaryOps = map[string]func(a, b Term) Term{
	"=": Eq, "distinct": Ne, "xor": Ne, "=>": Implies, "<=": Le, "<": Lt, ">=": Ge, ">": Gt,
	"-": Sub, "*": Mul, "div": Div, "mod": Mod,
}

func operate(op string, args []Term) Term {
	switch {
	case op == "and":
		return And(args...)
	case op == "or":
		return Or(args...)
	case op == "+":
		return Add(args...)
	case op == "not" && len(args) == 1:
		return Not(args[0])
	case op == "-" && len(args) == 1:
		return Neg(args[0])
	case op == "ite" && len(args) == 3:
		return Ite(args[0], args[1], args[2])
	case binaryOps[op] != nil && len(args) == 2:
		return binaryOps[op](args[0], args[1])
	}
	return Term{}
}
