package finiteblock

import (
	"fmt"

	"github.com/concvet/concvet/internal/find/hang"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/skip"
	"github.com/concvet/concvet/internal/unit"
)

var hangSteps int

func init() {
	Analyzer.Flags.IntVar(&hangSteps, "hang-steps", hang.DefaultSteps, "steps that the search for hangs may take in one fragment")
}

// hangFindings returns a finding for each schedule on which a goroutine blocks for ever.
func hangFindings(searched hang.Result, r *emit.Reporter) []emit.Finding {
	for _, s := range searched.Skips {
		// The search is bounded by design, so only a report lists where it stopped.
		if s.Cause == skip.Panic || unit.Driver.Verdicts {
			r.Skip(s)
		}
	}
	var findings []emit.Finding
	for _, h := range searched.Hangs {
		category, message := wordHang(h)
		findings = append(findings, emit.Finding{Pos: h.Stuck[0].Pos, Category: category, Message: message, Steps: append(clientSteps(h), h.Steps...), Goal: hangGoal(h)})
	}
	return findings
}

// clientSteps returns the calls that lead to h as remarks, unless it takes just one.
func clientSteps(h *hang.Hang) (steps []model.Step) {
	calls := h.Witness.Client
	if len(calls) < 2 {
		return nil
	}
	at := h.Stuck[0].In.Pos
	if first := calls[0].Func; first != nil && first.Is(model.Local) {
		at = first.Pos
	}
	for _, line := range h.Witness.Lines() {
		steps = append(steps, model.Step{Pos: at, Text: "client: " + line})
	}
	return steps
}

func wordHang(h *hang.Hang) (category, message string) {
	w := h.Stuck[0]
	switch h.Kind {
	case hang.SendOnClosed:
		return "closed-channel", fmt.Sprintf("%s can panic: it sends on %s after %s has closed it at %s", waiterName(w), w.Subject, h.After.Ident, h.Returned)
	case hang.ClosedTwice:
		return "closed-channel", fmt.Sprintf("%s can panic: it closes %s after %s has closed it at %s", waiterName(w), w.Subject, h.After.Ident, h.Returned)
	case hang.NegativeCount:
		return "negative-count", fmt.Sprintf("%s can panic: it takes the counter of %s below zero", waiterName(w), w.Subject)
	case hang.SelfDeadlock:
		return "self-deadlock", fmt.Sprintf("%s waits %s while it holds %s itself", waiterName(w), w.Purpose(), h.Held)
	case hang.WaitCycle:
		return "wait-cycle", fmt.Sprintf("%s waits %s while it holds %s, which %s needs at %s",
			waiterName(w), w.Purpose(), h.Held, waiterName(h.Stuck[1]), h.Stuck[1].Pos)
	}
	var cause string
	peer := h.AtPeer()
	switch {
	case w.Nil:
		return "abandoned", fmt.Sprintf("%s waits for ever %s: the channel is nil", waiterName(w), w.Purpose())
	case h.Missed:
		return "abandoned", fmt.Sprintf("%s can sleep %s although its condition holds: no signal follows the change", waiterName(w), w.Purpose())
	case peer != nil:
		return "abandoned", fmt.Sprintf("%s can wait for ever %s: %s waits %s at %s, and nothing closes the connection first",
			waiterName(w), w.Purpose(), waiterName(*peer), peer.Purpose(), peer.Pos)
	case w.Library != nil:
		cause = w.Library.Cause
	case h.Ticking:
		cause = "only a timer wakes it, and nothing is left to stop it"
	case w.Op == hang.Send:
		cause = "nothing is left to receive"
	case w.Op == hang.Receive:
		cause = "nothing is left to send or to close it"
	case w.Op == hang.Select:
		cause = "no case can become ready"
	case w.Op == hang.CondWait:
		cause = "nothing is left to signal it"
	default:
		cause = "a call of Done never comes"
	}
	if h.After != nil {
		cause += fmt.Sprintf(" once %s has returned at %s", h.After.Ident, h.Returned)
	}
	return "abandoned", fmt.Sprintf("%s can wait for ever %s: %s", waiterName(w), w.Purpose(), cause)
}

func waiterName(w hang.Waiter) string {
	if w.Started.IsValid() {
		return "the goroutine started at " + w.Started.String()
	}
	if w.Entry.Parent != nil {
		return "the function at " + w.Entry.Pos.String()
	}
	return w.Entry.Ident
}
