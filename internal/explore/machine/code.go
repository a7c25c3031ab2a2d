package machine

import (
	"math/bits"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// code is a body with what the machine has worked out about it.
type code struct {
	*model.Body
	id      uint64
	places  []int32         // by slot of the body, its slot in a frame
	size    int             // the slots of a frame
	latches [][]*model.Loop // by block: the loops of which it is a latch, inner first
	liveIn  []slotSet       // by block; computed on first use
	liveAt  map[point][]int32
}

// A point is just before an instruction, or inside the call that it makes.
type point struct {
	block, seq int32
	inside     bool
}

// A Cache holds what machines work out about functions, so that several can share it.
// The zero Cache is empty.
type Cache struct {
	codes  map[*model.Body]*code
	stakes map[*model.Type]Stake
}

func (m *Machine) codeOf(body *model.Body) *code {
	c := m.cfg.Cache.codes[body]
	if c == nil {
		c = &code{Body: body, id: uint64(len(m.cfg.Cache.codes) + 1), latches: make([][]*model.Loop, len(body.Blocks))}
		for _, loop := range slices.Backward(body.Loops) {
			for _, latch := range loop.Latches {
				c.latches[latch.Index] = append(c.latches[latch.Index], loop)
			}
		}
		c.allot()
		m.cfg.Cache.codes[body] = c
	}
	return c
}

// allot lays out a frame. Most registers are used in one block only and can share
// slots, which leaves less to copy with each state.
func (c *code) allot() {
	const lasting = -1
	lastUse := make([]int32, c.Slots) // the Seq of it
	for in := range c.Instrs() {
		for v := range in.Operands() {
			if v.Kind != model.Register || lastUse[v.Slot] == lasting {
				continue
			}
			if lastUse[v.Slot] = int32(in.Seq); in.Op == model.OpPhi || in.Block != v.Def.Block {
				lastUse[v.Slot] = lasting
			}
		}
	}
	c.places, c.size = make([]int32, c.Slots), len(c.Params)+len(c.Free)
	for slot := range c.size {
		c.places[slot] = int32(slot)
	}
	var free []int32
	for in := range c.Instrs() {
		if v := in.Dst; v != nil {
			if n := len(free) - 1; n >= 0 && lastUse[v.Slot] != lasting && in.Op != model.OpPhi {
				c.places[v.Slot], free = free[n], free[:n]
			} else {
				c.places[v.Slot] = int32(c.size)
				c.size++
			}
			if in.Op == model.OpPhi {
				lastUse[v.Slot] = lasting
			} else if lastUse[v.Slot] == 0 {
				free = append(free, c.places[v.Slot])
			}
		}
		for v := range in.Operands() {
			if v.Kind == model.Register && lastUse[v.Slot] == int32(in.Seq) {
				lastUse[v.Slot] = lasting // it is freed once, though it may be named twice
				free = append(free, c.places[v.Slot])
			}
		}
	}
}

// slot returns where goroutine g keeps the local value v of frame f.
func (g *goroutine) slot(f *frame, v *model.Value) *Value {
	return &g.slots[f.base+f.code.places[v.Slot]]
}

// repeated returns the loop that the edge repeats, if any.
func (c *code) repeated(from, to *model.Block) *model.Loop {
	loops := c.latches[from.Index]
	for i, loop := range loops {
		// A loop also lists the latches of an inner loop that shares its header.
		if loop.Header == to || loop.Rotated && (i == 0 || loops[i-1].Header != loop.Header) {
			return loop
		}
	}
	return nil
}

type slotSet []uint64

func (c *code) add(s slotSet, v *model.Value) {
	if v.IsLocal() {
		s[c.places[v.Slot]/64] |= 1 << (c.places[v.Slot] % 64)
	}
}

func (c *code) remove(s slotSet, v *model.Value) {
	if v != nil {
		s[c.places[v.Slot]/64] &^= 1 << (c.places[v.Slot] % 64)
	}
}

func (s slotSet) union(t slotSet) {
	for i, word := range t {
		s[i] |= word
	}
}

// maxLiveBits bounds blocks times slots. In a larger body every slot counts as live.
const maxLiveBits = 1 << 24

// live returns the slots whose values may still be read at p. States that differ
// only in other slots are the same.
func (c *code) live(p point) []int32 {
	if len(c.Blocks)*c.size > maxLiveBits {
		p = point{block: -1}
	}
	slots, ok := c.liveAt[p]
	if ok {
		return slots
	}
	if p.block < 0 {
		for slot := range int32(c.size) {
			slots = append(slots, slot)
		}
	} else {
		for i, word := range c.liveSet(p) {
			for ; word != 0; word &= word - 1 {
				slots = append(slots, int32(i*64+bits.TrailingZeros64(word)))
			}
		}
	}
	if c.liveAt == nil {
		c.liveAt = map[point][]int32{}
	}
	c.liveAt[p] = slots
	return slots
}

func (c *code) liveSet(p point) slotSet {
	if c.liveIn == nil {
		c.solveLiveness()
	}
	block := c.Blocks[p.block]
	set := make(slotSet, len(c.liveIn[0]))
	if p.inside {
		c.liveBefore(set, block, int(p.seq)+1)
		c.remove(set, block.Instrs[p.seq].Dst)
	} else {
		c.liveBefore(set, block, int(p.seq))
	}
	if c.Recover != nil {
		set.union(c.liveIn[c.Recover.Index])
	}
	return set
}

func (c *code) solveLiveness() {
	words := (c.size + 63) / 64
	all := make(slotSet, words*(len(c.Blocks)+1))
	c.liveIn = make([]slotSet, len(c.Blocks))
	for i := range c.liveIn {
		c.liveIn[i], all = all[:words], all[words:]
	}
	for changed := true; changed; {
		changed = false
		for _, block := range slices.Backward(c.Blocks) {
			clear(all)
			c.liveBefore(all, block, 0)
			if !slices.Equal(all, c.liveIn[block.Index]) {
				copy(c.liveIn[block.Index], all)
				changed = true
			}
		}
	}
}

// liveBefore fills the empty set with what is live before instruction seq of block.
func (c *code) liveBefore(set slotSet, block *model.Block, seq int) {
	for _, succ := range block.Succs {
		set.union(c.liveIn[succ.Index])
		for _, in := range succ.Instrs {
			if in.Op != model.OpPhi {
				break
			}
			c.add(set, in.Args[slices.Index(succ.Preds, block)])
		}
	}
	for _, in := range slices.Backward(block.Instrs[seq:]) {
		c.remove(set, in.Dst)
		if in.Op != model.OpPhi {
			for v := range in.Operands() {
				c.add(set, v)
			}
		}
	}
}
