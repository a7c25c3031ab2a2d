package machine

import (
	"slices"

	"github.com/concvet/concvet/internal/explore/world"
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
)

// code is a body with what the machine has worked out about it.
type code struct {
	*model.Body
	id      uint64
	places  []int32         // by slot of the body, its slot in a frame
	size    int             // the slots of a frame
	latches [][]*model.Loop // by block: the loops of which it is a latch, inner first

	liveness *flow.Liveness // computed on first use
	liveAt   map[point][]int32
}

// A point is just before an instruction, or inside the call that it makes.
type point struct {
	at     *model.Instr
	inside bool
}

// A Cache holds what machines work out about functions, so that several can share it.
// The zero Cache is empty.
type Cache struct {
	codes     map[*model.Body]*code
	waitables map[*model.Type]Waitable
	roles     map[*model.Type]world.Role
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

// live returns the slots whose values may still be read at p. States that differ
// only in other slots are the same.
func (c *code) live(p point) []int32 {
	slots, ok := c.liveAt[p]
	if ok {
		return slots
	}
	if c.liveness == nil {
		c.liveness, c.liveAt = flow.Live(c.Body), map[point][]int32{}
	}
	values := c.liveness.Before
	if p.inside {
		values = c.liveness.Across
	}
	for _, v := range values(p.at) {
		slots = append(slots, c.places[v.Slot])
	}
	c.liveAt[p] = slots
	return slots
}
