package views

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// inferred returns what a proof adds to the written directives. Those that do
// not belong on the type end in a comment that says where they go.
func (p *prover) inferred(o *outline) []string {
	if p.pointee != nil {
		return nil // hundreds of clauses, which would tell a reader nothing
	}
	var lines []string
	add := func(format string, args ...any) {
		if line := "//verify:" + fmt.Sprintf(format, args...); !slices.Contains(lines, line) {
			lines = append(lines, line)
		}
	}
	for _, a := range slices.Concat(p.atoms, o.added) {
		if a.decl == nil {
			names, params := newNamer(p.protocol), []string(nil)
			for _, v := range a.params {
				params = append(params, names.name(v)+" "+strings.ToLower(v.Sort().String()))
			}
			add("view %s(%s)", a.name, strings.Join(params, ", "))
		}
	}
	for i, c := range o.constraints {
		// The written constraints come first. A mutex directive has no Expr either.
		if written := i < len(p.constraints); written && c.decl.Expr == nil || !written && c.body != smt.True {
			for _, text := range p.showConstraint(c) {
				add("constraint %s", text)
			}
		}
	}
	for _, f := range p.unit.Funcs {
		if c := p.contracts[f]; c != nil {
			p.showContract(c, add)
		}
	}
	for _, n := range p.nodes {
		if len(o.frames[n]) == 0 || !slices.Equal(n.in.terms(), n.out.terms()) || !p.isMethod(n.at.Func().Outermost()) {
			continue
		}
		if text, ok := showView(o.arriving(n)); ok {
			word, pos := "assert", n.at.Pos
			if loop := loopOpenedBy(n.at); loop != nil {
				word, pos = "invariant", loop.Pos
			}
			add("%s %s // above %s", word, text, pos)
		}
	}
	return lines
}

// loopOpenedBy returns the loop in whose header at is the first call, or nil.
func loopOpenedBy(at *model.Instr) *model.Loop {
	for _, loop := range at.Block.Body.Loops {
		if loop.Header == at.Block && !slices.ContainsFunc(at.Block.Instrs[:at.Seq], (*model.Instr).IsCall) {
			return loop
		}
	}
	return nil
}

func (p *prover) showContract(c *contract, add func(string, ...any)) {
	if a := c.takes; a != nil {
		var args []string
		for _, v := range c.fn.Body().Params[1 : 1+len(a.params)] {
			args = append(args, v.Name)
		}
		add("requires %s(%s) // on %s", a.name, strings.Join(args, ", "), c.fn)
	}
	for _, a := range c.gives {
		var args []string
		for _, r := range c.fn.Body().Results[:len(a.params)] {
			args = append(args, cmp.Or(r.Name, "result"))
		}
		text := fmt.Sprintf("%s(%s)", a.name, strings.Join(args, ", "))
		if c.try {
			text = "(result ==> " + text + ")"
		}
		add("ensures %s // on %s", text, c.fn)
	}
}

// maxSpeltCounts bounds the counts of a constraint that are spelt out as zero.
const maxSpeltCounts = 3

// showConstraint spells c. A written count is at least one, so each way in which
// counts may be zero takes a line of its own.
func (p *prover) showConstraint(c *constraint) []string {
	names := newNamer(p.protocol)
	var atoms, lines []string
	for i, s := range c.slots {
		text := fmt.Sprintf("%s(%s)", s.atom.name, names.list(s.args))
		if s.count != smt.Int(1) {
			text += "^" + names.expr(s.count, 0)
		}
		atoms = append(atoms, text)
		if s.orNone && len(c.slots) <= maxSpeltCounts {
			without := &constraint{slots: slices.Delete(slices.Clone(c.slots), i, i+1)}
			if without.body = smt.Subst(c.body, map[smt.Term]smt.Term{s.count: smt.Int(0)}); without.body != smt.True {
				lines = append(lines, p.showConstraint(without)...)
			}
		}
	}
	return append(lines, cmp.Or(strings.Join(atoms, " * "), "emp")+" ==> "+names.expr(c.body, 0))
}

// showView spells a view over locals, if each has a name in the source.
func showView(v view) (string, bool) {
	names := &namer{names: map[smt.Term]string{}}
	for _, local := range smt.Vars(v.terms()...) {
		if names.names[local] = displayName(local); names.names[local] == "" {
			return "", false
		}
	}
	var items []string
	for _, it := range v {
		text := fmt.Sprintf("%s(%s)", it.atom.name, names.list(it.args))
		if it.cond != smt.True {
			text = fmt.Sprintf("(%s ==> %s)", names.expr(it.cond, 0), text)
		}
		items = append(items, text)
	}
	return strings.Join(items, " * "), true
}

// A namer spells terms as Go expressions, and keeps their variables apart.
type namer struct {
	names map[smt.Term]string
	taken map[string]bool
}

