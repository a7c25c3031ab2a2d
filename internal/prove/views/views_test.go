package views

import (
	"cmp"
	"fmt"
	"go/token"
	"math/big"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/skip"
	"github.com/concvet/concvet/internal/tests/modeltest"
	"github.com/concvet/concvet/internal/unit"
)

// eachFixture visits the types of the packages in testdata.
func eachFixture(tb testing.TB, visit func(name string, u *unit.Unit, s *Subject)) {
	dirs, _ := filepath.Glob(filepath.Join("testdata", "*"))
	for _, dir := range dirs {
		u := modeltest.LoadDir(tb, dir)
		for _, p := range u.Problems {
			tb.Errorf("%s: %s", dir, p.Message)
		}
		subjects := Subjects(u)
		if len(subjects) == 0 {
			tb.Errorf("%s has no claims", dir)
		}
		for _, s := range subjects {
			visit(filepath.Base(dir)+"/"+s.Name, u, s)
		}
	}
}

func isBad(s *Subject) bool { return strings.HasPrefix(s.Name, "Bad") }

func TestFixtures(t *testing.T) {
	eachFixture(t, func(name string, u *unit.Unit, s *Subject) {
		t.Run(name, func(t *testing.T) {
			failures := Prove(u, s, Options{}).Failures
			switch {
			case !isBad(s) && len(failures) > 0:
				t.Errorf("%v: %s", failures[0].Pos, failures[0].Reason)
			case !isBad(s):
			case len(failures) == 0:
				t.Error("a false claim is proved")
			case failures[0].Cause != "" || strings.Contains(failures[0].Reason, smt.ErrMissing.Error()):
				t.Errorf("it fails for the wrong reason: %s", failures[0].Reason)
			case (u.Name == "mutexes" || u.Name == "queues") && !failures[0].Refuted:
				t.Errorf("no schedule: %s", failures[0].Reason)
			}
		})
	})
}

func TestFalseClaimsThroughImports(t *testing.T) {
	for name, m := range modeltest.ReadArchive(t, filepath.Join("..", "..", "..", "testdata", "mutexes.txtar")) {
		u := modeltest.CheckModule(t, m).Extract(t)
		failures := Prove(u, Subjects(u)[0], Options{}).Failures
		if len(failures) == 0 || failures[0].Cause != "" {
			t.Errorf("%s has the failures %v", name, failures)
		}
	}
}

// The search for a run usually rejects a broken algorithm before any outline is
// tried. Soundness must not rest on that.
func TestNoOutlineForFalseClaims(t *testing.T) {
	eachFixture(t, func(name string, u *unit.Unit, s *Subject) {
		if !isBad(s) {
			return
		}
		defer func() {
			if r := recover(); r != nil && reflect.TypeOf(r) != reflect.TypeFor[*obstacle]() {
				panic(r)
			}
		}()
		p := newProver(u, s, Options{}, nil)
		p = cmp.Or(p.withNodes(s), p)
		p.prepare()
		sim := p.simulate()
		sim.broken = nil
		strategies, dear := p.strategies()
		if p.pointee != nil {
			strategies = dear
		}
		if p.attempt(strategies, sim) != nil {
			t.Errorf("%s has an outline", name)
		}
	})
}

func BenchmarkProve(b *testing.B) {
	eachFixture(b, func(name string, u *unit.Unit, s *Subject) {
		if !isBad(s) {
			b.Run(name, func(b *testing.B) { benchmarkProof(b, u, s) })
		}
	})
	dirs, _ := filepath.Glob(filepath.Join("..", "..", "..", "testdata", "src", "views", "*", "fixed"))
	for _, dir := range dirs {
		u := modeltest.LoadDir(b, dir)
		b.Run(filepath.Base(filepath.Dir(dir)), func(b *testing.B) { benchmarkProof(b, u, Subjects(u)[0]) })
	}
}

// benchmarkProof starts a z3 for each proof, so that no answer is remembered.
func benchmarkProof(b *testing.B, u *unit.Unit, s *Subject) {
	for b.Loop() {
		var z smt.Z3
		failures := Prove(u, s, Options{Solver: &z}).Failures
		if z.Close(); len(failures) > 0 {
			b.Fatal(failures[0].Reason)
		}
	}
}

