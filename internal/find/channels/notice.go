package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// checkNotice suspects a loop that checks some state under a lock, unlocks, and waits to be
// told of a change by a send that gives up if nobody is waiting.
func (f *finder) checkNotice(r *op) {
	loop := loopOf(r.Instr)
	if loop == nil || r.Instr.Default || !r.isUnbuffered() || !r.isPrivate(share.Send) {
		return
	}
	notices := f.peers(r, send)
	if len(notices) == 0 || !all(notices, func(s *op) bool { return s.Instr.Default }) {
		return
	}
	found := f.suspect(LostNotice, r, notices[0], nil)
	isStop := func(o *op) bool { s := f.signalOf(o); return s != nil && s.medium != byTimer && s.medium != byToken }
	if f.signalOf(r) == nil || !all(f.siblings(r), isStop) || slices.ContainsFunc(notices, f.isPeriodic) {
		return
	}
	for _, t := range flow.Guards(r.Instr) {
		if check := t.If.Args[0].Def; loop.Contains(t.If.Block) && f.isCheckedUnderLock(check, notices[0]) {
			found.stand(nil,
				step(2, check, "finds that it must wait"),
				notices[0].step(1, "finds nobody waiting on %s, and goes on"),
				r.step(2, "waits for %s"))
			return
		}
	}
}

// isCheckedUnderLock reports whether check is made under a lock that the sender of notice takes.
func (f *finder) isCheckedUnderLock(check *model.Instr, notice *op) bool {
	if check == nil {
		return false
	}
	held := f.locksAt(check)
	for _, v := range append([]*model.Value{check.Dst}, check.Args...) {
		if call := callOf(v); call != nil {
			held = append(held, f.locksOf(call)...)
		}
	}
	return f.sharesLock(held, f.locksBefore(notice.Instr))
}