func newNamer(p *protocol) *namer {
	n := &namer{map[smt.Term]string{}, map[string]bool{}}
	for _, c := range p.cells {
		n.names[c.term] = c.term.Name()
	}
	for _, f := range p.named.Type.Fields {
		n.taken[f.Name] = true
	}
	return n
}

func (n *namer) name(v smt.Term) string {
	if n.names[v] == "" {
		name := displayName(v)
		for i := 2; n.taken[name]; i++ {
			name = fmt.Sprint(displayName(v), i)
		}
		n.names[v], n.taken[name] = name, true
	}
	return n.names[v]
}

func (n *namer) list(terms []smt.Term) string {
	var list []string
	for _, t := range terms {
		list = append(list, n.expr(t, 0))
	}
	return strings.Join(list, ", ")
}

// Go's levels of precedence.
const (
	precOr = 1 + iota
	precAnd
	precCompare
	precAdd
	precMul
	precUnary
)

// expr spells t as an operand at the given level of precedence.
func (n *namer) expr(t smt.Term, level int) string {
	args := t.Args()
	join := func(op string, prec int, args ...smt.Term) string {
		var list []string
		for _, a := range args {
			list = append(list, n.expr(a, prec+1))
		}
		text := strings.ReplaceAll(strings.Join(list, op), "+ -", "- ")
		if prec < level {
			return "(" + text + ")"
		}
		return text
	}
	if choice := firstChoice(t); t.Sort() == smt.SortBool && !choice.IsZero() {
		return n.expr(split(t, choice), level)
	}
	switch t.Op() {
	case smt.OpVar:
		return n.name(t)
	case smt.OpNot:
		if inner := args[0]; inner.Op() == smt.OpEq && firstChoice(inner).IsZero() {
			return join(" != ", precCompare, balance(inner)...)
		}
		return "!" + n.expr(args[0], precUnary)
	case smt.OpAnd:
		return join(" && ", precAnd, args...)
	case smt.OpOr:
		return join(" || ", precOr, args...)
	case smt.OpEq:
		return join(" == ", precCompare, balance(t)...)
	case smt.OpLe:
		return join(" <= ", precCompare, balance(t)...)
	case smt.OpLt:
		return join(" < ", precCompare, balance(t)...)
	case smt.OpAdd:
		return join(" + ", precAdd, args...)
	case smt.OpMul:
		return join("*", precMul, args...)
	case smt.OpDiv, smt.OpMod:
		return n.euclidean(t)
	}
	return t.Name()
}

// euclidean spells a division that rounds down, or its remainder.
func (n *namer) euclidean(t smt.Term) string {
	args := t.Args()
	x, d := n.expr(args[0], precUnary), args[1].BigValue()
	switch {
	case d != nil && d.Sign() > 0 && int(d.TrailingZeroBits()) == d.BitLen()-1 && t.Op() == smt.OpDiv:
		return fmt.Sprintf("(%s >> %d)", x, d.BitLen()-1)
	case d != nil && d.Sign() > 0 && int(d.TrailingZeroBits()) == d.BitLen()-1:
		return fmt.Sprintf("(%s & %s)", x, smt.Sub(args[1], smt.Int(1)).Name())
	}
	y := n.expr(args[1], precUnary)
	mod := fmt.Sprintf("((%s%%%s + %[2]s) %% %[2]s)", x, y)
	if t.Op() == smt.OpMod {
		return mod
	}
	return fmt.Sprintf("((%s - %s) / %s)", x, mod, y)
}

// balance returns the sides of a comparison with no negative summand.
func balance(t smt.Term) []smt.Term {
	args := t.Args()
	if args[0].Sort() == smt.SortBool {
		return args
	}
	summands := []smt.Term{smt.Sub(args[0], args[1])}
	if summands[0].Op() == smt.OpAdd {
		summands = summands[0].Args()
	}
	var left, right []smt.Term
	for _, s := range summands {
		factor := s
		if s.Op() == smt.OpMul {
			factor = s.Args()[0]
		}
		if n := factor.BigValue(); n != nil && n.Sign() < 0 {
			right = append(right, smt.Neg(s))
		} else {
			left = append(left, s)
		}
	}
	return []smt.Term{smt.Add(left...), smt.Add(right...)}
}

// firstChoice returns an if-then-else that t is or compares, or the zero Term.
func firstChoice(t smt.Term) smt.Term {
	if t.Op() == smt.OpIte {
		return t
	}
	for _, a := range t.Args() {
		if a.Sort() == smt.SortInt {
			if choice := firstChoice(a); !choice.IsZero() {
				return choice
			}
		}
	}
	return smt.Term{}
}

// split rewrites t by cases on a choice within it, since Go has no such operator.
func split(t, choice smt.Term) smt.Term {
	args := choice.Args()
	return smt.Or(smt.And(args[0], smt.Replace(t, choice, args[1])), smt.And(smt.Not(args[0]), smt.Replace(t, choice, args[2])))
}
