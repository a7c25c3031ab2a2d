package flow

import (
	"cmp"
	"math"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A Use is a read of Value just before At that no instruction shows, such as one by
// a directive. A Use of a constant or a global has no effect.
type Use struct {
	Value *model.Value
	At    *model.Instr
}

// A Liveness says which local values of a body may still be read. An argument of
// a phi is read at the end of its predecessor. It is safe for concurrent use.
type Liveness struct {
	spans  [][]span       // by block, in slot order
	always []*model.Value // in slot order
}

// A span is a value, and the Seq of the last instruction of a block that needs it.
type span struct {
	value *model.Value
	last  int
}

// beyond is the end of a span that a later block continues.
const beyond = math.MaxInt

// maxSpans bounds the work on a huge body. Past it, each further value that is
// read outside its own block counts as live everywhere.
const maxSpans = 1 << 21

// Live computes the liveness of the values of body.
func Live(body *model.Body, extra ...Use) *Liveness {
	return solve(body, extra, maxSpans)
}

// IsLive reports whether v may be read by at, or after it, before v is set again.
func (l *Liveness) IsLive(v *model.Value, at *model.Instr) bool {
	if !v.IsLocal() {
		return false
	}
	spans := l.spans[at.Block.Index]
	if i, ok := slices.BinarySearchFunc(spans, v, func(s span, v *model.Value) int { return bySlot(s.value, v) }); ok {
		return spans[i].last >= at.Seq && !isSetFrom(v, at)
	}
	_, ok := slices.BinarySearchFunc(l.always, v, bySlot)
	return ok
}

// Before returns, in slot order, the values that are live just before at.
func (l *Liveness) Before(at *model.Instr) []*model.Value { return l.between(at, at.Seq) }

// Across returns, in slot order, the values that must outlast at, such as while the
// function that it calls is running. Its own result is not among them.
func (l *Liveness) Across(at *model.Instr) []*model.Value { return l.between(at, at.Seq+1) }

// Entering returns, in slot order, the values that are live once the phis of block are set.
func (l *Liveness) Entering(block *model.Block) []*model.Value {
	first := slices.IndexFunc(block.Instrs, func(in *model.Instr) bool { return in.Op != model.OpPhi })
	return l.Before(block.Instrs[first])
}

// Unwinding returns, in slot order, the values that are live during a panic, since
// Body.Recover reads them. They are live at every instruction too, set or not.
func (l *Liveness) Unwinding() []*model.Value { return slices.Clone(l.always) }

// between returns the values that are set before at, and read at Seq next or later.
func (l *Liveness) between(at *model.Instr, next int) []*model.Value {
	live := slices.Clone(l.always)
	for _, s := range l.spans[at.Block.Index] {
		if s.last >= next && !isSetFrom(s.value, at) {
			live = append(live, s.value)
		}
	}
	if len(l.always) > 0 {
		slices.SortFunc(live, bySlot)
	}
	return live
}

// isSetFrom reports whether v is set by at or by a later instruction of its block.
func isSetFrom(v *model.Value, at *model.Instr) bool {
	return isSetIn(v, at.Block) && v.Def.Seq >= at.Seq
}

func isSetIn(v *model.Value, block *model.Block) bool { return v.Def != nil && v.Def.Block == block }

func bySlot(a, b *model.Value) int { return cmp.Compare(a.Slot, b.Slot) }

// A read is a place where a value is needed.
type read struct {
	block *model.Block
	span
}

// readsOf lists the reads of the local values of body, in slot order.
func readsOf(body *model.Body, extra []Use) []read {
	var reads []read
	add := func(v *model.Value, block *model.Block, seq int) {
		if v != nil && v.IsLocal() {
			reads = append(reads, read{block, span{v, seq}})
		}
	}
	for in := range body.Instrs() {
		if in.Op == model.OpPhi {
			for i, v := range in.Args {
				add(v, in.Block.Preds[i], beyond)
			}
			continue
		}
		for v := range in.Operands() {
			add(v, in.Block, in.Seq)
		}
	}
	for _, use := range extra {
		add(use.Value, use.At.Block, use.At.Seq)
	}
	slices.SortFunc(reads, func(a, b read) int { return bySlot(a.value, b.value) })
	return reads
}

// solve walks back from each read of a value to its definition, one value at a time.
func solve(body *model.Body, extra []Use, budget int) *Liveness {
	l := &Liveness{spans: make([][]span, len(body.Blocks))}
	for reads := readsOf(body, extra); len(reads) > 0; {
		v, n, always := reads[0].value, 0, false
		for ; n < len(reads) && reads[n].value == v; n++ {
			if block := reads[n].block; !isSetIn(v, block) && (block == body.Recover || budget <= 0) {
				always = true
			}
		}
		if always {
			l.always = append(l.always, v)
		} else {
			budget -= l.trace(reads[:n])
		}
		reads = reads[n:]
	}
	return l
}

// trace adds the spans that lead to the reads of one value, and returns their number.
func (l *Liveness) trace(reads []read) (added int) {
	for work := slices.Clip(reads); len(work) > 0; work = work[1:] {
		r := work[0]
		spans := l.spans[r.block.Index]
		if n := len(spans) - 1; n >= 0 && spans[n].value == r.value {
			spans[n].last = max(spans[n].last, r.last)
			continue
		}
		l.spans[r.block.Index] = append(spans, r.span)
		added++
		if !isSetIn(r.value, r.block) {
			for _, pred := range r.block.Preds {
				work = append(work, read{pred, span{r.value, beyond}})
			}
		}
	}
	return added
}
