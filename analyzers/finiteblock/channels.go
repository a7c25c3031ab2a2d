package finiteblock

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/find/channels"
	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/unit"
)

// channelFindings returns a finding for each suspicion that needs no schedule, unless the
// search has cleared it.
func channelFindings(u *unit.Unit, r *emit.Reporter, cleared []*channels.Suspicion) (findings []emit.Finding) {
	type bug struct {
		kind   channels.Kind
		exit   *model.Instr
		object string
	}
	for _, s := range channels.Skips(u.Program) {
		r.Skip(s)
	}
	seen := map[bug]bool{}
	for _, s := range channels.Suspicions(u.Program) {
		if s.Excuse != nil {
			r.Excuses().Note(s.Excuse, s.Wait.Pos, "the wait on %s", s.Wait.Text)
		}
		if slices.Contains(cleared, s) {
			r.Excuses().Note(excuse.SearchedInVain, s.Wait.Pos, "the wait on %s", s.Wait.Text)
			continue
		}
		if b := (bug{s.Kind, s.Exit, s.Wait.Text}); s.Stands && !seen[b] {
			seen[b] = true
			category, message := wordSuspicion(s)
			findings = append(findings, emit.Finding{Pos: s.Pos(), Category: category, Message: message, Steps: s.Steps, Goal: suspicionGoal(s)})
		}
	}
	return findings
}

func wordSuspicion(s *channels.Suspicion) (category, message string) {
	who, name := s.Wait.Instr.Func().Ident, s.Wait.Text
	if s.Started != nil {
		who = "the goroutine started at " + s.Started.Pos.String()
	}
	switch {
	case s.Kind == channels.BusyLoop:
		return "busy-loop", fmt.Sprintf("%s goes round its loop without waiting once %s is closed", who, name)
	case s.Kind == channels.SendOnClosed:
		return "closed-channel", fmt.Sprintf("%s can send on %s after the close at %s, which can come between its check and the send", who, name, s.Counterpart.Pos)
	case s.Kind == channels.ClosedTwice:
		return "closed-channel", fmt.Sprintf("%s can be closed twice: the check before this close does not rule that out", name)
	case s.Kind == channels.SelfWait:
		return "self-deadlock", fmt.Sprintf("%s can wait for %s, which it signals itself only when it ends", who, name)
	case s.Kind == channels.NegativeCount && s.Counterpart.Instr.Prim() == model.WaitGroupDone:
		return "negative-count", fmt.Sprintf("the counter of %s can fall below zero: the deferred Done at %s runs too", name, s.Wait.Pos)
	case s.Kind == channels.NegativeCount:
		return "negative-count", fmt.Sprintf("the counter of %s can fall below zero: the Done at %s can come before this Add", s.Counterpart.Text, s.Wait.Pos)
	case s.Kind == channels.NeverClosed && s.Wait.Instr.Op == model.OpMakeChan:
		return "abandoned", fmt.Sprintf("a range over %s can wait for ever: its sender can end at %s without closing it", name, s.ExitPos())
	}
	return "abandoned", fmt.Sprintf("%s can wait for ever %s: %s", who, purposeOf(s), causeOf(s))
}

func purposeOf(s *channels.Suspicion) string {
	switch in := s.Wait.Instr; {
	case in.Op == model.OpSend || s.Kind == channels.KeptSlot:
		return "to send on " + s.Wait.Text
	case in.Prim() == model.WaitGroupWait:
		return "for " + s.Wait.Text
	case in.Prim() == model.CondWait:
		return "on " + s.Wait.Text
	}
	return "to receive from " + s.Wait.Text
}

func causeOf(s *channels.Suspicion) string {
	exit := s.ExitPos()
	switch s.Kind {
	case channels.ReceiverLeaves:
		return fmt.Sprintf("nothing is left to receive once %s has returned at %s", s.Exit.Func().Ident, exit)
	case channels.Unread:
		return fmt.Sprintf("only the user receives, who need not do so after %s", s.Cause[0].Ident)
	case channels.NeverClosed:
		if s.Exit != nil {
			return fmt.Sprintf("the Stop at %s does not close the ticker's channel", exit)
		}
		return "nothing closes it"
	case channels.DroppedReply:
		return fmt.Sprintf("%s can drop the request at %s", s.Exit.Func().Ident, exit)
	case channels.SkippedDone:
		return fmt.Sprintf("no call of Done follows the path through %s", exit)
	case channels.LostWakeUp:
		return fmt.Sprintf("the wake-up at %s is made without the lock, and can come between the check and the Wait", s.Counterpart.Pos)
	case channels.NeverWoken:
		return fmt.Sprintf("%s ends the condition and does not wake it", s.Cause[0].Ident)
	case channels.LeftQueued:
		return fmt.Sprintf("%s can return at %s with requests unanswered", s.Exit.Func().Ident, exit)
	case channels.LeftRunning:
		return fmt.Sprintf("%s returns an error at %s without stopping it", s.Exit.Func().Ident, exit)
	case channels.LostNotice:
		return fmt.Sprintf("the channel has no buffer, so the send at %s is lost if it comes between the check and the wait", s.Counterpart.Pos)
	case channels.SkippedByPanic:
		return fmt.Sprintf("a panic in the call at %s is recovered, and skips the signal at %s", exit, s.Counterpart.Pos)
	case channels.KeptSlot:
		return fmt.Sprintf("the path through %s does not give its slot back", exit)
	case channels.Cleared:
		return fmt.Sprintf("it can miss the close and read the nil that is stored at %s", exit)
	case channels.WrongWaiter:
		return fmt.Sprintf("the Signal at %s can wake another waiter instead", s.Counterpart.Pos)
	}
	return fmt.Sprintf("its counterpart at %s is skipped on the path through %s", s.Counterpart.Pos, exit)
}
