package refute

import (
	"fmt"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// maxSteps bounds the lines of a schedule, and those of its cycle.
const maxSteps = 60

// schedule words events, leaving out the middle of a long run.
func (r *run) schedule(events []machine.Event) []model.Step {
	steps := r.Steps(events)
	if extra := len(steps) - maxSteps; extra > 1 {
		gap := model.Step{Pos: steps[maxSteps/2].Pos, Text: fmt.Sprintf("%d steps are left out", extra)}
		steps = slices.Replace(steps, maxSteps/2, maxSteps/2+extra, gap)
	}
	return steps
}

// stalls says which goroutines could move and never do.
func (r *run) stalls(stalled func(id int) bool) (steps []model.Step) {
	enabled := r.Enabled()
	for _, id := range r.running() {
		if id != r.victim && canMove(enabled, id) && stalled(id) {
			steps = append(steps, model.Step{Pos: r.waitingAt(id), Goroutine: id, Text: "stalls"})
		}
	}
	return steps
}

// awaited names what the victim is blocked on.
func (r *run) awaited() string {
	if w := r.Next(r.victim); w.Instr.Op != model.OpSelect {
		return "for " + machine.Subject(w.Instr, 0)
	}
	return "in a select"
}

func (r *run) blockedWitness(allStopped bool) *Witness {
	w := &Witness{Pos: r.waitingAt(r.victim), Summary: "it can wait for ever " + r.awaited()}
	if !allStopped {
		w.Summary += " if another goroutine stalls"
	}
	w.Steps = append(r.schedule(r.History()), r.stalls(func(int) bool { return true })...)
	w.Steps = append(w.Steps, model.Step{Pos: w.Pos, Goroutine: r.victim, Text: "waits for ever " + r.awaited()})
	return w
}

func (c *cycle) witness() *Witness {
	r := c.anchor
	w := &Witness{Pos: r.waitingAt(r.victim), Funcs: []*model.Func{r.call.fn}}
	if repeat := repeatOf(c.events, r.victim); repeat != nil {
		w.Pos = posOf(repeat)
		w.Summary = fmt.Sprintf("the loop at %s can repeat for ever", w.Pos)
	} else {
		w.Summary = "it can wait for ever " + r.awaited()
	}
	var others []string
	for _, m := range c.moves {
		f, _ := c.end.Origin(m.G)
		if m.call != nil {
			f = m.call.fn
		}
		if m.G != r.victim && f != nil && !slices.Contains(others, f.Short) {
			others, w.Funcs = append(others, f.Short), append(w.Funcs, f)
		}
	}
	stalls := r.stalls(func(id int) bool { return !c.moved.has(id) })
	switch {
	case c.completes:
		w.Summary += " while calls of " + strings.Join(others, " and ") + " keep completing"
	case len(others) > 0:
		w.Summary += " beside " + strings.Join(others, " and ") + ", while no call completes"
	case len(stalls) > 0:
		w.Summary += " if another goroutine stalls"
	default:
		w.Summary += ", with no other goroutine in its way"
	}
	w.Steps = append(r.schedule(r.History()), stalls...)
	if round := c.end.schedule(c.events); len(round) > 0 {
		w.Steps = append(append(w.Steps, model.Step{Pos: w.Pos, Text: "the remaining steps repeat for ever"}), round...)
	} else {
		w.Steps = append(w.Steps, model.Step{Pos: w.Pos, Goroutine: r.victim, Text: "loops for ever"})
	}
	return w
}
