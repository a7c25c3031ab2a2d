package smt

import (
	"fmt"
	"strings"
)

var opNames = [...]string{
	OpNot: "not", OpAnd: "and", OpOr: "or", OpIte: "ite", OpEq: "=", OpLe: "<=",
	OpLt: "<", OpAdd: "+", OpMul: "*", OpDiv: "div", OpMod: "mod",
}

// String returns t as an S-expression, for tests and debugging.
func (t Term) String() string {
	if t.IsZero() {
		return "<none>"
	}
	parts := []string{t.Name() + opNames[t.Op()]}
	for _, a := range t.Args() {
		parts = append(parts, a.String())
	}
	if len(parts) == 1 {
		return parts[0]
	}
	return "(" + strings.Join(parts, " ") + ")"
}

// A script is SMT-LIB text in the making. Variables and functions are numbered
// in order of occurrence, so no name from a user's program reaches Z3, and
// questions that differ in names alone have the same text.
type script struct {
	strings.Builder
	symbols map[string]string // by signature
}

// signature identifies a variable or function: its name, then the part of its
// declaration that follows the name.
func signature(t Term) (key, sorts string) {
	var params []string
	for _, a := range t.Args() {
		params = append(params, a.Sort().String())
	}
	sorts = fmt.Sprintf("(%s) %v", strings.Join(params, " "), t.Sort())
	return fmt.Sprint(t.Op(), sorts, t.Name()), sorts
}

// symbol returns the script's name for a variable or an applied function.
func (s *script) symbol(t Term) (name string, isNew bool) {
	key, _ := signature(t)
	if name, ok := s.symbols[key]; ok {
		return name, false
	}
	if s.symbols == nil {
		s.symbols = map[string]string{}
	}
	name = fmt.Sprint("x", len(s.symbols))
	s.symbols[key] = name
	return name, true
}

// declare declares the variable or applied function t, once.
func (s *script) declare(t Term) {
	if name, isNew := s.symbol(t); isNew {
		_, sorts := signature(t)
		fmt.Fprintf(s, "(declare-fun %s %s)\n", name, sorts)
	}
}

// term writes t, naming its repeated subterms so that the text grows with the
// number of distinct ones.
func (s *script) term(t Term) {
	uses := map[Term]int{}
	var order []Term
	Walk(func(u Term) {
		args := u.Args()
		for _, a := range args {
			uses[a]++
		}
		if len(args) > 0 {
			order = append(order, u)
		}
	}, t)
	named := map[Term]string{}
	for _, u := range order {
		if uses[u] > 1 {
			name := fmt.Sprint("t", len(named))
			fmt.Fprintf(s, "(let ((%s ", name)
			s.tree(u, named)
			s.WriteString(")) ")
			named[u] = name
		}
	}
	s.tree(t, named)
	s.WriteString(strings.Repeat(")", len(named)))
}

func (s *script) tree(t Term, named map[Term]string) {
	if name, ok := named[t]; ok {
		s.WriteString(name)
		return
	}
	head := opNames[t.Op()]
	switch t.Op() {
	case OpConst:
		head = t.Name()
		if digits, negative := strings.CutPrefix(head, "-"); negative {
			head = "(- " + digits + ")"
		}
	case OpVar, OpApply:
		head, _ = s.symbol(t)
	}
	args := t.Args()
	if len(args) == 0 {
		s.WriteString(head)
		return
	}
	s.WriteString("(" + head)
	for _, a := range args {
		s.WriteByte(' ')
		s.tree(a, named)
	}
	s.WriteByte(')')
}
