package force

import (
	"fmt"
	"slices"
	"time"

	"github.com/concvet/concvet/internal/drive/force/gate"
	"github.com/concvet/concvet/internal/explore/script"
	"github.com/concvet/concvet/internal/model"
)

// How long the controller waits for a goroutine that is not where the schedule has it: in
// real time, and on the fake clock beyond the script's own waits.
const (
	realPatience = time.Second
	fakePatience = time.Hour
)

// A layout says where the gates of one package's tests are.
type layout struct {
	canEdit func(file string) bool
	sites   map[model.Pos]*site
	sources map[string]*source // those with a gate
}

func newLayout(scripts []*script.Script, canEdit func(string) bool) (*layout, error) {
	l := &layout{canEdit: canEdit, sites: map[model.Pos]*site{}, sources: map[string]*source{}}
	operations := map[string][]model.Pos{}
	for _, s := range scripts {
		for _, pos := range l.operations(s) {
			operations[pos.File] = append(operations[pos.File], pos)
		}
	}
	gates := 0
	for name, list := range operations {
		src, err := readSource(name)
		if err != nil {
			return nil, err
		}
		if src.addGates(list, &gates, l.sites); len(src.edits) > 0 {
			l.sources[name] = src
		}
	}
	return l, nil
}

// operations returns where s needs gates. The pending ones are among them: a goroutine
// that is to block in an operation must not make it while it still can.
func (l *layout) operations(s *script.Script) (list []model.Pos) {
	for _, t := range slices.Concat(s.Schedule, s.Pending) {
		list = append(list, l.nearest(t.Stack))
		if t.Partner != nil {
			list = append(list, l.nearest(t.Partner.Stack))
		}
	}
	return slices.DeleteFunc(list, func(pos model.Pos) bool { return !pos.IsValid() })
}

// nearest returns the innermost position that can have a gate, if there is one.
func (l *layout) nearest(stack []model.Pos) model.Pos {
	for _, pos := range stack {
		if pos.IsValid() && l.canEdit(pos.File) {
			return pos
		}
	}
	return model.Pos{}
}

func (l *layout) siteOf(t script.Turn) *site { return l.sites[l.nearest(t.Stack)] }

// A plan is a script's schedule for the controller.
type plan struct {
	gate.Plan
	missed []string // for each turn, what to say if it does not come about

	passed   map[[2]int]bool // by goroutine and gate
	previous map[int]*site   // by goroutine
}

func (l *layout) plan(s *script.Script) *plan {
	p := &plan{passed: map[[2]int]bool{}, previous: map[int]*site{}}
	schedule := worthForcing(s)
	for i, t := range schedule {
		switch {
		case t.G != 0:
			for _, t := range l.halves(t) {
				p.addOperation(t, l.siteOf(t), l.nearest(t.Stack))
			}
		case t.Step < len(s.Steps):
			p.add(gate.Turn{Step: t.Step}, fmt.Sprintf("the test did not get to its step %d", t.Step+1))
		case i < len(schedule)-1:
			p.add(gate.Turn{Step: gate.EndStep}, "the test did not finish its steps")
		}
	}
	for _, t := range s.Pending {
		if site := l.siteOf(t); site != nil {
			p.Pending = append(p.Pending, site.gate)
		}
	}
	p.Timed, p.Patience = s.Timed, realPatience
	if s.Timed {
		p.Patience = fakePatience + s.Patience
	}
	for _, step := range s.Steps {
		p.Patience += step.Duration
	}
	return p
}

// worthForcing cuts a spin off after the last step. The test looks for a goroutine that is
// always busy, and would find it waiting at a gate.
func worthForcing(s *script.Script) []script.Turn {
	if s.Ending != script.Spins {
		return s.Schedule
	}
	end := len(s.Schedule)
	for end > 0 && s.Schedule[end-1].G != 0 {
		end--
	}
	return s.Schedule[:end]
}

// halves splits a send from its receive. The one that is first must be willing to wait.
func (l *layout) halves(t script.Turn) []script.Turn {
	if t.Partner == nil {
		return []script.Turn{t}
	}
	if site := l.siteOf(*t.Partner); site != nil && site.hasDefault {
		return []script.Turn{t, *t.Partner}
	}
	return []script.Turn{*t.Partner, t}
}

// addOperation leaves out a turn that no gate can hold back. It then happens when it can.
func (p *plan) addOperation(t script.Turn, at *site, pos model.Pos) {
	if at == nil || t.Queued {
		return
	}
	key := [2]int{t.G, at.gate}
	turn := gate.Turn{G: t.G, Gate: at.gate, Case: at.caseAt(t.Case)}
	turn.Optional = p.passed[key] && !at.single && !p.previous[t.G].single
	p.passed[key], p.previous[t.G] = true, at
	p.add(turn, fmt.Sprintf("goroutine %d did not get to %s", t.G, pos))
}

func (p *plan) add(t gate.Turn, missed string) {
	p.Turns, p.missed = append(p.Turns, t), append(p.missed, missed)
}
