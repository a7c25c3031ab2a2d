package claims

import (
	"cmp"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

const nextStep = "next step: "

// advise lists all that stands in the way of d, each with what to do about it. The fix, if
// there is one, finishes the proof.
func (c *Checker) advise(d *unit.Directive, failures []failure) (steps []model.Step, fix *analysis.SuggestedFix) {
	class, isClass := progress.ClassOf(d.Word)
	for i, failed := range failures {
		var found progress.Diagnosis
		switch {
		case failed.obstacle.Cause != "" || failed.obstacle.Loose:
		case isClass:
			found = c.prover.Diagnose(failed.fn, class)
		default:
			meets := func(count progress.Count) bool { return count.Meets(renamed(d, failed.fn)) }
			found = c.prover.DiagnoseBound(failed.fn, measureOf(d), meets)
		}
		first := *failed.obstacle
		for j, o := range append([]*progress.Obstacle{&first}, withoutCause(&first, found.Obstacles)...) {
			pos, text := cmp.Or(o.Pos, failed.fn.Pos), "the proof stops here"
			if i+j > 0 {
				text = "and here, where " + failed.fn.Short + " " + o.Text
			}
			steps = append(append(steps, model.Step{Pos: pos, Text: text}), o.Steps...)
			if o.Advice != "" {
				steps = append(steps, model.Step{Pos: pos, Text: nextStep + o.Advice})
			}
		}
		if d.Site == spec.OnFunc && len(found.Requires) > 0 {
			fix = c.require(d, found.Requires)
		}
	}
	return steps, fix
}

// withoutCause returns the obstacles other than the one behind first, whose advice that takes over.
func withoutCause(first *progress.Obstacle, all []*progress.Obstacle) []*progress.Obstacle {
	return slices.DeleteFunc(all, func(o *progress.Obstacle) bool {
		isCause := o.Pos == first.Pos || slices.ContainsFunc(first.Steps, func(s model.Step) bool { return s.Pos == o.Pos })
		if isCause && (o.Pos != first.Pos || len(first.Steps) == 0) {
			first.Advice = cmp.Or(o.Advice, first.Advice)
		}
		return isCause && (o.Pos != first.Pos || len(o.Steps) == 0 || o.Text == first.Text)
	})
}

// require returns the fix that adds a precondition above d.
func (c *Checker) require(d *unit.Directive, paths []string) *analysis.SuggestedFix {
	directive := "//verify:requires returns(" + strings.Join(paths, ") && returns(") + ")"
	line := d.Pos
	line.Col = 1
	at := c.reporter.Pos(line)
	return &analysis.SuggestedFix{
		Message: "add " + directive, TextEdits: []analysis.TextEdit{{Pos: at, End: at, NewText: []byte(directive + "\n")}},
	}
}
