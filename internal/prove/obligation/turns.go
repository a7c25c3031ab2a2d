package obligation

import (
	"fmt"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// In a chain of turns each iteration of a loop makes a channel, and the next waits for its
// close. The variable that holds the latest one has the credit for that at the top of the
// loop, if its first value has, and so has the value that each iteration leaves.
//
// Whoever waits for the variable depends on all those values. But the closer of a new
// channel may wait for the one before it, which is no cycle: by induction on the
// iterations, it then depends only on the first.

// startChain makes the place a chain, if it holds a channel of the run.
func (h *hypothesis) startChain(p *place) {
	first, _ := p.in(h.entry).(ref)
	l := first.to
	if l == nil || l.owner == nil || !l.isChannel() || l.channel.timer != nil || p.typ().Kind != model.Chan {
		return
	}
	if p.cell == nil || !p.cell.changeable() {
		h.ledger.useSignal(h.entry, node{l, closes})
		p.first = l
	}
}

// checkChain checks that the turns keep the credit of the chain at p.
func (h *hypothesis) checkChain(p *place, turns []turn) {
	latest := p.unknown.(ref).to
	var made []*loc
	h.dependOn(h.entry, latest, p.first)
	for _, t := range turns {
		next, _ := p.in(t.next).(ref)
		h.dependOn(t.next, latest, next.to)
		if next.to != latest {
			made = union(made, []*loc{next.to}, equal)
		}
	}
	if len(made) != 1 || made[0] == nil || made[0].owner == nil || made[0].born <= h.since {
		return
	}
	for i, k := range h.journal.links {
		if isCloseOf(k.from, made[0]) && isCloseOf(k.to, latest) {
			h.journal.links[i].to.loc = p.first
		}
	}
}

func isCloseOf(k node, l *loc) bool { return k.loc == l && (k.role == closes || k.role == ends) }

// dependOn records that latest may be l, whose close s must have credit for.
func (h *hypothesis) dependOn(s *state, latest, l *loc) {
	if l == latest {
		return
	}
	if l == nil || s.entry(node{l, closes}).n == zero || !h.logic.follows(s, smt.Not(l.isNil)) {
		h.journal.fail(s.fault("an iteration may leave a channel in %s that nothing is obliged to close", latest), node{latest, closes}.levels()...)
		return
	}
	step := model.Step{Pos: h.loop.Pos, Text: fmt.Sprintf("%s may be %s", latest, l)}
	for _, r := range []role{closes, ends} {
		h.journal.link(node{latest, r}, node{l, r}, step)
	}
}
