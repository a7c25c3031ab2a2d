package arith_test

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/concvet/concvet/internal/logic/arith"
	. "github.com/concvet/concvet/internal/logic/smt"
)

var x, y, z = IntVar("x"), IntVar("y"), IntVar("z")

func TestImplies(t *testing.T) {
	for _, test := range []struct {
		name  string
		facts []Term
		goal  Term
		want  arith.Answer
	}{
		{"chain", []Term{Lt(x, y), Lt(y, z)}, Le(Add(x, Int(2)), z), arith.Valid},
		{"chain too far", []Term{Lt(x, y), Lt(y, z)}, Le(Add(x, Int(3)), z), arith.Invalid},
		{"rounding", []Term{Ge(Mul(Int(2), x), Int(1))}, Ge(x, Int(1)), arith.Valid},
		{"division", []Term{Gt(x, Int(0))}, Lt(Quo(x, Int(10)), x), arith.Valid},
		{"division of zero", []Term{Ge(x, Int(0))}, Lt(Quo(x, Int(10)), x), arith.Invalid},
		{"cases", []Term{Or(Eq(x, Int(0)), Eq(x, Int(1))), Ne(x, Int(0))}, Eq(x, Int(1)), arith.Valid},
		{"maximum", nil, Ge(Max(x, y), y), arith.Valid},
		{"multiplied out", nil, Eq(Mul(x, Add(y, Int(1))), Add(Mul(y, x), x)), arith.Valid},
		{"nonlinear", []Term{Eq(x, y)}, Eq(Mul(x, z), Mul(y, z)), arith.Unsure},
	} {
		if got := new(arith.Solver).Implies(test.facts, test.goal); got != test.want {
			t.Errorf("%s: got answer %d, want %d", test.name, got, test.want)
		}
	}
}

func TestUpperBounds(t *testing.T) {
	facts := []Term{Le(x, y), Lt(y, z)}
	cases, ok := new(arith.Solver).UpperBounds(facts, x, func(v Term) bool { return v == z })
	if !ok || len(cases) != 1 || len(cases[0].Bounds) != 1 || Sub(cases[0].Bounds[0], z) != Int(-1) {
		t.Errorf("got %v, want the one bound z-1", cases)
	}
}

func number(t *rapid.T, depth int) Term {
	k := Int(rapid.Int64Range(-3, 3).Draw(t, "constant"))
	switch rapid.IntRange(0, min(depth, 1)*5+1).Draw(t, "number") {
	case 0:
		return k
	case 1:
		return rapid.SampledFrom([]Term{x, y}).Draw(t, "variable")
	case 2:
		return Add(number(t, depth-1), Mul(k, number(t, depth-1)))
	case 3:
		return Mul(number(t, depth-1), number(t, depth-1))
	case 4:
		return Quo(number(t, depth-1), Int(rapid.Int64Range(1, 3).Draw(t, "divisor")))
	case 5:
		return Rem(number(t, depth-1), Int(rapid.Int64Range(1, 3).Draw(t, "divisor")))
	}
	return Ite(condition(t, depth-1), number(t, depth-1), number(t, depth-1))
}

func condition(t *rapid.T, depth int) Term {
	switch op := rapid.IntRange(0, min(depth, 1)*2+3).Draw(t, "condition"); op {
	case 4:
		return Or(condition(t, depth-1), condition(t, depth-1))
	case 5:
		return Eq(condition(t, depth-1), Not(condition(t, depth-1)))
	default:
		return []func(Term, Term) Term{Le, Lt, Eq, Ne}[op](number(t, depth), number(t, depth))
	}
}

func TestValidHasNoCounterexample(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		facts, goal := []Term{condition(t, 1), condition(t, 1)}, condition(t, 2)
		if new(arith.Solver).Implies(facts, goal) != arith.Valid {
			return
		}
		for i := range int64(81) {
			if m := (Model{x: Int(i/9 - 4), y: Int(i%9 - 4)}); m.Eval(Implies(And(facts...), goal)) != True {
				t.Fatalf("%v does not imply %v at %v", facts, goal, m)
			}
		}
	})
}
