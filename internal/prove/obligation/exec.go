package obligation

import (
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// An exit is a state that leaves a region: for a block, or out of the function if to is nil.
type exit struct {
	to *model.Block
	*state
}

// region runs states from start until they leave loop or come back to its header.
// With a nil loop it runs them to the end of the function.
//
// Blocks are numbered so that only a loop's back edges lead to a lower number. So
// the lowest block that has states waiting has all that it will ever get.
func (x *run) region(loop *model.Loop, start *model.Block, states []*state) (back []*state, exits []exit) {
	waiting := map[int][]*state{start.Index: states}
	for len(waiting) > 0 {
		block := start.Body.Blocks[slices.Min(slices.Collect(maps.Keys(waiting)))]
		states := waiting[block.Index]
		if len(states) > fewStates {
			states = x.merge(x.bury(states, block))
		}
		delete(waiting, block.Index)

		var next []exit
		if inner := x.loopAt(block); inner != nil && inner != loop {
			for _, s := range states {
				next = append(next, x.loop(inner, s)...)
			}
		} else {
			next = x.runBlock(block, states)
		}
		for _, e := range next {
			switch {
			case loop != nil && e.to == loop.Header:
				back = append(back, e.state)
			case e.to == nil || loop != nil && !contains(loop, e.to):
				exits = append(exits, e)
			default:
				waiting[e.to.Index] = append(waiting[e.to.Index], e.state)
			}
		}
	}
	return back, exits
}

// loopAt returns the outermost loop whose header is block, or nil.
func (p *prover) loopAt(block *model.Block) *model.Loop {
	loops := block.Body.Loops
	i, ok := slices.BinarySearchFunc(loops, block.Index, func(l *model.Loop, index int) int { return l.Header.Index - index })
	if !ok {
		return nil
	}
	return loops[i]
}

func contains(loop *model.Loop, block *model.Block) bool {
	_, ok := slices.BinarySearchFunc(loop.Blocks, block.Index, func(b *model.Block, index int) int { return b.Index - index })
	return ok
}

func (x *run) runBlock(block *model.Block, states []*state) (exits []exit) {
	for _, in := range block.Instrs[:len(block.Instrs)-1] {
		if in.Op == model.OpPhi {
			continue
		}
		next := each(states, func(s *state) []*state {
			x.spend(1)
			s.moveTo(in.Pos)
			return x.step(s, in)
		})
		states = nil
		for _, s := range next {
			if s.flow == running {
				states = append(states, s)
			} else {
				exits = append(exits, exit{nil, s})
			}
		}
		if len(states) > fewStates && in.IsCall() {
			states = x.merge(states)
		}
	}
	for _, s := range states {
		exits = append(exits, x.leave(s, block)...)
	}
	return exits
}

func (s *state) moveTo(pos model.Pos) {
	if pos.IsValid() {
		s.pos = pos
	}
}

// leave runs the terminator of block.
func (x *run) leave(s *state, block *model.Block) (exits []exit) {
	x.spend(1)
	switch in := block.Last(); in.Op {
	case model.OpJump:
		return []exit{x.cross(s, block, 0)}
	case model.OpIf:
		yes, no := x.split(s, x.truth(x.operand(s, in.Args[0])))
		for i, s := range []*state{yes, no} {
			if s != nil {
				exits = append(exits, x.cross(s, block, i))
			}
		}
		return exits
	case model.OpReturn:
		s.moveTo(block.Body.End)
		s.moveTo(in.Pos)
		s.flow, s.result = returning, tuple(x.operands(s, in.Args))
	default:
		s.moveTo(in.Pos)
		x.escape(s, tuple(x.operands(s, in.Args)))
		s.flow = panicking
	}
	return []exit{{nil, s}}
}

// cross takes s along an edge, and gives the phis beyond it their values.
func (x *run) cross(s *state, from *model.Block, succ int) exit {
	to := from.Succs[succ]
	edge, phis := slices.Index(to.Preds, from), phisOf(to)
	values := make([]value, len(phis))
	for i, phi := range phis {
		values[i] = x.operand(s, phi.Args[edge])
	}
	for i, phi := range phis {
		s.top().regs[phi.Dst.Slot] = values[i]
	}
	return exit{to, s}
}

func phisOf(block *model.Block) []*model.Instr {
	return block.Instrs[:slices.IndexFunc(block.Instrs, func(in *model.Instr) bool { return in.Op != model.OpPhi })]
}

func (x *run) operand(s *state, v *model.Value) value {
	switch {
	case v == nil:
		return nil
	case v.Kind == model.Const:
		return constant(v)
	case v.Kind == model.Global:
		return ref{x.global(v.Name, v.Type.Deref())}
	case v.Kind == model.FuncRef:
		return closure{fn: v.Func}
	}
	if s.top().regs[v.Slot] == nil {
		s.top().regs[v.Slot] = x.unknown(v.Type, source{})
	}
	return s.top().regs[v.Slot]
}

func (x *run) operands(s *state, args []*model.Value) []value {
	values := make([]value, len(args))
	for i, arg := range args {
		values[i] = x.operand(s, arg)
	}
	return values
}

// maxDepth bounds the calls in progress, those that started the goroutine included.
const maxDepth = 64

// enter runs a body in a new frame. The states that return have their result set.
func (x *run) enter(s *state, body *model.Body, c call) []*state {
	if len(s.thread.below)+len(s.frames) > maxDepth {
		x.giveUp(x.faultAt(s, "calls are nested more than %d deep", maxDepth))
	}
	x.entered[body.Func] = true
	if d := x.claims[body.Func]; d != nil {
		x.promise(d) // so that its verdict lists what this run assumes
	}
	f := frame{id: x.tick(), body: body, site: s.siteOf(c.in), call: s.pos, regs: make([]value, body.Slots), deferred: c.deferred}
	if len(s.frames) > 0 && s.top().deferred && s.top().body.Func.Is(model.Synthetic) {
		f.deferred = true
	}
	copy(f.regs[:len(body.Params)], c.args)
	if fn, ok := c.fn.(closure); ok {
		copy(f.regs[len(body.Params):], fn.free)
	}
	s.frames = append(slices.Clip(s.frames), f)

	done := x.finish(body.Blocks[0], s)
	for _, s := range done {
		if s.flow != returning {
			s.result = nil
		} else if s.flow = running; len(body.Results) == 1 {
			s.result = s.result.(tuple)[0]
		}
		if s.frames = slices.Clone(s.frames[:len(s.frames)-1]); len(s.frames) > 0 {
			s.top().regs = slices.Clone(s.top().regs)
		}
		s.pos, s.left = f.call, s.pos
	}
	return done
}

// finish runs s from start to the end of the function, deferred calls included.
func (x *run) finish(start *model.Block, s *state) (done []*state) {
	_, exits := x.region(nil, start, []*state{s})
	var abrupt []*state
	for _, e := range exits {
		if e.flow == returning {
			done = append(done, e.state)
		} else {
			abrupt = append(abrupt, e.state)
		}
	}
	for _, s := range x.merge(x.bury(abrupt, nil)) {
		s.top().unwinding, s.flow = s.flow, running
		for _, s := range x.runDefers(s) {
			if s.flow != running {
				done = append(done, s)
			} else {
				done = append(done, x.resume(s)...)
			}
		}
	}
	return done
}

// resume makes a function return after it has recovered from a panic.
func (x *run) resume(s *state) []*state {
	body := s.top().body
	if body.Recover != nil {
		return x.finish(body.Recover, s)
	}
	results := make(tuple, len(body.Results))
	for i, r := range body.Results {
		results[i] = zeroOf(r.Type)
	}
	s.flow, s.result, s.pos = returning, results, body.End
	return []*state{s}
}

// runDefers runs the deferred calls of the top frame. The states go on unwinding
// unless they were not, or have recovered.
func (x *run) runDefers(s *state) (done []*state) {
	f := s.top()
	if len(f.defers) == 0 {
		s.flow = f.unwinding
		return []*state{s}
	}
	c := f.defers[len(f.defers)-1]
	f.defers = slices.Clip(f.defers[:len(f.defers)-1])
	pos := s.pos
	s.forked = false
	s.moveTo(c.in.Pos)
	for _, s := range x.merge(x.invoke(s, c)) {
		if s.flow != running && s.top().unwinding != exiting {
			s.top().unwinding = s.flow
		}
		s.flow, s.result, s.pos = running, nil, pos
		done = append(done, x.runDefers(s)...)
	}
	return done
}

// guarded reports whether a panic in s may be recovered.
func (s *state) guarded() bool {
	return slices.ContainsFunc(s.frames, func(f frame) bool { return slices.ContainsFunc(f.defers, call.recovers) })
}

// mayPanic returns the state in which the instruction in hand panics, if that needs
// following. A panic that nothing recovers ends the process, and all waiting with it.
func (x *run) mayPanic(s *state) []*state {
	if s.forked || !s.guarded() {
		return nil
	}
	p := x.clone(s)
	p.flow, s.forked = panicking, true
	return []*state{p}
}

// recover is the built-in function.
func (x *run) recover(s *state) value {
	if n := len(s.frames); n > 1 && s.top().deferred {
		i := n - 2
		for i > 0 && s.frames[i].deferred && s.frames[i].body.Func.Is(model.Synthetic) {
			i--
		}
		if f := &s.frames[i]; f.unwinding == panicking {
			f.unwinding = running
			return ref{x.newLoc(opaqueType, source{})}
		}
	}
	return ref{}
}
