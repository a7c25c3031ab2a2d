package share_test

import (
	"testing"

	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

func TestIntersect(t *testing.T) {
	u, s := load(t, `
		type Spin struct{ state int32; Owner int }
		type T struct{ a, b Spin }
		func (s *Spin) Take() { s.state, s.Owner = 1, 1 }
		func (t *T) A() { t.a.Take() }
		func (t *T) B() { t.b.Take(); t.b.state = 0 }`)
	for _, c := range []struct{ outer, inner, want string }{
		{"T.a", "Spin.state", "Take"},
		{"T.b", "Spin.state", "B Take"},
		{"T.a", "Spin.Owner", "Take"},
		{"Spin.Owner", "Spin.Owner", "Take outside"},
		{"T.a", "T.b", ""},
	} {
		if got := users(places(s, c.outer).Intersect(places(s, c.inner)), share.Write); got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
	recv := s.At(modeltest.Func(t, u, "(*Spin).Take").Body().Params[0])
	if a := places(s, "T.a"); !recv.Meets(a) || recv.Escaped().Meets(a) || recv.Escaped().IsEmpty() {
		t.Error("outside code can pass a Spin of its own, and not that of a T")
	}
}

func TestInherits(t *testing.T) {
	for src, want := range map[string]bool{
		`func New() T { return T{n: 1} }`:                                                           false,
		`type W struct{ t T }; func Wrap(t T) W { return W{t} }`:                                    true,
		`type W struct{ t T }; func wrap(t T) W { return W{t} }; func New() W { return wrap(T{}) }`: false,
		`func (t T) Get() int { return t.n }`:                                                       true,
		`func (t *T) Copy() T { return *t }`:                                                        true,
		`func Grow(ts []T) []T { return append(ts, T{}) }`:                                          true,
		`type raw struct{ n int }; func New() T { return T(raw{1}) }`:                               true,
	} {
		_, s := load(t, "type T struct{ n int }; func (t *T) Inc() { t.n++ }; "+src)
		if got := places(s, "T.n").Inherits(); got != want {
			t.Errorf("%s: got %t", src, got)
		}
	}
}

func TestAllocations(t *testing.T) {
	for src, want := range map[string]bool{
		`func New() *T { return &T{make([]int, 4)} }`:                                            true,
		`func cells(n int) []int { return make([]int, n) }; func New() T { return T{cells(1)} }`: true,
		`func Two(n int) (a, b *T) { xs := make([]int, n); return &T{xs}, &T{xs} }`:              false,
		`func Fill(ts []T, n int) { xs := make([]int, n); for i := range ts { ts[i].xs = xs } }`: false,
		`func (t *T) View() *T { return &T{t.xs} }`:                                              false,
		`func New(n int) *T { var xs []int; if n > 0 { xs = make([]int, n) }; return &T{xs} }`:   false,
	} {
		_, s := load(t, "type T struct{ xs []int }; "+src)
		if makers, got := places(s, "T.xs").Allocations(); got != want || got && len(makers) != 1 {
			t.Errorf("%s: got %v, %t", src, makers, got)
		}
	}
}

func TestUnsetPointers(t *testing.T) {
	_, s := load(t, `
		type shard struct{ n int }
		type shown struct{ N int }
		type half struct{ low int32 }
		type T struct{ byName map[string]*shard; words []int; shown *shown }
		type W struct{ Word int64 }
		func (t *T) Named() { t.byName[""].n++ }
		func (t *T) First() { t.words[0]++ }
		func (t *T) Shown() *shown { t.shown.N++; return t.shown }
		func (t *W) Low() { (*half)(unsafe.Pointer(&t.Word)).low++ }`)
	for class, want := range map[string]string{
		"shard.n": "Named", "*T.words": "First", "shown.N": "Shown outside", "half.low": "Low outside",
	} {
		if got := users(places(s, class), share.Write); got != want {
			t.Errorf("%s: got %q", class, got)
		}
	}
}
