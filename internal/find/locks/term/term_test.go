package term

import (
	"encoding/base64"
	"encoding/json"
	"go/token"
	"testing"

	"pgregory.net/rapid"
)

// drawTerm draws a term of at most the given depth.
func drawTerm(t *rapid.T, depth int) Term {
	last := opCount - 1
	if depth == 0 {
		last = OpField - 1
	}
	op := Op(rapid.IntRange(int(OpUnnamed), int(last)).Draw(t, "op"))
	n := rapid.Int32Range(-1, 2).Draw(t, "n")
	switch {
	case op == OpGlobal:
		return Global(rapid.SampledFrom([]string{"p.a", "p.b", "p.init$guard"}).Draw(t, "name"))
	case op == OpInt:
		return Int(int64(n) << rapid.SampledFrom([]int{0, 40}).Draw(t, "shift"))
	case op.arity() == 0:
		return leaf(op, n)
	case op.arity() == 1:
		return node(op, n, drawTerm(t, depth-1), Term{})
	}
	return node(op, n, drawTerm(t, depth-1), drawTerm(t, depth-1))
}

func TestTravels(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sent := []Term{drawTerm(t, 4), {}}
		data, err := json.Marshal(sent)
		if err != nil {
			t.Fatal(err)
		}
		var got []Term
		if err := json.Unmarshal(data, &got); err != nil || got[0] != sent[0] || !got[1].IsNone() {
			t.Fatalf("sent %v, got %v, %v", sent, got, err)
		}
	})
}

func TestMalformed(t *testing.T) {
	for name, data := range map[string][]byte{
		"no number":         {byte(OpParam)},
		"no operand":        {byte(OpLoad), 0},
		"unknown operation": {byte(opCount), 0},
		"short name":        {byte(OpGlobal), 8, 'a'},
		"two terms":         {byte(OpParam), 0, byte(OpParam), 0},
	} {
		var got Term
		if err := got.UnmarshalText(base64.RawStdEncoding.AppendEncode(nil, data)); err == nil {
			t.Errorf("%s: got %v, want an error", name, got)
		}
	}
}

func TestEqualityHasOneSpelling(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		x, y := drawTerm(t, 2), drawTerm(t, 2)
		substituted := Equal(Param(0), Param(1)).Rewrite(func(v Term) Term { return []Term{x, y}[v.N()] })
		if substituted != Equal(y, x) {
			t.Fatalf("%v differs from %v", substituted, Equal(y, x))
		}
	})
}

func TestReplaceFindsWhatContainsDoes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		whole, part := drawTerm(t, 3), drawTerm(t, 1)
		if changed := whole.Replace(part, Register(9)) != whole; changed != whole.Contains(part) {
			t.Fatalf("in %v, replacing %v changes it: %v", whole, part, changed)
		}
	})
}

func TestPaths(t *testing.T) {
	lock := Register(3).Field(1).Load().Index(Param(2)).Load().Field(4).Field(0)
	large := lock
	for range 3 {
		large = Arith(large, token.ADD, large)
	}
	for _, c := range []struct {
		got  Term
		want string
	}{
		{lock.Root(), "%3"},
		{lock.Object(), "%3.1*[$2]*"},
		{lock.FirstLoad(), "%3.1*"},
		{lock.Outward(), "?.1*[$2]*.4.0"},
		{lock.WithoutObject(), "?.4.0"},
		{lock.Load().WithoutObject(), "?.4.0*"},
		{Equal(Int(5), lock.Root()).Subject(), "%3"},
		{large, "?"},
		{Int(1 << 40), "#1099511627776"},
	} {
		if c.got.String() != c.want {
			t.Errorf("got %v, want %s", c.got, c.want)
		}
	}
	if Param(0).Field(12).Contains(Param(0).Field(1)) {
		t.Error("field 12 contains field 1")
	}
}

func TestDifferByParam(t *testing.T) {
	element := func(list, index int) Term { return Param(list).Load().Index(Param(index)).Field(0) }
	if i, j, ok := DifferByParam(element(0, 1), element(0, 2)); !ok || i != 1 || j != 2 {
		t.Errorf("one difference: got %d, %d, %v", i, j, ok)
	}
	for _, other := range []Term{element(0, 1), element(3, 2), element(0, 2).X().Field(1)} {
		if _, _, ok := DifferByParam(element(0, 1), other); ok {
			t.Errorf("%v and %v differ by one parameter", element(0, 1), other)
		}
	}
}
