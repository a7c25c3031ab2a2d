package arrange

import (
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/script"
	"github.com/concvet/concvet/internal/explore/world"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

// options returns the transitions that the Go runtime could take next.
func (p *player) options() []machine.Transition {
	ready := p.s.Ready()
	// A goroutine that has parked at a channel is served as soon as it can be.
	isServed := func(t machine.Transition) bool {
		return p.parked[t.G] && t.Partner == 0 && p.s.Next(t.G).Op == machine.Communicate
	}
	if slices.ContainsFunc(ready, isServed) {
		return slices.DeleteFunc(ready, func(t machine.Transition) bool { return !isServed(t) })
	}
	return slices.DeleteFunc(slices.Clone(ready), func(t machine.Transition) bool {
		meetsParked := func(u machine.Transition) bool { return u.Moves(t.G) && (p.parked[u.G] || p.parked[u.Partner]) }
		return t.Case < 0 && slices.ContainsFunc(ready, meetsParked) || p.isAtGate(t.G)
	})
}

// move takes one transition. It reports false if there is none, or if the test takes part
// and is to go first.
func (p *player) move(withTest bool) bool {
	p.repeatCalls()
	options := p.options()
	if len(options) == 0 {
		return false
	}
	i := p.choose(options, withTest && !p.parked[options[0].G])
	if i >= 0 {
		p.take(options[i])
	}
	return i >= 0
}

func (p *player) take(t machine.Transition) {
	if p.records {
		p.record(t)
	}
	p.moved[t.G], p.moved[t.Partner] = true, true
	delete(p.parked, t.G)
	delete(p.parked, t.Partner)
	p.m.Charge(turnCost)
	if p.s.Next(t.G).Op == machine.Stubbed {
		p.serve(t.G)
	} else {
		p.s.Apply(t)
	}
	p.observe()
}

// turnCost is what picking a transition costs, in steps of the machine.
const turnCost = 8

func (p *player) repeatCalls() {
	for _, l := range p.loopers {
		for p.s.Done(l.id) && l.rounds+1 < loopRounds+p.buffer {
			l.rounds++
			p.s.Again(l.id, l.fn, l.args...)
			p.observe()
		}
	}
}

// race lets the other goroutines run for as long as the test happens to take.
func (p *player) race() {
	for turns := 0; turns < maxTurns && p.move(true); {
		turns++
	}
}

// isBusy reports whether some goroutine can move, or may not have come to its wait yet.
func (p *player) isBusy() bool {
	for id := 1; id <= p.s.Goroutines(); id++ {
		if !p.s.Done(id) && !p.parked[id] {
			return true
		}
	}
	return len(p.options()) > 0
}

// rest runs until all goroutines are blocked or have ended.
func (p *player) rest() {
	for turns := 0; p.move(false); turns++ {
		if turns == maxTurns/2 {
			p.latest = 0
		} else if turns > maxTurns {
			panic(restless)
		}
	}
	p.noteRest()
}

const restless abandon = "a goroutine does not come to rest"

// noteRest looks at a state in which nothing can move.
func (p *player) noteRest() {
	var all uint64
	for id := 1; id <= p.s.Goroutines(); id++ {
		if w := p.s.Next(id); w != nil && w.Instr != nil {
			p.parked[id] = true
			at := digest(w.Instr)
			addOnce(&p.rests, at)
			all |= 1 << (at % 64)
		}
	}
	p.rests = append(p.rests, all)
	p.placed = max(p.placed, p.countPlaces())
	if d, ok := p.s.NextAlarm(); ok {
		addOnce(&p.alarms, d)
	}
}

// digest tells instructions apart, in the same way in every process.
func digest(in *model.Instr) uint64 {
	n := uint64(in.Func().Pos.Line)<<44 ^ uint64(len(in.Func().Name))<<36 ^ uint64(in.Block.Index)<<16 ^ uint64(in.Seq)
	n *= 0x9e3779b97f4a7c15
	return n ^ n>>29
}

func (p *player) recordStep(i int) {
	if p.records {
		p.turns = append(p.turns, script.Turn{Step: i})
	}
}

// record adds t to the schedule, if it is an operation of the source.
func (p *player) record(t machine.Transition) {
	w := p.s.Next(t.G)
	turn := p.turnOf(t.G, t.Case)
	turn.Queued = w.Queued || w.Op == machine.Stubbed && p.replyAt(t.G) != nil
	if t.Partner != 0 {
		turn.Partner = new(p.turnOf(t.Partner, t.PartnerCase))
	}
	if w.Op != machine.Yield && (len(turn.Stack) > 0 || t.Partner != 0) {
		p.turns = append(p.turns, turn)
	}
}

func (p *player) recordPending() {
	for id := 1; p.records && id <= p.s.Goroutines(); id++ {
		if p.s.Next(id) != nil {
			p.pending = append(p.pending, p.turnOf(id, -1))
		}
	}
}

func (p *player) turnOf(id, index int) script.Turn {
	turn := script.Turn{G: id}
	for _, in := range p.stack(id) {
		turn.Stack = append(turn.Stack, in.Pos)
	}
	if in := p.s.Next(id).Instr; in != nil && in.Op == model.OpSelect && index >= 0 && isSource(in) {
		turn.Case = in.Cases[index].Pos
	}
	return turn
}

// stack returns where goroutine id is, outside the standard library.
func (p *player) stack(id int) []*model.Instr {
	return slices.DeleteFunc(p.s.Stack(id), func(in *model.Instr) bool { return !isSource(in) })
}

// isSource reports whether in stands in a file of the program.
func isSource(in *model.Instr) bool {
	fn := in.Func()
	return in.Pos.IsValid() && !world.Declares(fn) && !stdlib.HasBodies(fn.Pkg) && !fn.Is(model.Synthetic)
}
