package emit

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/skip"
	"github.com/concvet/concvet/internal/spec"
)

// Guard runs the part of an analyzer that checks the directives with these words, if any.
// The engines keep a panic to one function where they can. One that gets this far costs
// the package that part: its claims are reported as not proved, under the category.
func (r *Reporter) Guard(work func(), category string, words ...spec.Word) {
	defer func() {
		if cause := recover(); cause != nil {
			r.giveUp(cause, category, words)
		}
	}()
	work()
}

func (r *Reporter) giveUp(cause any, category string, words []spec.Word) {
	s := skip.Skip{Name: r.unit.Name, Cause: skip.Panic, Reason: fmt.Sprint("internal error: ", cause)}
	if cause == share.ErrBudget {
		s.Cause, s.Reason = skip.Budget, share.ErrBudget.Error()
	}
	if len(r.unit.Funcs) > 0 {
		s.Pos = r.unit.Funcs[0].Pos
		r.Skip(s)
	}
	for _, d := range r.unit.Directives {
		if slices.Contains(words, d.Word) && !d.IsView {
			message := fmt.Sprintf("`%s` is not proved: %s", d.Text, s.Reason)
			r.Report(Finding{Pos: d.Pos, Category: category, Message: message, Claim: true})
		}
	}
}
