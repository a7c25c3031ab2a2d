package arrange

import (
	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// This file notes what a run does.

func (p *player) getenv(name string) string {
	addOnce(&p.variables, name)
	for _, s := range p.plan.Env {
		if s.Name == name {
			return s.Value
		}
	}
	return ""
}

func (p *player) visit(id int, in *model.Instr) {
	if !isOperation(in) {
		return
	}
	p.pass(id, p.goal.begun[in])
	if in.Op >= model.OpJump {
		p.blocks[in.Block]++
	} else if p.records && usesSystem(in) {
		addOnce(&p.touches, in.Callee.Name)
	}
}

// pass notes that goroutine id has made some of the goal's operations.
func (p *player) pass(id int, made marks) {
	p.passed, p.latest = p.passed|made, p.latest|made
	if made&p.goal.needs != 0 {
		p.ties.deeds = append(p.ties.deeds, deed{id, made, p.s.Goroutines()})
	}
}

// observe looks at what has happened since it last did, and ends a run that cannot go on.
func (p *player) observe() {
	p.settleGuesses()
	for _, e := range p.s.Events()[p.events:] {
		if e.Addr.IsReference() {
			p.ties.join(goroutine(e.G), e.Addr)
		}
		switch {
		case e.Kind == machine.Panic && e.Local != nil && isOnLine([]*model.Instr{e.Local}, p.goal.Recovers):
			p.hasPanicked = true
		case e.Kind == machine.Go:
			p.ties.join(goroutine(e.G), goroutine(e.Other))
		case e.Kind == machine.Send || e.Kind == machine.Receive:
			p.pass(e.G, p.goal.completed[communication{e.Instr, e.Case}])
			if size := p.s.Capacity(e.Addr); size <= maxBuffer {
				p.buffer = max(p.buffer, size)
				p.copying += size / elementsPerStep
			}
		case e.Prim.IsLockOp() && p.goal.begun[e.Local]&p.goal.needs != 0:
			addOnce(&p.locks, e.Addr)
		}
	}
	p.events = len(p.s.Events())
	if end, why := p.s.End(); end != machine.Alive {
		panic(abandon(why.Text))
	}
}
