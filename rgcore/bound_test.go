package rgcore

import (
	"testing"

	"pgregory.net/rapid"
)

// at evaluates a finite bound.
func at(b Bound, n int64, vars map[string]int64) int64 {
	return b.subst(func(name string) Bound {
		if name == rivals {
			return Const(n - 1)
		}
		return Const(vars[name])
	}).terms[""]
}

func polynomials() *rapid.Generator[Bound] {
	factor := rapid.SampledFrom([]Bound{N(), Var(rivals), Var("x"), Var("y")})
	return rapid.Custom(func(t *rapid.T) Bound {
		var sum Bound
		for range rapid.IntRange(0, 3).Draw(t, "terms") {
			term := Const(rapid.Int64Range(-2, 4).Draw(t, "coefficient"))
			for _, f := range rapid.SliceOfN(factor, 0, 2).Draw(t, "factors") {
				term = term.Mul(f)
			}
			sum = sum.Add(term)
		}
		return sum
	})
}

func TestAlgebraAgreesWithIntegers(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := polynomials().Draw(t, "a"), polynomials().Draw(t, "b")
		sum, product, most, below, inOrder := a.Add(b), a.Mul(b), a.Max(b), a.AtMost(b), a.InOrder(b)
		points := []int64{0, 1, 2, 100_000}
		for range 8 {
			n := 1 + rapid.SampledFrom(points[:3]).Draw(t, "n")
			vars := map[string]int64{"x": rapid.SampledFrom(points).Draw(t, "x"), "y": rapid.SampledFrom(points[:3]).Draw(t, "y")}
			x, y := at(a, n, vars), at(b, n, vars)
			if at(sum, n, vars) != x+y || at(most, n, vars) < max(x, y) || vars["x"] < 3 && at(product, n, vars) != x*y {
				t.Fatalf("wrong arithmetic on %v and %v at N=%d, %v", a, b, n, vars)
			}
			if below && x > y {
				t.Fatalf("%v is not at most %v at N=%d, %v", a, b, n, vars)
			}
			if inOrder && x > 1000*(max(y, 0)+1) {
				t.Fatalf("%v is not in O(%v) at N=%d, %v", a, b, n, vars)
			}
		}
	})
}

func TestCompare(t *testing.T) {
	m, x, y := Var(rivals), Var("x"), Var("y")
	for _, c := range []struct {
		a, b            Bound
		atMost, inOrder bool
	}{
		{m, N(), true, true},
		{N(), m, false, true},
		{x, x.Mul(x), true, true},
		{m.Mul(m), N().Mul(Const(100)), false, false},
		{Const(7), Const(1), false, true},
		{x, x.Mul(y), false, false},
		{x.Add(m.Mul(x)), N().Mul(x), true, true},
		{m, N().Mul(x), false, false},
		{x, x.Add(Const(-5)), false, true},
		{Inf(), N(), false, false},
	} {
		if got := c.a.AtMost(c.b); got != c.atMost {
			t.Errorf("%v at most %v = %t", c.a, c.b, got)
		}
		if got := c.a.InOrder(c.b); got != c.inOrder {
			t.Errorf("%v in O(%v) = %t", c.a, c.b, got)
		}
	}
}

func TestSpelling(t *testing.T) {
	m, huge := Var(rivals), Const(1<<40)
	for _, c := range []struct {
		b           Bound
		text, order string
	}{
		{Bound{}, "0", "O(1)"},
		{Const(3), "3", "O(1)"},
		{m, "N-1", "O(N)"},
		{m.Mul(Const(2)), "2*(N-1)", "O(N)"},
		{m.Mul(N()), "N*(N-1)", "O(N^2)"},
		{m.Mul(N().Add(Const(2))), "N^2+N-2", "O(N^2)"},
		{N().Mul(Var("len(xs)")).Add(Var("k")), "N*len(xs)+k", "O(N*len(xs)+k)"},
		{huge.Mul(huge), "unbounded", "unbounded"},
	} {
		if c.b.String() != c.text || c.b.Order() != c.order {
			t.Errorf("got %v and %s, want %s and %s", c.b, c.b.Order(), c.text, c.order)
		}
	}
}
