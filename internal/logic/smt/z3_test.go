package smt

import (
	"errors"
	"maps"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"
)

var x, y, z = IntVar("x"), IntVar("a name (with |odd| text)"), IntVar("z")

// cubes is true, and beyond Z3.
var cubes = func() Term {
	cube := func(t Term) Term { return Mul(t, Mul(t, t)) }
	return Implies(And(Gt(x, Int(0)), Gt(y, Int(0)), Gt(z, Int(0))), Ne(Add(cube(x), cube(y)), cube(z)))
}()

func TestProve(t *testing.T) {
	f := func(a Term) Term { return Apply("f", SortInt, a) }
	for _, test := range []struct {
		claim Term
		valid bool
	}{
		{Implies(Lt(x, y), Le(Add(x, Int(1)), y)), true},
		{Implies(Le(x, y), Lt(x, y)), false},
		{Gt(x, Int(-5)), false},
		{Or(BoolVar("x"), Lt(x, y)), false},
		{Ge(Mul(x, x), Int(0)), true},
		{Eq(x, Add(Mul(Quo(x, Int(-3)), Int(-3)), Rem(x, Int(-3)))), true},
		{Ge(Rem(x, Int(2)), Int(0)), false},
		{Implies(Eq(x, y), Eq(f(x), f(y))), true},
	} {
		valid, counter, err := Default().Prove(test.claim, 0)
		if err != nil {
			t.Fatal(err)
		}
		if valid != test.valid || !valid && counter.Eval(test.claim) != False {
			t.Errorf("Prove(%v) = %v, %v", test.claim, valid, counter)
		}
	}
}

// Terms, simplified on construction, must have the value that Go computes.
func TestTermsAgreeWithGo(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		small := rapid.Int64Range(-4, 4)
		m := Model{x: Int(small.Draw(t, "x")), y: Int(small.Draw(t, "y"))}
		var gen func(depth int) (Term, int64)
		gen = func(depth int) (Term, int64) {
			if depth == 0 {
				leaf := rapid.SampledFrom([]Term{x, y, Int(small.Draw(t, "c"))}).Draw(t, "leaf")
				n, _ := m.Eval(leaf).Int64()
				return leaf, n
			}
			a, av := gen(depth - 1)
			b, bv := gen(depth - 1)
			choose := func(cond Term, holds bool) (Term, int64) {
				if holds {
					return Ite(cond, a, Int(7)), av
				}
				return Ite(cond, a, Int(7)), 7
			}
			switch op := rapid.IntRange(0, 8).Draw(t, "op"); {
			case op == 0:
				return Sub(a, b), av - bv
			case op == 1:
				return Mul(a, b), av * bv
			case op == 2 && bv != 0:
				return Quo(a, b), av / bv
			case op == 3 && bv != 0:
				return Rem(a, b), av % bv
			case op == 4:
				return Sub(Max(a, b), Min(a, b)), max(av, bv) - min(av, bv)
			case op == 5:
				return choose(And(Not(Lt(a, b)), Ne(a, b)), av > bv)
			case op == 6:
				return choose(Eq(Le(a, b), Implies(Ge(a, b), Eq(b, a))), av <= bv == (av < bv || av == bv))
			}
			return Add(a, b), av + bv
		}
		term, want := gen(rapid.IntRange(1, 3).Draw(t, "depth"))
		if got := m.Eval(term); got != Int(want) {
			t.Fatalf("%v = %v under %v, want %d", term, got, m, want)
		}
	})
}

func TestSubstIsSimultaneous(t *testing.T) {
	got := Subst(Add(x, z), map[Term]Term{x: y, y: x, z: Int(0)})
	if got != y {
		t.Errorf("got %v, want %v", got, y)
	}
}

func TestSharedSubtermsStaySmall(t *testing.T) {
	term := x
	for range 100 {
		term = Ite(Lt(term, y), Add(term, Int(1)), term)
	}
	var s script
	s.term(term)
	if s.Len() > 10_000 {
		t.Errorf("the script has %d bytes", s.Len())
	}
}