const ticketLock = `package p

import "sync/atomic"

//verify:mutex Lock Unlock
type Lock struct{ next, serving atomic.Int64 }

func (l *Lock) Lock() {
	t := l.next.Add(1) - 1
	for l.serving.Load() != t {
	}
}

func (l *Lock) Unlock() { l.serving.Add(1) }
`

func proveSource(t *testing.T, src string, opts Options) Result {
	t.Helper()
	u := modeltest.Load(t, src)
	if len(u.Problems) > 0 {
		t.Fatalf("%s in\n%s", u.Problems[0].Message, src)
	}
	return Prove(u, Subjects(u)[0], opts)
}

func TestInferredDirectivesCanBePasted(t *testing.T) {
	for _, horn := range []bool{false, true} {
		result := proveSource(t, ticketLock, Options{HornOnly: horn})
		if len(result.Failures) > 0 {
			t.Fatal(result.Failures[0].Reason)
		}
		src := strings.Replace(ticketLock, "//verify:mutex Lock Unlock\n", "", 1)
		places := map[string]string{"": "type Lock", "on (*Lock).Lock": "func (l *Lock) Lock", "on (*Lock).Unlock": "func (l *Lock) Unlock", "above p.go:10": "\tfor "}
		for _, line := range result.Inferred {
			_, where, _ := strings.Cut(line, " // ")
			src = strings.Replace(src, places[where], line+"\n"+places[where], 1)
		}
		if again := proveSource(t, src, Options{}); len(again.Failures) > 0 || len(again.Inferred) > 0 {
			t.Errorf("not a complete outline: %+v\n%s", again, src)
		}
	}
}

func TestRecoveredNilPanic(t *testing.T) {
	const src = ticketLock + `
func (l *Lock) Fail(v any) {
	defer func() {
		if recover() == nil {
			l.Unlock()
		}
	}()
	panic(v)
}`
	for version, proved := range map[string]bool{"1.20": false, "1.21": true} {
		u := modeltest.CheckModule(t, modeltest.Module{Path: "p", GoVersion: version, Files: map[string]string{"p.go": src}}).Extract(t)
		if failures := Prove(u, Subjects(u)[0], Options{}).Failures; (len(failures) == 0) != proved {
			t.Errorf("go %s: got %+v", version, failures)
		}
	}
}

func TestManyBranchesInAConstructor(t *testing.T) {
	src := ticketLock + "\nvar Set int\nfunc New(options *[200]bool) *Lock {\nn := 0\n"
	for i := range 200 {
		src += fmt.Sprintf("if options[%d] { n++ }\n", i)
	}
	src += "Set = n\nl := new(Lock)\nl.next.Store(0)\nreturn l\n}"
	if failures := proveSource(t, src, Options{}).Failures; len(failures) > 0 {
		t.Error(failures[0].Reason)
	}
}

func TestSameAnswerEachTime(t *testing.T) {
	var z smt.Z3
	defer z.Close()
	first, second := proveSource(t, ticketLock, Options{}), proveSource(t, ticketLock, Options{Solver: &z})
	if len(first.Inferred) == 0 || !reflect.DeepEqual(first.Inferred, second.Inferred) {
		t.Errorf("inferred %q, then %q", first.Inferred, second.Inferred)
	}
}

func TestLimitsLeaveAClaimNotProved(t *testing.T) {
	for _, test := range []struct {
		opts  Options
		want  string
		cause skip.Cause
	}{
		{Options{Steps: 100}, "-views.steps", "budget"},
		{Options{Limit: 1}, "-views.rlimit", "budget"},
		{Options{Solver: &smt.Z3{Path: filepath.Join(t.TempDir(), "z3")}}, smt.InstallCommand(), ""},
	} {
		failures := proveSource(t, ticketLock, test.opts).Failures
		if len(failures) != 1 || failures[0].Refuted || failures[0].Cause != test.cause || !strings.Contains(failures[0].Reason, test.want) {
			t.Errorf("want one failure that mentions %s, got %+v", test.want, failures)
		}
	}
}

