package locks

import (
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/unit"
)

func TestPanicCostsOneStep(t *testing.T) {
	funcs := []*model.Func{{Short: "F"}}
	a := &analysis{Unit: &unit.Unit{Program: &model.Program{Funcs: funcs}}, finished: funcs}
	res := new(Result)
	a.conclude(res, func() { panic("broken") })
	a.conclude(res, func() { res.Bugs = []Bug{{Kind: Leak}} })
	if len(res.Bugs) != 1 || len(res.Skips) != 1 || res.Skips[0].Cause != "panic" || !strings.Contains(res.Skips[0].Reason, "broken") {
		t.Errorf("bugs %v, skips %v; want the second step's bug and the first one's panic", res.Bugs, res.Skips)
	}
}
