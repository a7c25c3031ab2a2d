package obligation

import (
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
)

// An exit is a state that leaves a region: for a block, or out of the function if to is nil.
type exit struct {
	to *model.Block
	*state
}

// An interpreter runs blocks and bodies, and their deferred calls.
type interpreter struct {
	clock    *clock
	budget   *budget
	logic    *logic
	panics   *panics
	values   *evaluator
	paths    *paths
	levels   *levels
	calls    *calls
	loops    *loops
	stepper  *stepper
	written  *directives
	coverage *coverage
}

// region runs states from start until they leave loop or come back to its header.
// With a nil loop it runs them to the end of the function.
//
// Blocks are numbered so that only a loop's back edges lead to a lower number. So
// the lowest block that has states waiting has all that it will ever get.
func (ip *interpreter) region(loop *model.Loop, start *model.Block, states []*state) (back []*state, exits []exit) {
	waiting := map[int][]*state{start.Index: states}
	for len(waiting) > 0 {
		block := start.Body.Blocks[slices.Min(slices.Collect(maps.Keys(waiting)))]
		states := waiting[block.Index]
		if len(states) > fewStates {
			states = ip.paths.merge(ip.paths.bury(states, block))
		}
		delete(waiting, block.Index)

		var next []exit
		if inner := loopAt(block); inner != nil && inner != loop {
			for _, s := range states {
				next = append(next, ip.loops.loop(inner, s)...)
			}
		} else {
			next = ip.runBlock(block, states)
		}
		for _, e := range next {
			switch {
			case loop != nil && e.to == loop.Header:
				back = append(back, e.state)
			case e.to == nil || loop != nil && !loop.Contains(e.to):
				exits = append(exits, e)
			default:
				waiting[e.to.Index] = append(waiting[e.to.Index], e.state)
			}
		}
	}
	return back, exits
}

// loopAt returns the outermost loop whose header is block, or nil.
func loopAt(block *model.Block) *model.Loop {
	loops := block.Body.Loops
	i, ok := slices.BinarySearchFunc(loops, block.Index, func(l *model.Loop, index int) int { return l.Header.Index - index })
	if !ok {
		return nil
	}
	return loops[i]
}

func (ip *interpreter) runBlock(block *model.Block, states []*state) (exits []exit) {
	for _, in := range block.Instrs[:len(block.Instrs)-1] {
		for _, s := range states {
			ip.stepper.checkHolders(s, in)
		}
		if in.Op == model.OpPhi {
			continue
		}
		next := each(states, func(s *state) []*state {
			ip.budget.spend(1)
			s.moveTo(in.Pos)
			if in.Op == model.OpRunDefers {
				return ip.runDefers(s)
			}
			return ip.stepper.step(s, in)
		})
		states = nil
		for _, s := range next {
			if s.control == running {
				states = append(states, s)
			} else {
				exits = append(exits, exit{nil, s})
			}
		}
		if len(states) > fewStates && in.IsCall() {
			states = ip.paths.merge(states)
		}
	}
	for _, s := range states {
		ip.stepper.checkHolders(s, block.Last())
		exits = append(exits, ip.leave(s, block)...)
	}
	return exits
}

func (s *state) moveTo(pos model.Pos) {
	if pos.IsValid() {
		s.pos = pos
	}
}

// leave runs the terminator of block.
func (ip *interpreter) leave(s *state, block *model.Block) (exits []exit) {
	ip.budget.spend(1)
	switch in := block.Last(); in.Op {
	case model.OpJump:
		return []exit{ip.cross(s, block, 0)}
	case model.OpIf:
		yes, no := ip.paths.split(s, ip.logic.truth(ip.values.operand(s, in.Args[0])))
		for i, s := range []*state{yes, no} {
			if s != nil {
				exits = append(exits, ip.cross(s, block, i))
			}
		}
		return exits
	case model.OpReturn:
		s.moveTo(block.Body.End)
		s.moveTo(in.Pos)
		s.control, s.result = returning, tuple(ip.values.operands(s, in.Args))
	case model.OpPanic:
		s.moveTo(in.Pos)
		ip.panics.raise(s, in, ip.values.operand(s, in.Args[0]))
	default:
		giveUp(s.unknownOperation())
	}
	return []exit{{nil, s}}
}

