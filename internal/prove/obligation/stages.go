package obligation

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A loop may add a stage to a pipeline in each iteration, as in c = stage(c). Its variable
// is a chain of turns (turns.go) that also has the obligation to drain: each iteration hands
// that on, and takes it on for the new channel.
//
// Whoever waits for one of those channels to be drained depends on all who drain the variable.
// A stage may wait for the next one meanwhile, which is no cycle if the loop ends: by
// induction from the last stage, it then depends only on what follows the loop.

// startPipeline makes the phi the end of a pipeline, if it may be one.
func (h *hypothesis) startPipeline(phi *model.Instr) {
	p := &place{phi: phi.Dst}
	first, _ := p.in(h.entry).(ref)
	if first.to == nil || h.entry.entry(node{first.to, drains}).n != one || !h.isRenewed(phi, maxPhiDepth) {
		return
	}
	if h.vary(p); p.first != nil {
		p.isPipeline = true
		h.entry = h.paths.clone(h.entry)
		h.ledger.settle(h.entry, node{p.first, drains})
	}
}

const maxPhiDepth = 3

// isRenewed reports whether the loop may give a phi a channel that it makes, or gets from a call.
func (h *hypothesis) isRenewed(phi *model.Instr, depth int) bool {
	return depth > 0 && slices.ContainsFunc(phi.Args, func(v *model.Value) bool {
		def := model.Unwrap(v).Def
		if def == nil || !h.loop.Contains(def.Block) {
			return false
		}
		return def.Op == model.OpCall || def.Op == model.OpMakeChan || def.Op == model.OpPhi && h.isRenewed(def, depth-1)
	})
}

func (p *place) draining() node { return node{p.unknown.(ref).to, drains} }

// endStage gives up the draining of the channel that a turn leaves at the end of the pipeline p.
func (h *hypothesis) endStage(p *place, s *state) {
	next, _ := p.in(s).(ref)
	if next.to != nil && (next.to == p.draining().loc || next.to.owner != nil && next.to.born > h.since) {
		h.ledger.settle(s, node{next.to, drains})
	}
}

// checkPipeline records who depends on the draining of p, and has the turns carry that round.
func (h *hypothesis) checkPipeline(p *place, turns []turn) {
	latest := p.draining()
	step := model.Step{Pos: h.loop.Pos, Text: fmt.Sprint("the loop takes on ", latest)}
	h.journal.link(node{p.first, drains}, latest, step)
	for _, t := range turns {
		t.bottom[latest] = entry{n: one, origin: h.loop.Pos}
		next, _ := p.in(t.next).(ref)
		if next.to == nil || next.to == latest.loc {
			continue
		}
		made := node{next.to, drains}
		if !next.to.hasOneName() {
			h.journal.link(made, latest, step)
		}
		for _, k := range slices.Clone(h.journal.links) {
			if k.to == made && k.from != latest {
				h.journal.link(k.from, latest, append(slices.Clip(k.steps), step)...)
			}
		}
	}
}

// hasOneName reports whether all who rely on the draining of l wait for this very loc.
func (l *loc) hasOneName() bool { return l.owner != nil && !l.site.travels && !l.hasOwnLevel() }
