package channels

import (
	"go/token"
	"slices"
	"strconv"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
)

// A term names a value so that two loads of one variable are the same.
type term struct {
	root *model.Value // nil for a package variable
	path string
}

func termOf(v *model.Value) term {
	p := model.PathOf(v)
	if in := p.Root.DefinedBy(model.OpExtract); in != nil && len(p.Steps) == 0 {
		return element(in.Args[0], in.Index)
	}
	if !p.Root.IsLocal() {
		return term{path: p.Key()}
	}
	return term{p.Root, p.Key()}
}

func element(tuple *model.Value, index int) term { return term{tuple, "#" + strconv.Itoa(index)} }

// resultOf returns the term for one of the results of a call.
func resultOf(call *model.Instr, index int) term {
	if call.Dst.Type.Kind == model.Tuple {
		return element(call.Dst, index)
	}
	return termOf(call.Dst)
}

// A constant is a number, a string or a truth value. The zero one is also nil.
type constant struct {
	n int64
	s string
}

// A fact says that a term equals a constant, or does not.
type fact struct {
	term  term
	value constant
	equal bool
}

// facts are what a path has shown. They are shared, and never changed in place.
type facts []fact

func (k facts) with(x fact) facts {
	if slices.Contains(k, x) {
		return k
	}
	return append(slices.Clip(k), x)
}

func (k facts) without(drop func(fact) bool) facts {
	if !slices.ContainsFunc(k, drop) {
		return k
	}
	return slices.DeleteFunc(slices.Clone(k), drop)
}

// test splits a condition: it holds if the subject equals value, or else if it does not.
func test(cond *model.Value) (subject *model.Value, value constant, equal bool) {
	if not := cond.DefinedBy(model.OpUnary); not != nil && not.Tok == token.NOT {
		subject, value, equal = test(not.Args[0])
		return subject, value, !equal
	}
	if in := cond.DefinedBy(model.OpBinary); in != nil && (in.Tok == token.EQL || in.Tok == token.NEQ) {
		for i, c := range in.Args {
			if c.Kind == model.Const {
				return in.Args[1-i], constant{c.Int, c.Str}, in.Tok == token.EQL
			}
		}
	}
	return cond, constant{}, false
}

// decide returns the value of a condition, if it is known.
func (k facts) decide(cond *model.Value) (holds, known bool) {
	subject, value, equal := test(cond)
	for _, x := range k.about(subject) {
		if x.equal || x.value == value {
			return (x.equal && x.value == value) == equal, true
		}
	}
	return false, false
}

// assume adds what taking t shows.
func (k facts) assume(t flow.Turn) facts {
	subject, value, equal := test(t.If.Args[0])
	return k.with(fact{termOf(subject), value, equal == t.Holds})
}

// about returns the facts about v, with those that its definition shows.
func (k facts) about(v *model.Value) facts {
	if v.Kind == model.Const {
		return facts{{value: constant{v.Int, v.Str}, equal: true}}
	}
	if isNeverNil(v) {
		return facts{{}}
	}
	t := termOf(v)
	return filter(k, func(x fact) bool { return x.term == t })
}

// isNeverNil reports whether v is new, or is an error that a package variable holds.
func isNeverNil(v *model.Value) bool {
	in := v.Def
	switch {
	case in == nil:
		return false
	case in.Op == model.OpLoad:
		return in.Args[0].Kind == model.Global && isError(v)
	case in.Op == model.OpCall:
		return isError(v) && (in.Prim() == model.NewError || in.Prim() == model.Format)
	}
	return in.Op == model.OpBox || in.Op == model.OpAlloc || in.Op == model.OpMakeChan
}

func isError(v *model.Value) bool { return v.Type.Name == "error" }

// assign replaces the facts about t with the given ones about another term.
func (k facts) assign(t term, from facts) facts {
	k = k.without(func(x fact) bool { return x.term == t })
	for _, x := range from {
		k = k.with(fact{t, x.value, x.equal})
	}
	return k
}

// after returns the facts once in has run. Other code is taken to change no variable.
func (k facts) after(in *model.Instr) facts {
	switch {
	case in.Op == model.OpStore:
		t := termOf(in.Args[0])
		return k.assign(term{t.root, t.path + "*"}, k.about(in.Args[1]))
	case in.Dst != nil && in.Op != model.OpPhi:
		return k.without(func(x fact) bool { return x.term.root == in.Dst })
	}
	return k
}

// entering returns the facts once the phis of to are set, coming from the block from.
func (k facts) entering(from, to *model.Block) facts {
	next, edge := k, slices.Index(to.Preds, from)
	for _, in := range to.Instrs {
		if in.Op != model.OpPhi {
			break
		}
		next = next.without(func(x fact) bool { return x.term.root == in.Dst })
		next = next.assign(termOf(in.Dst), k.about(in.Args[edge]))
	}
	return next
}

// factsAt returns what the branches that lead to in show.
func factsAt(in *model.Instr) (k facts) {
	for _, t := range flow.Guards(in) {
		k = k.assume(t)
	}
	return k
}

func turn(branch *model.Instr, holds bool) flow.Turn { return flow.Turn{If: branch, Holds: holds} }
