package change

import (
	"go/token"
	"regexp"
	"slices"

	"github.com/concvet/concvet/internal/check/refute"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/unit"
)

// Full verdicts on a package take seconds, and few of them change. So each function is first
// tried with this many steps, and in full only if its two versions then differ.
const glanceSteps = progress.DefaultBudget / 20

// Classes returns the functions of p whose progress class or bound changes. Helpers are left
// out, since a lock may move between them and their callers. position spells a position.
func (p Package) Classes(position func(model.Pos) string) (changes []report.ClassChange) {
	before, after := newJudge(p.Old), newJudge(p.New)
	twins := map[string]*model.Func{}
	for _, f := range p.Old.Funcs {
		twins[p.Names.Of(f.Short)] = f
	}
	differ := func(a, b report.Progress) bool {
		return a.Class != b.Class || p.Names.Blank(a.Repeats) != p.Names.Blank(b.Repeats)
	}
	for _, f := range p.New.Funcs {
		twin := twins[f.Short]
		if twin == nil || !before.isOperation(twin) && !after.isOperation(f) {
			continue
		}
		if !differ(proved(before.glance, twin), proved(after.glance, f)) {
			continue
		}
		if old, new := proved(before.full, twin), proved(after.full, f); differ(old, new) {
			old, new = before.refine(twin, old), after.refine(f, new)
			changes = append(changes, report.ClassChange{Package: p.New.Path, Name: f.Short, Position: position(f.Pos), Old: old, New: new})
		}
	}
	return changes
}

// A judge gives the verdicts on one version.
type judge struct {
	glance, full *progress.Prover
	refuter      *refute.Refuter
}

func newJudge(u *unit.Unit) judge {
	return judge{progress.New(u, glanceSteps), progress.New(u, progress.DefaultBudget), refute.New(u.Program, refute.DefaultSteps/10)}
}

func (j judge) isOperation(f *model.Func) bool {
	if f.Parent != nil || !f.Has(model.Synchronises) {
		return false
	}
	return token.IsExported(f.Ident) || j.full.HasClaims(f) || progress.LoopsOn(f, model.Prim.IsAtomic)
}

const unknown = "unknown"

// refine tells a function that is shown to have no class from one that is not proved to have any.
func (j judge) refine(f *model.Func, p report.Progress) report.Progress {
	if p.Class == unknown && j.refuter.Blocking(f) != nil {
		p.Class = "blocking"
	}
	return p
}

// strongestFirst is the order in which a report ranks the classes.
var strongestFirst = slices.SortedFunc(slices.Values(progress.Classes), func(a, b progress.Class) int {
	return slices.Index(report.Classes, a.String()) - slices.Index(report.Classes, b.String())
})

var goroutines = regexp.MustCompile(`\bN\b`)

func proved(prover *progress.Prover, f *model.Func) report.Progress {
	i := slices.IndexFunc(strongestFirst, func(class progress.Class) bool { return prover.Class(f, class) == nil })
	if i < 0 {
		return report.Progress{Class: unknown}
	}
	p := report.Progress{Class: strongestFirst[i].String()}
	if bounds := prover.Count(f, progress.Measure{}).Bounds; len(bounds) > 0 && goroutines.MatchString(bounds[0].String()) {
		p.Repeats = bounds[0].String()
	}
	return p
}
