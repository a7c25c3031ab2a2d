package arrange

import (
	"slices"
	"strings"
	"time"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/script"
	"github.com/concvet/concvet/internal/model"
)

// An ending is how a run has reached the goal.
type ending struct {
	kind     script.Ending
	places   []script.Place
	patience time.Duration
	timed    bool
}

// lastAlarms is how many timers may fire after the last step. A goroutine that outlasts
// them is taken to be stuck.
const lastAlarms = 8

// judgeEnd opens the gates, and looks whether the goal's goroutines are stuck and stay so.
func (p *player) judgeEnd() {
	p.recordStep(len(p.plan.Steps))
	for x := range p.plan.Exprs() {
		for _, r := range x.Replies {
			p.open[r.Gate] = true
		}
	}
	p.rest()
	var stuck []int
	for alarms := 0; ; alarms++ {
		if stuck == nil {
			stuck, alarms = p.noteStuck(), min(alarms, lastAlarms)
		} else if !p.staysStuck(stuck) {
			return
		}
		d, ok := p.s.NextAlarm()
		if !ok || alarms >= 2*lastAlarms || stuck == nil && (alarms >= lastAlarms || p.isFrozen()) {
			break
		}
		p.ending.patience += d
		p.s.PassTime(d)
		p.rest()
	}
	p.ending.timed = p.s.Timed()
	p.reached = stuck != nil
}

// noteStuck returns a goroutine for each place of the goal, if the run has come to that.
func (p *player) noteStuck() []int {
	if p.goal.Ending != script.Blocks && p.goal.Ending != script.Ticks || p.goal.needs&^p.passed != 0 {
		return nil
	}
	stuck := p.match(p.goal.At, nil)
	if len(p.goal.At) == 0 {
		stuck = p.victim()
	}
	for _, id := range stuck {
		p.ending.places = append(p.ending.places, placeOf(p.stack(id)[0], stateOf(p.s.Next(id))))
		p.moved[id] = false
	}
	return stuck
}

func (p *player) staysStuck(stuck []int) bool {
	for i, id := range stuck {
		if p.s.Done(id) || len(p.stack(id)) == 0 || p.stack(id)[0].Pos != p.ending.places[i].Pos {
			return false
		}
		if p.moved[id] && p.s.Next(id).Op == machine.Communicate {
			p.ending.kind = script.Ticks
		}
	}
	return p.ending.kind != script.Ticks || p.goal.Ending == script.Ticks
}

// match finds other goroutines than those taken, one for each of the lines. It returns all
// of them, or nil.
func (p *player) match(lines []model.Pos, taken []int) []int {
	if len(lines) == 0 {
		return taken
	}
	for id := 1; id <= p.s.Goroutines(); id++ {
		if slices.Contains(taken, id) || !p.waitsAt(id, lines[0]) {
			continue
		}
		if all := p.match(lines[1:], append(slices.Clip(taken), id)); all != nil {
			return all
		}
	}
	return nil
}

func (p *player) waitsAt(id int, line model.Pos) bool {
	w := p.s.Next(id)
	return w != nil && stateOf(w) != "" && isOnLine(p.stack(id), line)
}

// isOnLine reports whether one of the instructions, or a case of one, is on the line of pos.
func isOnLine(stack []*model.Instr, pos model.Pos) bool {
	sameLine := func(p model.Pos) bool { return p.Line == pos.Line && p.File == pos.File }
	return slices.ContainsFunc(stack, func(in *model.Instr) bool {
		return sameLine(in.Pos) || slices.ContainsFunc(in.Cases, func(c model.Case) bool { return sameLine(c.Pos) })
	})
}

func (p *player) countPlaces() (n int) {
	for n < len(p.goal.At) && p.match(p.goal.At[:n+1], nil) != nil {
		n++
	}
	return n
}

// victim returns a goroutine that waits for the lock which the goal leaves held, or nil.
func (p *player) victim() []int {
	for id := 1; id <= p.s.Goroutines(); id++ {
		w := p.s.Next(id)
		if w != nil && waitsForLock(w) && len(p.stack(id)) > 0 && (len(p.locks) == 0 || slices.Contains(p.locks, w.Addr)) {
			return []int{id}
		}
	}
	return nil
}

// stateOf returns what a stack dump says of a goroutine that is blocked at w, or "" if the
// test or the clock can end that wait.
func stateOf(w *machine.Wait) string {
	switch {
	case w.Op == machine.Communicate && len(w.Comms) != 1:
		return "select"
	case w.Op == machine.Communicate && w.Comms[0].Send:
		return "chan send"
	case w.Op == machine.Communicate:
		return "chan receive"
	case w.Prim == model.Lock && w.Queued:
		return "sync.RWMutex.Lock"
	}
	return syncStates[w.Prim]
}

// A writer waits for another writer, and a Do for another Do, at a plain Mutex.
var syncStates = map[model.Prim]string{
	model.Lock: "sync.Mutex.Lock", model.OnceDo: "sync.Mutex.Lock", model.RLock: "sync.RWMutex.RLock",
	model.WaitGroupWait: "sync.WaitGroup.Wait", model.CondWait: "sync.Cond.Wait",
}

func placeOf(in *model.Instr, state string) script.Place {
	fn := in.Func().Outermost()
	place := script.Place{Pos: in.Pos, Pkg: fn.Pkg, Func: fn.Ident, State: state}
	if fn.Recv != nil {
		origin := fn.Recv.Deref().Origin
		place.Recv = origin[strings.LastIndexByte(origin, '.')+1:]
	}
	return place
}

// judgeStop looks at a run that has ended before its time.
func (p *player) judgeStop() {
	end, why := p.s.End()
	var place *script.Place
	switch {
	case end == machine.Crashed && p.goal.Ending == script.Panics:
		place = p.panicPlace(why)
	case p.stopped == string(restless) && p.goal.Ending == script.Spins:
		place = p.spinPlace()
	}
	p.crashed = place == nil && (end == machine.Crashed || end == machine.Exited)
	if p.reached = place != nil && p.goal.needs&^p.passed == 0; p.reached {
		p.ending = ending{kind: p.goal.Ending, places: []script.Place{*place}, timed: p.s.Timed()}
	}
}

var misuseMessages = [...]string{
	machine.SendOnClosed:  "send on closed channel",
	machine.CloseOfClosed: "close of closed channel",
	machine.NegativeCount: "negative WaitGroup counter",
}

func (p *player) panicPlace(why *machine.Note) *script.Place {
	if m := p.s.Misuse(); m != nil {
		stack := slices.DeleteFunc(slices.Clone(m.Stack), func(in *model.Instr) bool { return !isSource(in) })
		if len(p.goal.At) > 0 && isOnLine(stack, p.goal.At[0]) {
			return new(placeOf(stack[0], misuseMessages[m.Kind]))
		}
	} else if len(p.goal.At) == 0 && why.Instr != nil && why.Instr.Prim().IsLockOp() {
		return new(placeOf(why.Instr, "nlock of unlocked")) // of Unlock and RUnlock alike
	}
	return nil
}

// spinPlace returns the goal's place if a goroutine goes round there by itself: the others get
// every chance to move first, and still it does not come to rest.
func (p *player) spinPlace() *script.Place {
	options := p.s.Ready()
	for _, t := range options {
		for _, in := range p.stack(t.G) {
			if contains(in.Func(), p.goal.At[0]) && in.Block.InLoop() {
				place := placeOf(in, "")
				place.Pos = p.goal.At[0]
				return &place
			}
		}
	}
	return nil
}
