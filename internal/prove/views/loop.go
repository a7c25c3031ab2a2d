package views

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
)

// jump moves to the start of a successor of the current block.
func (l *lowerer) jump(s *state, succ int) {
	f := s.top()
	from, to := f.at.Block, f.at.Block.Succs[succ]
	pred := slices.Index(to.Preds, from)
	if succ == 1 && from.Succs[0] == to {
		pred += 1 + slices.Index(to.Preds[pred+1:], from)
	}
	var phis []value
	for _, in := range to.Instrs {
		if in.Op != model.OpPhi {
			break
		}
		phis = append(phis, l.get(s, in.Args[pred]))
	}
	for i, v := range phis {
		f.slots[to.Instrs[i].Dst.Slot] = v
	}
	f.at, f.phase, s.joined = to.Instrs[len(phis)], 0, len(to.Preds) > 1
	if slices.ContainsFunc(f.body.Loops, func(loop *model.Loop) bool { return loop.Header == to }) {
		l.enterLoop(s, to)
	} else if s.joined {
		l.widen(s, to)
	}
}

// jumpElse takes the second branch of an if. A range over an integer is left without a
// passage of its header, so its invariant is checked here, on the values that it would have there.
func (l *lowerer) jumpElse(s *state) {
	f := s.top()
	header := f.at.Block.Succs[0]
	pred, next := slices.Index(header.Preds, f.at.Block), map[*model.Value]*model.Value{}
	m := l.rotatedInvariant(header)
	if m == nil || !f.annotated {
		l.jump(s, 1)
		return
	}
	for _, in := range header.Instrs {
		if in.Op == model.OpPhi {
			next[in.Dst] = in.Args[pred]
		}
	}
	l.cut(s, "exit", f.at, func(n *node, s *state) {
		l.applyMark(n, s, m, next)
		l.jump(s, 1)
	})
}

// rotatedInvariant returns the invariant of the range over an integer at header, or nil.
func (p *protocol) rotatedInvariant(header *model.Block) (m mark) {
	for _, d := range p.claims {
		if d.Word == spec.Invariant && d.Loop != nil && d.Loop.Rotated && d.Loop.Header == header {
			m = append(m, d)
		}
	}
	return m
}

// maxArrivals is the number of paths that reach a block with their own integers.
const maxArrivals = 16

// widen keeps a long run of branches from multiplying the paths. Once many have met at a
// block, its integers are arbitrary, under names that let further paths merge. That needs
// a block that a path passes only once.
func (l *lowerer) widen(s *state, block *model.Block) {
	if l.arrivals[block]++; l.arrivals[block] <= maxArrivals || len(s.frames) > 1 || block.InLoop() {
		return
	}
	count := 0
	forget := func(v value) value {
		x, ok := v.(scalar)
		if !ok || x.term.Sort() != smt.SortInt {
			return v
		}
		count++
		return l.like(fmt.Sprintf("#j%d.%d", block.Index, count), x)
	}
	for _, in := range block.Instrs[:s.top().at.Seq] {
		s.top().slots[in.Dst.Slot] = forget(s.top().slots[in.Dst.Slot])
	}
	l.updateObjects(s, forget)
}

// inLoop reports whether any running function is inside a loop.
func (s *state) inLoop() bool {
	return slices.ContainsFunc(s.frames, func(f frame) bool { return f.at != nil && f.at.Block.InLoop() })
}

// A lap is a passage of a loop's header. From the second on, it has the key of the state.
type lap struct{ header, key string }

// enterLoop keeps the number of paths and nodes finite. A steady value that the
// loop may change becomes a variable. If the loop comes round without an access,
// such values become arbitrary, and once a path has been followed from there, it
// covers all later rounds.
func (l *lowerer) enterLoop(s *state, block *model.Block) {
	header := ""
	for _, f := range s.frames {
		header += fmt.Sprintf("%p", f.at)
	}
	last := len(s.passed) - 1
	for last >= 0 && s.passed[last].header != header {
		last--
	}
	l.loosen(s, block, last >= 0)
	if last < 0 {
		s.passed = append(s.passed, lap{header: header})
		return
	}
	// The loops inside were covered only for the values of the last round.
	s.passed, s.building = slices.Clip(s.passed[:last+1]), nil
	if _, key, _, _ := l.generalize(s); slices.Contains(s.passed, lap{header, key}) {
		l.stop(s)
	} else {
		s.passed = append(s.passed, lap{header, key})
	}
}

// loosen puts variables for the values that the loop at block may change. They are
// arbitrary if it comes round again, and else equal to those values.
func (l *lowerer) loosen(s *state, block *model.Block, again bool) {
	loosen := func(v value) value {
		return mapScalars(v, func(x scalar) scalar {
			if x.term == smt.True || x.term == smt.False || !again && !l.isSteady(x.term) {
				return x
			}
			y := l.like(l.freshName(), x)
			if !again {
				s.assume(smt.Eq(y.term, x.term))
			}
			return y
		})
	}
	f := s.top()
	irregular := slices.ContainsFunc(f.body.Loops, func(loop *model.Loop) bool { return loop.Irregular })
	for _, v := range l.live(f.body, f.at) {
		if v.Def != nil && (v.Def.Block == block || irregular) {
			f.slots[v.Slot] = loosen(f.slots[v.Slot])
		}
	}
	l.updateObjects(s, loosen)
}
