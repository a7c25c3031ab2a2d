package arrange

import (
	"slices"
	"strings"
	"time"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/script"
	"github.com/concvet/concvet/internal/explore/world"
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
	for alarms := 0; stuck == nil; alarms++ {
		stuck = p.noteStuck()
		if stuck == nil && (alarms == lastAlarms || p.isFrozen() || !p.nextAlarm()) {
			return
		}
	}
	patience := p.ending.patience
	p.recordPending()
	p.records = false // what follows only checks the ending
	for alarms := 0; alarms < lastAlarms && p.nextAlarm(); alarms++ {
		if !p.staysStuck(stuck) {
			return
		}
	}
	p.ending.patience, p.ending.timed = patience, p.s.Timed()
	p.reached = p.isToBlame(stuck)
	for id, step := range p.stepOf {
		if _, panicked := p.s.Recovered(id); panicked {
			p.panics = append(p.panics, step)
		}
	}
}

// nextAlarm lets time pass until something happens, and reports false if nothing will.
func (p *player) nextAlarm() bool {
	d, ok := p.s.NextAlarm()
	if ok {
		p.ending.patience += d
		p.s.PassTime(d)
		p.rest()
	}
	return ok
}

// isToBlame reports whether it is the code that keeps the goroutines waiting. They may only be
// waiting for the test to end a context or a connection, or for something that has not happened. It ends the run.
func (p *player) isToBlame(stuck []int) bool {
	first := stuck[0]
	if w := p.s.Next(first); p.goal.Missed && w.Prim == model.CondWait {
		p.s.Wake(first)
		p.rest()
		return !p.waitsAt(first, p.goal.At[0])
	}
	// Where the wait itself is for one of these, the finding has held that it is not enough.
	if !slices.ContainsFunc(stuck, p.watchesContext) {
		for _, ctx := range p.contexts {
			p.s.Close(ctx)
		}
	}
	if !p.goal.AtPeer {
		for _, conn := range p.connections {
			p.alone(p.m.Func(world.Func("HangUp")), conn)
		}
	}
	p.rest()
	return p.staysStuck(stuck)
}

func (p *player) watchesContext(id int) bool {
	return slices.ContainsFunc(p.s.Next(id).Comms, func(c machine.Comm) bool { return p.s.IsContext(c.Chan) })
}

// noteStuck returns a goroutine for each place of the goal, if the run has come to that.
func (p *player) noteStuck() []int {
	if p.goal.Ending != script.Blocks && p.goal.Ending != script.Ticks || p.goal.needs&^p.passed != 0 {
		return nil
	}
	if p.goal.Recovers.IsValid() && !p.hasPanicked {
		return nil
	}
	stuck := p.match(p.goal.At, nil, p.isCaused)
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
// of them, or nil. The first must be one that accepts picks.
func (p *player) match(lines []model.Pos, taken []int, accepts func(id int) bool) []int {
	if len(lines) == 0 {
		return taken
	}
	for id := 1; id <= p.s.Goroutines(); id++ {
		if slices.Contains(taken, id) || !p.waitsAt(id, lines[0]) || taken == nil && !accepts(id) {
			continue
		}
		if all := p.match(lines[1:], append(slices.Clip(taken), id), accepts); all != nil {
			return all
		}
	}
	return nil
}

func (p *player) waitsAt(id int, line model.Pos) bool {
	w := p.s.Next(id)
	return w != nil && stateOf(w) != "" && isOnLine(p.stack(id), line) && (p.goal.OnNil || !isOnNil(w))
}

// isOnNil reports whether w is a wait for channels that are all nil.
func isOnNil(w *machine.Wait) bool {
	return len(w.Comms) > 0 && !slices.ContainsFunc(w.Comms, func(c machine.Comm) bool { return !c.Chan.IsZero() })
}

// isCaused reports whether all that the goal needs has happened around goroutine id and, if
// the program has started that, not all of it before.
func (p *player) isCaused(id int) bool {
	for _, addr := range p.s.Wakers(p.s.Next(id)) {
		p.ties.join(goroutine(id), addr)
	}
	var made marks
	_, site := p.s.Origin(id)
	inTime := site == nil || p.goal.needs == 0 || waitsForLock(p.s.Next(id))
	for _, d := range p.ties.deedsAround(id) {
		made |= d.made
		inTime = inTime || id <= d.started
	}
	return inTime && p.goal.needs&^made == 0
}

// isOnLine reports whether one of the instructions, or a case of one, is on the line of pos.
func isOnLine(stack []*model.Instr, pos model.Pos) bool {
	sameLine := func(p model.Pos) bool { return p.Line == pos.Line && p.File == pos.File }
	return slices.ContainsFunc(stack, func(in *model.Instr) bool {
		return sameLine(in.Pos) || slices.ContainsFunc(in.Cases, func(c model.Case) bool { return sameLine(c.Pos) })
	})
}

func (p *player) countPlaces() (n int) {
	for n < len(p.goal.At) && p.match(p.goal.At[:n+1], nil, func(int) bool { return true }) != nil {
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
	case p.stopped == string(restless) && p.goal.Ending == script.Spins && p.goal.needs&^p.latest == 0:
		place = p.spinPlace()
	}
	p.crashed = place == nil && (end == machine.Crashed || end == machine.Exited)
	p.reached = place != nil && p.goal.needs&^p.passed == 0
	if p.reached {
		p.ending = ending{kind: p.goal.Ending, places: []script.Place{*place}, timed: p.s.Timed()}
	}
}

var misuseMessages = [...]string{
	machine.SendOnClosed:  "send on closed channel",
	machine.CloseOfClosed: "close of closed channel",
	machine.NegativeCount: "negative WaitGroup counter",
}

func (p *player) panicPlace(why *machine.Note) *script.Place {
	if m := p.s.Misuse(); m != nil && (p.calling == 0 || p.calling == m.G || !p.isAtGate(p.calling)) {
		stack := slices.DeleteFunc(slices.Clone(m.Stack), func(in *model.Instr) bool { return !isSource(in) })
		if len(p.goal.At) > 0 && isOnLine(stack, p.goal.At[0]) {
			return new(placeOf(stack[0], misuseMessages[m.Kind]))
		}
	} else if len(p.goal.At) == 0 && why.Instr != nil && why.Instr.Prim().IsLockOp() {
		return new(placeOf(why.Instr, "of unlocked")) // of Unlock and RUnlock alike
	}
	return nil
}

// spinPlace returns the goal's place if a goroutine is in the loop there.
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
