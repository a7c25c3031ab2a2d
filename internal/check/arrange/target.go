package arrange

import (
	"math/bits"
	"slices"

	"github.com/concvet/concvet/internal/explore/script"
	"github.com/concvet/concvet/internal/model"
)

// A marks is a set of the operations of a goal, one bit for each.
type marks uint64

func (m marks) count() int { return bits.OnesCount64(uint64(m)) }

// A target is a goal, in terms of instructions.
type target struct {
	*script.Goal
	positions []model.Pos // of the marks
	needs     marks

	// A communication counts when it completes, and anything else when it begins.
	begun     map[*model.Instr]marks
	completed map[communication]marks

	funcs []*model.Func // those that have a position of the goal
}

type communication struct {
	in    *model.Instr
	index int // of the case
}

func newTarget(prog *model.Program, goal *script.Goal) *target {
	t := &target{Goal: goal, begun: map[*model.Instr]marks{}, completed: map[communication]marks{}}
	for _, pos := range slices.Concat(goal.Needs, goal.At, goal.Passes) {
		if !slices.Contains(t.positions, pos) && len(t.positions) < 64 {
			t.positions = append(t.positions, pos)
		}
	}
	for _, fn := range prog.Funcs {
		if t.isIn(fn) {
			t.funcs = append(t.funcs, fn)
			t.markIn(fn)
		}
	}
	return t
}

func (t *target) isIn(fn *model.Func) bool {
	inFile := func(pos model.Pos) bool { return pos.File == fn.Pos.File }
	inside := func(pos model.Pos) bool { return contains(fn, pos) }
	return slices.ContainsFunc(t.positions, inFile) && slices.ContainsFunc(t.positions, inside)
}

func contains(fn *model.Func, pos model.Pos) bool {
	return fn.Body() != nil && fn.Pos.Compare(pos) <= 0 && pos.Compare(fn.Body().End) <= 0
}

func (t *target) markIn(fn *model.Func) {
	entry := fn.Body().Blocks[0].Instrs
	t.begun[entry[slices.IndexFunc(entry, isOperation)]] |= t.mark(fn.Pos)
	for in := range fn.Body().Instrs() {
		switch {
		case in.Op == model.OpSend || in.Op == model.OpRecv:
			t.completed[communication{in, 0}] |= t.mark(in.Pos)
		case in.Op == model.OpReturn && !in.Pos.IsValid():
			t.begun[in] |= t.mark(fn.Body().End)
		case isOperation(in):
			t.begun[in] |= t.mark(in.Pos)
		}
		for i, c := range in.Cases {
			t.completed[communication{in, i}] |= t.mark(c.Pos)
		}
	}
}

// isOperation reports whether in communicates, calls or ends a block.
func isOperation(in *model.Instr) bool { return in.Op >= model.OpSend }

// mark returns the mark of an operation at pos, if it has one. What no operation has, no
// run can pass, so only what comes here is needed.
func (t *target) mark(pos model.Pos) marks {
	i := slices.Index(t.positions, pos)
	if i < 0 {
		return 0
	}
	if slices.Contains(t.Needs, pos) {
		t.needs |= 1 << i
	}
	return 1 << i
}

// missing returns the first operation that is needed and is not among passed.
func (t *target) missing(passed marks) (model.Pos, bool) {
	if lacks := t.needs &^ passed; lacks != 0 {
		return t.positions[bits.TrailingZeros64(uint64(lacks))], true
	}
	return model.Pos{}, false
}
