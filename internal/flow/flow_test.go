package flow_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

const source = `package p

func a(...int)
func b(...int)
func c(...int)
func d(...int)
func more() bool

func straight(x, y int) { a(x); b(y); c() }

func branch(x, y int) {
	a()
	if more() {
		b(x)
	} else {
		c(y)
	}
	d()
}

func loop(x, y int) {
	a(y)
	for more() {
		b(x)
		c()
	}
	d()
}

func swap(x, y int) int {
	for more() {
		a()
		x, y = y, x+1
	}
	return x
}

func tangle(x, y, z int) {
	if more() {
		goto second
	}
first:
	x += y
second:
	if a(x); more() {
		goto first
	}
	b(z)
}

func recovers(x int) (n int) {
	defer func() { recover(); n++ }()
	a(x)
	for {
		b()
	}
}
`

// callOf returns the call in body of the function with that name, or nil.
func callOf(body *model.Body, name string) *model.Instr {
	for in := range body.Instrs() {
		if in.Op == model.OpCall && in.Callee != nil && in.Callee.Ident == name {
			return in
		}
	}
	return nil
}

func TestReaches(t *testing.T) {
	u := modeltest.Load(t, source)
	for _, test := range []struct {
		fn, from, to, avoiding string
		want                   bool
	}{
		{"straight", "a", "c", "", true},
		{"straight", "c", "a", "", false},
		{"straight", "a", "a", "", false},
		{"straight", "a", "c", "b", false},
		{"straight", "a", "b", "c", true},
		{"straight", "b", "c", "a", true},
		{"straight", "a", "b", "b", true},
		{"branch", "a", "d", "b", true},
		{"branch", "a", "d", "more", false},
		{"branch", "b", "c", "", false},
		{"loop", "b", "b", "", true},
		{"loop", "b", "b", "b", true},
		{"loop", "b", "b", "c", false},
		{"loop", "c", "b", "", true},
		{"loop", "c", "c", "b", false},
		{"loop", "b", "a", "", false},
		{"loop", "a", "d", "b", true},
		{"tangle", "a", "a", "b", true},
	} {
		body := modeltest.Func(t, u, test.fn).Body()
		if got := flow.Reaches(callOf(body, test.from), callOf(body, test.to), callOf(body, test.avoiding)); got != test.want {
			t.Errorf("%+v: got %t", test, got)
		}
	}
	body := modeltest.Func(t, u, "recovers").Body()
	if !flow.Reaches(callOf(body, "a"), body.Recover.Last(), callOf(body, "b")) {
		t.Error("a call that panics does not reach the return after recovery")
	}
}

func params(values []*model.Value) string {
	var names []string
	for _, v := range values {
		if v.Kind == model.Param {
			names = append(names, v.Name)
		}
	}
	return strings.Join(names, " ")
}

func TestExtraUse(t *testing.T) {
	body := modeltest.Func(t, modeltest.Load(t, source), "loop").Body()
	live := flow.Live(body, flow.Use{Value: body.Params[1], At: callOf(body, "b")})
	if got := params(flow.Live(body).Before(callOf(body, "c"))); got != "x" {
		t.Errorf("without the use, %q is live in the loop", got)
	}
	if got := params(live.Before(callOf(body, "c"))); got != "x y" {
		t.Errorf("with the use, %q is live in the loop", got)
	}
	if got := params(live.Before(callOf(body, "d"))); got != "" {
		t.Errorf("%q is live after the loop", got)
	}
}

// isRead is the definition of liveness: some path from at reads v before it sets v.
func isRead(v *model.Value, at *model.Instr, seen map[*model.Block]bool) bool {
	for _, in := range at.Block.Instrs[at.Seq:] {
		if in.Op != model.OpPhi && slices.Contains(slices.Collect(in.Operands()), v) {
			return true
		}
		if in.Dst == v {
			return false
		}
	}
	for _, next := range at.Block.Succs {
		for _, in := range next.Instrs {
			if in.Op == model.OpPhi && in.Args[slices.Index(next.Preds, at.Block)] == v {
				return true
			}
		}
		if !seen[next] {
			if seen[next] = true; isRead(v, next.Instrs[0], seen) {
				return true
			}
		}
	}
	return false
}

func locals(body *model.Body) []*model.Value {
	values := slices.Concat(body.Params, body.Free)
	for in := range body.Instrs() {
		if in.Dst != nil {
			values = append(values, in.Dst)
		}
	}
	slices.SortFunc(values, func(a, b *model.Value) int { return a.Slot - b.Slot })
	return values
}

func TestLivenessMeetsItsDefinition(t *testing.T) {
	for _, f := range modeltest.Load(t, source).Funcs {
		body := f.Body()
		if body == nil {
			continue
		}
		live, coarse := flow.Live(body), flow.Solve(body, nil, 0)
		for in := range body.Instrs() {
			var want []*model.Value
			for _, v := range locals(body) {
				read := isRead(v, in, map[*model.Block]bool{}) ||
					body.Recover != nil && isRead(v, body.Recover.Instrs[0], map[*model.Block]bool{})
				if read {
					want = append(want, v)
				}
				if live.IsLive(v, in) != read || read && !coarse.IsLive(v, in) {
					t.Errorf("%s: slot %d at %d.%d: want %t", f, v.Slot, in.Block.Index, in.Seq, read)
				}
			}
			if !slices.Equal(live.Before(in), want) {
				t.Errorf("%s: wrong values before %d.%d", f, in.Block.Index, in.Seq)
			}
			if in.Op == model.OpCall {
				want := slices.DeleteFunc(live.Before(in.Block.Instrs[in.Seq+1]), func(v *model.Value) bool { return v == in.Dst })
				if !slices.Equal(live.Across(in), want) {
					t.Errorf("%s: wrong values across %d.%d", f, in.Block.Index, in.Seq)
				}
			}
		}
	}
}

func TestEnteringAndUnwinding(t *testing.T) {
	u := modeltest.Load(t, source)
	body := modeltest.Func(t, u, "swap").Body()
	want := slices.DeleteFunc(locals(body), func(v *model.Value) bool { return v.DefinedBy(model.OpPhi) == nil })
	if got := flow.Live(body).Entering(body.Loops[0].Header); len(got) != 2 || !slices.Equal(got, want) {
		t.Errorf("%d values enter the loop, want its two phis", len(got))
	}
	got := flow.Live(modeltest.Func(t, u, "recovers").Body()).Unwinding()
	if len(got) != 1 || got[0].DefinedBy(model.OpAlloc) == nil {
		t.Errorf("%d values outlive a panic, want the variable of the result", len(got))
	}
}
