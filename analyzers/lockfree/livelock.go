package lockfree

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/check/refute"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// reportLivelocks reports each group of operations that can undo each other for ever.
func reportLivelocks(r *emit.Reporter, u *unit.Unit, refuter *refute.Refuter) {
	blamed := map[*model.Func]bool{}
	reported := map[model.Pos]bool{}
	for _, f := range u.Funcs {
		func() {
			defer skipOnPanic(r, f)
			if blamed[f] {
				return
			}
			w := refuter.Livelock(f)
			if w == nil || reported[w.Pos] || slices.ContainsFunc(w.Funcs, func(g *model.Func) bool { return acceptsLivelock(u, g) }) {
				return
			}
			reported[w.Pos] = true
			for _, g := range w.Funcs {
				blamed[g] = true
			}
			message := fmt.Sprintf("%s and %s can undo each other's work for ever, so that neither returns", f, w.Funcs[1])
			if w.Funcs[1] == f {
				message = fmt.Sprintf("calls of %s can undo each other's work for ever, so that none returns", f)
			}
			r.Report(emit.Finding{Pos: w.Pos, Category: "livelock", Message: message, Steps: w.Steps})
		}()
	}
}

// acceptsLivelock reports whether f claims to be obstruction-free and no more, which
// says that its author knows.
func acceptsLivelock(u *unit.Unit, f *model.Func) bool {
	accepts := false
	for _, d := range u.Directives {
		if d.Func != f && (d.Site != spec.OnType || f.Recv == nil || d.Class != f.Recv.Deref().Origin) {
			continue
		}
		switch d.Word {
		case spec.ObstructionFree:
			accepts = true
		case spec.WaitFree, spec.LockFree, spec.StarvationFree, spec.DeadlockFree:
			return false
		}
	}
	return accepts
}
