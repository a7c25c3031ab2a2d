package finiteblock

import (
	"slices"

	"github.com/concvet/concvet/internal/explore/client"
	"github.com/concvet/concvet/internal/explore/script"
	"github.com/concvet/concvet/internal/find/channels"
	"github.com/concvet/concvet/internal/find/hang"
	"github.com/concvet/concvet/internal/find/locks"
	"github.com/concvet/concvet/internal/find/waitgraph"
	"github.com/concvet/concvet/internal/model"
)

// This file says, for each kind of bug, what a test must do to show it.

func hangGoal(h *hang.Hang) *script.Goal {
	g := &script.Goal{At: []model.Pos{h.Stuck[0].Pos}, Passes: positions(h.Steps), Missed: h.Missed}
	switch {
	case h.Kind >= hang.SendOnClosed:
		g.Ending = script.Panics
	case h.Ticking:
		g.Ending = script.Ticks
	case h.Kind == hang.WaitCycle:
		g.At = append(g.At, h.Stuck[1].Pos)
	}
	g.AtPeer = slices.ContainsFunc(h.Stuck, func(w hang.Waiter) bool { return w.Op == hang.Peer })
	g.OnNil = slices.ContainsFunc(h.Stuck, func(w hang.Waiter) bool { return w.Nil })
	if h.Returned.IsValid() {
		g.Needs = append(g.Needs, h.Returned)
	}
	if h.Kind == hang.Abandoned {
		g.Needs = append(g.Needs, lastDeeds(h)...)
	}
	for _, call := range h.Witness.Client {
		if call.Func != nil && call.Func.Parent == nil {
			g.Calls = append(g.Calls, call.Func.Name)
		}
		g.CallsBack = g.CallsBack || call.Goroutine == client.Callback
	}
	return g
}

// lastDeeds returns the last step of each goroutine that is not stuck, since that is how it
// has left the others.
func lastDeeds(h *hang.Hang) (deeds []model.Pos) {
	seen := map[int]bool{0: true}
	for _, step := range slices.Backward(h.Steps) {
		isStuck := slices.ContainsFunc(h.Stuck, func(w hang.Waiter) bool { return w.Pos == step.Pos })
		if !seen[step.Goroutine] && !isStuck {
			deeds = append(deeds, step.Pos)
		}
		seen[step.Goroutine] = true
	}
	return deeds
}

func lockGoal(b locks.Bug) *script.Goal {
	g := &script.Goal{Needs: []model.Pos{b.Origin, b.Pos}, Passes: positions(b.Steps), Calls: []string{b.Func.Outermost().Name}}
	switch b.Kind {
	case locks.NotHeld, locks.WrongMode:
		g.Ending, g.Needs = script.Panics, []model.Pos{b.Origin}
	case locks.LeakOnEmpty:
		g.Recovers = b.Pos
	case locks.Swapped:
		g.At = []model.Pos{b.Pos, b.Pos}
	case locks.Relock, locks.NestedRead, locks.WaitsForItself:
		g.At = []model.Pos{b.Steps[len(b.Steps)-1].Pos}
	case locks.LatchDropped:
		g.At, g.Needs = []model.Pos{b.Steps[len(b.Steps)-1].Pos}, []model.Pos{b.Pos}
	}
	return g
}

func cycleGoal(prog *model.Program, c waitgraph.Cycle) *script.Goal {
	g := new(script.Goal)
	for _, e := range c {
		g.At = append(g.At, e.Steps[len(e.Steps)-1].Pos)
		g.Passes = append(g.Passes, positions(e.Steps)...)
		if i := slices.IndexFunc(prog.Funcs, func(fn *model.Func) bool { return fn.Short == e.Func }); i >= 0 && e.Owes == "" {
			g.Calls = append(g.Calls, prog.Funcs[i].Outermost().Name)
		}
	}
	return g
}

func suspicionGoal(s *channels.Suspicion) *script.Goal {
	g := &script.Goal{At: []model.Pos{s.Wait.Pos}, Passes: positions(s.Steps), OnNil: s.Kind == channels.Cleared}
	switch s.Kind {
	case channels.BusyLoop:
		g.Ending, g.Needs = script.Spins, g.At
	case channels.SendOnClosed, channels.ClosedTwice, channels.NegativeCount:
		g.Ending = script.Panics
	case channels.LeftRunning:
		g.Ending = script.Ticks
	case channels.LostWakeUp, channels.LostNotice, channels.WrongWaiter:
		g.Needs, g.Missed = append(g.Needs, s.Counterpart.Pos), s.Kind != channels.LostNotice
	case channels.NeverWoken, channels.Unread:
		g.Needs = append(g.Needs, s.Cause[0].Pos)
	}
	if s.Exit != nil && g.Ending != script.Panics && g.Ending != script.Spins {
		g.Needs = append(g.Needs, s.ExitPos())
	}
	for _, fn := range slices.Concat(s.Reach, s.Cause) {
		g.Calls = append(g.Calls, fn.Name)
	}
	return g
}

func positions(steps []model.Step) (list []model.Pos) {
	for _, step := range steps {
		list = append(list, step.Pos)
	}
	return list
}