// A sum that is no small step, a product and a change of sign must wrap as they do in Go.
func TestWrappingAgreesWithGo(t *testing.T) {
	i32, u32 := &model.Type{Kind: model.Int, Bits: 32}, &model.Type{Kind: model.Int, Bits: 32, Unsigned: true}
	large := rapid.Int32().Filter(func(n int32) bool { return n < -1<<12 || n > 1<<12 })
	rapid.Check(t, func(t *rapid.T) {
		l := &lowerer{census: &census{brinks: map[brink]bool{}}, graph: &graph{unsigned: map[smt.Term]bool{}}}
		x, y := l.variable("x", i32).(scalar), l.variable("y", i32).(scalar)
		a, b := large.Draw(t, "x"), large.Draw(t, "y")
		c := constant(i32, int64(b)).(scalar)
		ux, uy := l.convert(x, i32, u32).(scalar), l.convert(y, i32, u32).(scalar)
		for i, test := range []struct {
			got  value
			want int32
		}{
			{l.binary(token.ADD, x, y, i32), a + b},
			{l.binary(token.SUB, x, y, i32), a - b},
			{l.binary(token.ADD, x, c, i32), a + b},
			{l.binary(token.SUB, c, x, i32), b - a},
			{l.binary(token.MUL, x, c, i32), a * b},
			{l.unary(token.SUB, x, i32), -a},
			{l.convert(l.binary(token.ADD, ux, uy, u32).(scalar), u32, i32), a + b},
			{l.convert(l.binary(token.SUB, ux, uy, u32).(scalar), u32, i32), a - b},
		} {
			values := env{x.term: big.NewInt(int64(a)), y.term: big.NewInt(int64(b))}
			if got := new(evaluator).value(test.got.(scalar).exact(), values); got.Int64() != int64(test.want) {
				t.Fatalf("case %d is %v, want %d", i, got, test.want)
			}
		}
	})
}

// Short of overflow, the terms for Go's operators must have the values that Go computes.
func TestArithmeticAgreesWithGo(t *testing.T) {
	u32 := &model.Type{Kind: model.Int, Bits: 32, Unsigned: true}
	ops := map[token.Token]func(x, y uint32) uint32{
		token.ADD: func(x, y uint32) uint32 { return x + y }, token.SUB: func(x, y uint32) uint32 { return x - y },
		token.AND: func(x, y uint32) uint32 { return x & y }, token.OR: func(x, y uint32) uint32 { return x | y },
		token.XOR: func(x, y uint32) uint32 { return x ^ y }, token.AND_NOT: func(x, y uint32) uint32 { return x &^ y },
	}
	rapid.Check(t, func(t *rapid.T) {
		l := &lowerer{census: &census{brinks: map[brink]bool{}}, graph: &graph{unsigned: map[smt.Term]bool{}}}
		x := l.variable("x", u32).(scalar)
		start := rapid.Uint32Range(0, 100).Draw(t, "x")
		values := env{x.term: big.NewInt(int64(start))}
		want := start
		for range rapid.IntRange(1, 4).Draw(t, "steps") {
			c := rapid.SampledFrom([]uint32{0, 1, 6, 1 << 31, 1<<31 + 5, 1<<32 - 1, 1<<32 - 8}).Draw(t, "c")
			switch op := rapid.SampledFrom([]token.Token{token.ADD, token.SUB, token.AND, token.OR, token.XOR, token.AND_NOT, token.TILDE}).Draw(t, "op"); {
			case op == token.TILDE:
				x, want = l.unary(token.XOR, x, u32).(scalar), ^want
			case op != token.ADD || c >= 1<<31 || want+c >= want:
				x, want = l.binary(op, x, constant(u32, int64(c)).(scalar), u32).(scalar), ops[op](want, c)
			}
		}
		if got := new(evaluator).value(x.exact(), values); got.Int64() != int64(want) {
			t.Fatalf("%v = %v at x = %d, want %d", x.exact(), got, start, want)
		}
	})
}
