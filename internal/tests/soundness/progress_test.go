package soundness

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/concvet/concvet/internal/check/refute"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// No proved class has a counter-example, and no bound is exceeded for N up to 4.
func TestProgress(t *testing.T) {
	known := seeds(t, "objects.txtar")
	generate := func(rng *rand.Rand) string { return pick(rng, known, objects.generate, objects.generate)(rng) }
	expected := []string{"proved lockfree", "proved deadlockfree", "refuted waitfree", "bounded"}
	family{quick: 25, generate: generate, judge: judgeProgress, expected: expected}.run(t)
}

const refuterSteps = 60_000

// classWords has each class before those that it implies.
var classWords = []spec.Word{spec.WaitFree, spec.LockFree, spec.StarvationFree, spec.ObstructionFree, spec.DeadlockFree}

func judgeProgress(u *unit.Unit, seen tally) string {
	prover, refuter := progress.New(u, progress.DefaultBudget), refute.New(u.Program, refuterSteps)
	for _, f := range u.Funcs {
		if !f.Is(model.Exported) || f.Parent != nil || f.Ident == "New" {
			continue
		}
		if fault := judgeClasses(prover, refuter, f, seen); fault != "" {
			return fault
		}
		measures := []progress.Measure{{}, {CAS: true}}
		if loops := f.Body().Loops; len(loops) > 1 {
			measures = append(measures, progress.Measure{Loop: loops[0]}, progress.Measure{Loop: loops[len(loops)-1]})
		}
		for _, m := range measures {
			if fault := judgeBound(prover.Count(f, m), refuter, f, m, seen); fault != "" {
				return fault
			}
		}
	}
	return ""
}

func judgeClasses(prover *progress.Prover, refuter *refute.Refuter, f *model.Func, seen tally) string {
	for _, word := range classWords {
		class, _ := progress.ClassOf(word)
		obstacle := prover.Class(f, class)
		switch {
		case obstacle == nil:
			seen["proved "+string(word)]++
			if w := refuter.Class(f, word); w != nil {
				return fmt.Sprintf("%s is proved %s, but %s:%s", f, class, w.Summary, schedule(w.Steps))
			}
		case obstacle.Cause == "panic":
			return fmt.Sprintf("the prover panics on %s: %v", f, obstacle)
		case word == spec.WaitFree && refuter.Class(f, word) != nil:
			seen["refuted waitfree"]++
		}
	}
	return ""
}

func judgeBound(count progress.Count, refuter *refute.Refuter, f *model.Func, m progress.Measure, seen tally) string {
	if len(count.Bounds) == 0 {
		return ""
	}
	seen["bounded"]++
	limit := func(n, size int64) int64 {
		least := int64(math.MaxInt64)
		for _, b := range count.Bounds {
			least = min(least, b.At(n, func(name string) int64 { return valueOf(f, name, size) }))
		}
		return least
	}
	if w := refuter.Bound(f, refute.Bound{Loop: m.Loop, CAS: m.CAS, Limit: limit}); w != nil {
		return fmt.Sprintf("%s has the bounds %v (CAS %t), but %s:%s", f, count.Bounds, m.CAS, w.Summary, schedule(w.Steps))
	}
	return ""
}

// valueOf gives a parameter its size. Any other variable stands for something that
// the refuter does not measure, so it is large.
func valueOf(f *model.Func, name string, size int64) int64 {
	if slices.ContainsFunc(f.Body().Params, func(p *model.Value) bool { return p.Name == name }) {
		return size
	}
	return 1 << 10
}
