package lockfree

import (
	"fmt"

	"github.com/concvet/concvet/internal/explore/script"
	"github.com/concvet/concvet/internal/find/spin"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/skip"
	"github.com/concvet/concvet/internal/unit"
)

// reportSpins reports the stale-cas and endless-spin findings of the package.
func reportSpins(r *emit.Reporter, u *unit.Unit) {
	finder := spin.NewFinder(u.Program, r.Excuses())
	for _, f := range u.Funcs {
		func() {
			defer skipOnPanic(r, f)
			for _, bug := range finder.Find(f) {
				r.Report(spinFinding(f, bug))
			}
		}()
	}
}

// skipOnPanic, when deferred, makes a panic cost only the findings of f.
func skipOnPanic(r *emit.Reporter, f *model.Func) {
	if cause := recover(); cause != nil {
		r.Skip(skip.Func(f, skip.Panic, fmt.Sprint(cause)))
	}
}

// maxWrites is how many writes to a location a finding lists.
const maxWrites = 3

func spinFinding(f *model.Func, bug spin.Bug) emit.Finding {
	finding := emit.Finding{Pos: bug.Loop.Pos, Category: "endless-spin"}
	finding.Goal = &script.Goal{Ending: script.Spins, At: []model.Pos{bug.Loop.Pos}, Calls: []string{f.Outermost().Name}}
	step := func(pos model.Pos, format string, args ...any) {
		finding.Steps = append(finding.Steps, model.Step{Pos: pos, Text: fmt.Sprintf(format, args...)})
	}
	what, written := bug.Subject, ""
	switch bug.Kind {
	case spin.StaleCAS:
		finding.Pos, finding.Category = bug.At.Pos, "stale-cas"
		finding.Message = fmt.Sprintf("%s retries the compare-and-swap of %s with the value loaded at %s, and never loads it again, so after one failure every retry fails", f, what, bug.Read.Pos)
		step(bug.Read.Pos, "the expected value is loaded once")
		step(bug.Loop.Pos, "the loop repeats without loading it again")
	case spin.Unsynchronised:
		finding.Message = fmt.Sprintf("%s loops until %s changes, but reads it without synchronisation, so it may never see a write", f, what)
		step(bug.Read.Pos, "%s is read with no atomic, lock or channel in the loop", what)
		written = "another goroutine writes %s"
	case spin.ReadOnce:
		finding.Message = fmt.Sprintf("%s loops until %s changes, but loads it only once, at %s", f, what, bug.Read.Pos)
		step(bug.Read.Pos, "%s is loaded before the loop", what)
	case spin.Copied:
		finding.Message = fmt.Sprintf("%s loops until %s changes, but reads its own copy of the struct, which nothing writes", f, what)
		step(bug.Read.Pos, "%s is part of a value that was passed by copy", what)
	case spin.Unwritten:
		finding.Message = fmt.Sprintf("%s loops until %s changes, but nothing writes it", f, what)
		if len(bug.Writes) > 0 {
			finding.Message = fmt.Sprintf("%s loops until %s changes, but nothing writes a value that ends the loop", f, what)
		}
		step(bug.Read.Pos, "the loop polls %s", what)
		written = "this write to %s keeps the loop going"
	}
	for _, write := range bug.Writes[:min(len(bug.Writes), maxWrites)] {
		step(write.Pos, written, what)
	}
	return finding
}
