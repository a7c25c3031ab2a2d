package soundness

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/search"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/obligation"
	"github.com/concvet/concvet/internal/unit"
)

// No proved program hangs.
func TestFiniteBlocking(t *testing.T) {
	known := seeds(t, "teams.txtar")
	generate := func(rng *rand.Rand) string { return pick(rng, known, teams.generate)(rng) }
	family{quick: 60, generate: generate, judge: judgeBlocking, expected: []string{"proved", "hangs"}}.run(t)
}

func judgeBlocking(u *unit.Unit, seen tally) string {
	i := slices.IndexFunc(u.Funcs, func(f *model.Func) bool { return f.Short == "Run" })
	if i < 0 || len(u.Directives) == 0 {
		return ""
	}
	cfg := obligation.Config{Steps: obligation.DefaultSteps, Solver: smt.Default(), Strict: true}
	proved := len(obligation.Prove(u, cfg).Failures) == 0
	hang := findHang(u.Program, u.Funcs[i])
	switch {
	case proved && hang != "":
		return "the package is proved, but " + hang
	case proved:
		seen["proved"]++
	case hang != "":
		seen["hangs"]++
	default:
		seen["neither proved nor refuted"]++
	}
	return ""
}

// findHang describes a run that ends with a goroutine blocked, or returns "".
func findHang(prog *model.Program, run *model.Func) string {
	const budget = 50_000
	for n := int64(-1); n <= 3; n++ {
		m := machine.New(prog, machine.Config{Steps: budget})
		start := m.NewState()
		start.Start(run, machine.Int(n))
		for s, enabled := range search.States(m, start, true) {
			if end, _ := s.End(); end != machine.Alive || len(enabled) > 0 || s.Doubt() != nil {
				continue
			}
			for g := 1; g <= s.Goroutines(); g++ {
				if !s.Done(g) {
					return fmt.Sprintf("Run(%d) leaves goroutine %d blocked at %s:%s", n, g, s.Stack(g)[0].Pos, schedule(s.Steps(s.History())))
				}
			}
		}
	}
	return ""
}