func TestSolveHorn(t *testing.T) {
	inv := func(a, b Term) Term { return Apply("inv", SortBool, a, b) }
	clauses := []Clause{
		{True, inv(Int(0), Int(0))},
		{inv(x, y), inv(Add(x, Int(1)), Add(y, Int(2)))},
		{inv(x, y), Le(x, y)},
	}
	solution, solvable, err := Default().SolveHorn(clauses, 0)
	if !solvable {
		t.Fatalf("no solution: %v", err)
	}
	for _, c := range clauses {
		if valid, _, err := Default().Prove(solution.Expand(Implies(c.Body, c.Head)), 0); !valid {
			t.Errorf("%v breaks %v: %v", solution, c, err)
		}
	}
	clauses = append(clauses, Clause{inv(x, y), Lt(y, Int(6))})
	if _, solvable, err := Default().SolveHorn(clauses, 0); solvable || err != nil {
		t.Errorf("false clauses: solvable = %v, %v", solvable, err)
	}
}

func TestAnswersIgnoreHistory(t *testing.T) {
	claim := func(i int64) Term { return Implies(Gt(Add(x, y), Int(i)), Lt(Mul(Int(3), x), Add(y, z))) }
	var fresh, used Z3
	defer fresh.Close()
	defer used.Close()
	var wg sync.WaitGroup
	for i := range int64(8) {
		wg.Go(func() {
			if _, counter, err := used.Prove(claim(i), 0); err != nil || counter.Eval(claim(i)) != False {
				t.Errorf("question %d: %v, %v", i, counter, err)
			}
		})
	}
	wg.Wait()
	if valid, _, err := used.Prove(cubes, 1000); valid || !errors.Is(err, ErrUnknown) {
		t.Errorf("over its limit: %v, %v", valid, err)
	}
	_, want, _ := fresh.Prove(claim(99), 0)
	if _, got, err := used.Prove(claim(99), 0); err != nil || !maps.Equal(got, want) {
		t.Errorf("got %v, %v; a fresh z3 gave %v", got, err, want)
	}
}

func TestAbsent(t *testing.T) {
	if _, err := Version(); err != nil {
		t.Fatal(err)
	}
	present := Identity()
	t.Setenv("PATH", t.TempDir())
	if Identity() == present {
		t.Errorf("Identity is %s with and without z3", present)
	}
	if _, err := Version(); !errors.Is(err, ErrMissing) {
		t.Errorf("Version: %v", err)
	}
	for _, s := range []*Z3{{}, {Path: filepath.Join(t.TempDir(), "z3")}} {
		valid, _, err := s.Prove(Le(Mul(x, x), y), 0)
		if valid || !errors.Is(err, ErrMissing) || !strings.Contains(err.Error(), InstallCommand()) {
			t.Errorf("Prove = %v, %v", valid, err)
		}
		if valid, _, err := s.Prove(Lt(x, Add(x, Int(1))), 0); !valid {
			t.Errorf("a trivial claim needed z3: %v", err)
		}
	}
}

func TestRestartsAfterDeath(t *testing.T) {
	var s Z3
	defer s.Close()
	if _, _, err := s.Prove(Lt(x, y), 0); err != nil {
		t.Fatal(err)
	}
	s.proc.cmd.Process.Kill()
	claim := Ge(Max(x, y), x)
	if valid, _, err := s.Prove(claim, 0); valid || !errors.Is(err, ErrFailed) {
		t.Errorf("a dead z3 gave %v, %v", valid, err)
	}
	if valid, _, err := s.Prove(claim, 0); !valid {
		t.Errorf("no second z3: %v", err)
	}
}

func BenchmarkProve(b *testing.B) {
	var s Z3
	defer s.Close()
	for i := int64(0); b.Loop(); i++ {
		if valid, _, err := s.Prove(Implies(Lt(x, Int(i)), Lt(x, Int(i+1))), 0); !valid {
			b.Fatal(err)
		}
	}
}
