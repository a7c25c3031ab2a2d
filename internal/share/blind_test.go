package share_test

import (
	"slices"
	"testing"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

func TestBlind(t *testing.T) {
	u := modeltest.Load(t, `package p
var own = map[int]int{}
func Own()                 { own[1] = 1 }
func Reads(m map[int]int)  { _ = m[1] }
func Writes(m map[int]int) { m[1] = 1 }
`)
	var got []string
	for _, x := range share.Of(u.Program).Blind(share.Write) {
		got = append(got, x.Instr.Func().Short)
	}
	if !slices.Equal(got, []string{"Writes"}) {
		t.Errorf("the writes through values from outside are in %v", got)
	}
}

func TestIsHandedOut(t *testing.T) {
	u := modeltest.Load(t, `package p
type a struct{}
type b struct{}
var kept any
func Keep()     { kept = a{} }
func Give() any { return b{} }
`)
	for name, want := range map[string]bool{"Keep": false, "Give": true} {
		instrs := slices.Collect(modeltest.Func(t, u, name).Body().Instrs())
		box := instrs[slices.IndexFunc(instrs, func(in *model.Instr) bool { return in.Op == model.OpBox })]
		if got := share.Of(u.Program).IsHandedOut(box); got != want {
			t.Errorf("%s: got %t", name, got)
		}
	}
}
