package channels

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// canBlock reports whether s can find its channel without room.
func (f *finder) canBlock(s *op) bool {
	return s.isUnbuffered() || f.repeats(s) && !followsFailure(s.Instr) && !f.mayBeFitted(s) && !f.checksRoom(s)
}

// checksRoom reports whether the sender may ask how full the buffer is before s.
func (f *finder) checksRoom(s *op) bool {
	var lengths []*model.Instr
	for _, t := range f.threads(s.fn()) {
		for _, fn := range f.below(t.root) {
			for in := range fn.Body().Instrs() {
				if in.Prim() == model.Len && f.info.At(in.Args[0]).Shares(s.at) {
					lengths = append(lengths, in)
				}
			}
		}
	}
	asks := f.calling(lengths...)
	return slices.ContainsFunc(f.callChain(s.Instr), func(site *model.Instr) bool { return len(asks.before(site)) > 0 })
}

// mayBeFitted reports whether the buffer may have been made for as many messages as s can send.
func (f *finder) mayBeFitted(s *op) bool {
	loops := f.loopsAround(s)
	return slices.ContainsFunc(s.makers(), func(maker *model.Instr) bool {
		size := maker.Args[0]
		switch {
		case f.hasSlotPerReceiver(s):
			return false
		case size.Kind == model.Const:
			return slices.ContainsFunc(slices.Concat(loops, maker.Block.Body.Loops), countsToConstant)
		}
		isLength := func(v *model.Value) bool {
			return v.Def != nil && (v.Def.Prim() == model.Len || v.Def.Op == model.OpBinary)
		}
		return slices.ContainsFunc(f.origins(size), isLength) || !slices.ContainsFunc(loops, f.isOpenEnded)
	})
}

// loopsAround returns the loops that can repeat s, or the start of its goroutine.
func (f *finder) loopsAround(s *op) (loops []*model.Loop) {
	leads := f.callChain(s.Instr)
	if t, ok := f.goroutineOf(s.fn()); ok {
		leads = append(leads, t.start)
	}
	for _, in := range leads {
		for loop := loopOf(in); loop != nil; loop = loop.Parent {
			if !slices.ContainsFunc(s.makers(), func(maker *model.Instr) bool { return loop.Contains(maker.Block) }) {
				loops = with(loops, loop)
			}
		}
	}
	return loops
}

func countsToConstant(loop *model.Loop) bool {
	bound, _ := boundOf(loop)
	return bound != nil && bound.Kind == model.Const
}

// isOpenEnded reports whether nothing says how often loop runs: no count, and no messages.
func (f *finder) isOpenEnded(loop *model.Loop) bool {
	_, isBounded := boundOf(loop)
	return !isBounded && !slices.ContainsFunc(f.ops[receive], func(r *op) bool {
		return loop.Contains(r.Instr.Block) && f.signalOf(r) == nil
	})
}

// boundOf returns the number up to which loop counts, if it does, and whether it does that
// or ranges over a map.
func boundOf(loop *model.Loop) (bound *model.Value, isBounded bool) {
	if loop == nil {
		return nil, false
	}
	for _, b := range append([]*model.Block{loop.Header}, loop.Latches...) {
		if !leaves(b, loop) || b.Last().Args[0].Def == nil {
			continue
		}
		switch cond := b.Last().Args[0].Def; {
		case cond.Op == model.OpBinary && (cond.Tok == token.LSS || cond.Tok == token.LEQ):
			return cond.Args[1], true
		case cond.Op == model.OpBinary && (cond.Tok == token.GTR || cond.Tok == token.GEQ):
			isBounded = true
		case cond.Op == model.OpExtract && cond.Args[0].DefinedBy(model.OpNext) != nil:
			isBounded = true
		}
	}
	return nil, isBounded
}

// hasSlotPerReceiver reports whether the capacity of the channel is the number of its workers.
func (f *finder) hasSlotPerReceiver(s *op) bool {
	t, ok := f.onlyGoroutine(f.peers(s, receive)...)
	if !ok {
		return false
	}
	workers, _ := boundOf(loopOf(t.start))
	return workers != nil && workers.Kind != model.Const && workers.DefinedBy(model.OpCall) == nil &&
		all(s.makers(), func(maker *model.Instr) bool { return termOf(maker.Args[0]) == termOf(workers) })
}

// fitsBuffer reports whether s is the one message of a buffered channel that one call makes.
func (f *finder) fitsBuffer(s *op) bool {
	return s.isBuffered() && s.isLocal() && !f.repeats(s) && len(f.peers(s, send)) == 1
}