// cross takes s along an edge, and gives the phis beyond it their values.
func (ip *interpreter) cross(s *state, from *model.Block, succ int) exit {
	to := from.Succs[succ]
	edge, phis := slices.Index(to.Preds, from), phisOf(to)
	values := make([]value, len(phis))
	for i, phi := range phis {
		values[i] = ip.values.operand(s, phi.Args[edge])
	}
	for i, phi := range phis {
		s.top().regs[phi.Dst.Slot] = values[i]
	}
	return exit{to, s}
}

func phisOf(block *model.Block) []*model.Instr {
	return block.Instrs[:slices.IndexFunc(block.Instrs, func(in *model.Instr) bool { return in.Op != model.OpPhi })]
}

// maxDepth bounds the calls in progress, those that started the goroutine included.
const maxDepth = 64

// enter runs a body in a new frame. The states that return have their result set.
func (ip *interpreter) enter(s *state, body *model.Body, c call) []*state {
	if len(s.thread.below)+len(s.frames) > maxDepth {
		giveUp(s.fault("calls are nested more than %d deep", maxDepth).
			advise("give one of these functions a contract, so that it is proved apart"))
	}
	ip.coverage.entered[body.Func] = true
	if d := ip.written.claims[body.Func]; d != nil {
		ip.levels.promise(d) // so that its verdict lists what this run assumes
	}
	f := frame{id: ip.clock.tick(), body: body, site: s.siteOf(c.in), call: s.pos, regs: make([]value, body.Slots)}
	f.byLibrary, f.shielded = c.byLibrary, c.shielded
	if !c.byLibrary && !c.indirect && c.in != nil && c.in.Op == model.OpCall {
		f.by = c.in
	}
	copy(f.regs[:len(body.Params)], c.args)
	if fn, ok := c.fn.(closure); ok {
		copy(f.regs[len(body.Params):], fn.free)
	}
	s.frames = append(slices.Clip(s.frames), f)

	done := ip.finish(body.Blocks[0], s)
	for _, s := range done {
		if s.control != returning {
			s.result = nil
		} else if s.control = running; len(body.Results) == 1 {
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
func (ip *interpreter) finish(start *model.Block, s *state) (done []*state) {
	_, exits := ip.region(nil, start, []*state{s})
	var abrupt []*state
	for _, e := range exits {
		if e.control == returning {
			done = append(done, e.state)
		} else {
			abrupt = append(abrupt, e.state)
		}
	}
	for _, s := range ip.paths.merge(ip.paths.bury(abrupt, nil)) {
		s.top().Raise(s.mode)
		done = append(done, ip.runDefers(s)...)
	}
	return done
}

// resume makes a function return after it has recovered from a panic.
func (ip *interpreter) resume(s *state) []*state {
	body := s.top().body
	if body.Recover != nil {
		return ip.finish(body.Recover, s)
	}
	results := make(tuple, len(body.Results))
	for i, r := range body.Results {
		results[i] = zeroOf(r.Type)
	}
	s.control, s.result, s.pos = returning, results, body.End
	return []*state{s}
}

// runDefers runs the deferred calls of the top frame. The states go on running if
// nothing was raised, return if they have recovered, and else go on unwinding.
func (ip *interpreter) runDefers(s *state) (done []*state) {
	s.control, s.mode, s.result = running, flow.Running, nil
	step, c := s.top().Next()
	switch step {
	case flow.Proceed:
		return []*state{s}
	case flow.Resume:
		return ip.resume(s)
	case flow.Propagate:
		s.raise(s.top().Mode)
		return []*state{s}
	}
	pos := s.pos
	s.forked = false
	s.moveTo(c.in.Pos)
	for _, s := range ip.paths.merge(ip.calls.invoke(s, c)) {
		if s.control == unwinding {
			s.top().Raise(s.mode)
		}
		s.pos = pos
		done = append(done, ip.runDefers(s)...)
	}
	return done
}
