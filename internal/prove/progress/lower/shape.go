package lower

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
)

// A shape is what lowering needs to know of the control flow of a body.
type shape struct {
	liveness  *flow.Liveness
	backEdges map[[2]*model.Block]*model.Loop
	headers   map[*model.Block]bool
	recursive bool // it calls itself, directly or through a variable
	fills     bool // it copies atomic words into an array
	counters  map[*model.Value]bool
	scaled    map[*model.Value]bool // the variables that are multiplied or divided
	leads     map[*model.Instr]bool // the loads from which the address of an atomic word, or the limit of a counter, comes
	collects  []*model.Instr        // its atomic loads, if it is a collector
}

func (x *lowering) shapeOf(body *model.Body) *shape {
	if s := x.shapes[body]; s != nil {
		return s
	}
	s := &shape{backEdges: map[[2]*model.Block]*model.Loop{}, headers: map[*model.Block]bool{}, counters: map[*model.Value]bool{}}
	x.shapes[body], s.leads, s.scaled = s, map[*model.Instr]bool{}, map[*model.Value]bool{}
	x.steps += body.Slots / 8
	// The next value of a variable of a loop or a recursion is compared with the present one.
	var compared []flow.Use
	for in := range body.Instrs() {
		s.fills = s.fills || fills(in)
		if in.IsCall() && len(in.Args) > 0 && !in.IsDynamic() && in.Callee.Has(model.Atomics) {
			for _, step := range model.PathOf(in.Args[0]).Steps {
				s.leads[step] = step.Op == model.OpLoad
			}
		}
		if in.Op == model.OpCall && (in.Callee == body.Func || mayCallItself(in)) {
			s.recursive = true
			for i, p := range body.Params {
				s.scaled[p] = s.scaled[p] || i < len(in.Args) && isScaled(in.Args[i], nil, map[*model.Value]bool{})
				compared = append(compared, flow.Use{Value: p, At: in})
			}
		}
	}
	for _, loop := range body.Loops { // outer first, so that an inner loop keeps its own latches
		s.headers[loop.Header] = true
		for _, latch := range loop.Latches {
			s.backEdges[[2]*model.Block{latch, loop.Header}] = loop
			for _, phi := range phis(loop.Header) {
				next := phi.Args[slices.Index(loop.Header.Preds, latch)]
				s.counters[phi.Dst] = s.counters[phi.Dst] || isStepped(phi.Dst, next, false, map[*model.Value]bool{})
				s.scaled[phi.Dst] = s.scaled[phi.Dst] || isScaled(next, loop.Header, map[*model.Value]bool{})
			}
		}
		for _, phi := range phis(loop.Header) {
			if phi.Dst.Type.Kind == model.Pointer && s.countsWalks(loop) {
				continue
			}
			for _, latch := range loop.Latches {
				compared = append(compared, flow.Use{Value: phi.Dst, At: latch.Last()})
			}
		}
	}
	for in := range body.Instrs() {
		if in.Op == model.OpBinary && slices.Contains(orderings, in.Tok) && (s.counters[in.Args[0]] || s.counters[in.Args[1]]) {
			s.markLimit(in.Args[0])
			s.markLimit(in.Args[1])
		}
	}
	s.liveness, s.collects = flow.Live(body, compared...), x.collectsOf(body)
	return s
}

// mayCallItself reports whether a literal calls a captured variable that could hold that literal.
func mayCallItself(call *model.Instr) bool {
	body := call.Block.Body
	if call.Fn == nil || call.Fn.DefinedBy(model.OpLoad) == nil || !slices.Contains(body.Free, call.Fn.Def.Args[0]) {
		return false
	}
	return slices.EqualFunc(call.Args, body.Params, func(arg, p *model.Value) bool { return arg.Type.Name == p.Type.Name })
}

// countsWalks reports whether the loop tests a counter and leaves the walking to a loop inside it,
// as one over the levels of a skip list does. Where its pointers were is then of no use.
func (s *shape) countsWalks(loop *model.Loop) bool {
	test := loop.Header.Last()
	if test.Op != model.OpIf || test.Args[0].DefinedBy(model.OpBinary) == nil {
		return false
	}
	isTower := func(phi *model.Instr) bool { return hasTower(phi.Dst.Type.Deref()) }
	return slices.ContainsFunc(test.Args[0].Def.Args, func(v *model.Value) bool { return s.counters[v] }) &&
		slices.ContainsFunc(loop.Header.Body.Loops, func(inner *model.Loop) bool {
			return inner.Parent == loop && slices.ContainsFunc(phis(inner.Header), isTower)
		})
}

var orderings = []token.Token{token.LSS, token.LEQ, token.GTR, token.GEQ}

// markLimit notes the loads from which v is computed, so that a loop which loads its
// limit in each round is seen to load the same.
func (s *shape) markLimit(v *model.Value) {
	switch in := v.Def; {
	case in == nil:
	case in.Op == model.OpLoad:
		for _, step := range model.PathOf(in.Args[0]).Steps {
			s.leads[step] = step.Op == model.OpLoad
		}
		s.leads[in] = true
	case in.Op == model.OpConvert || in.Prim() == model.Len || in.Op == model.OpBinary && in.Args[1].Kind == model.Const:
		s.markLimit(in.Args[0])
	}
}

// isStepped reports whether v is computed from phi by adding to it, shrinking it
// or slicing it. What is only multiplied stays constant, and soon meets its cap.
func isStepped(phi, v *model.Value, stepped bool, seen map[*model.Value]bool) bool {
	in := v.Def
	if v == phi || in == nil || seen[v] {
		return v == phi && stepped
	}
	seen[v] = true
	switch {
	case in.Op == model.OpBinary && in.Tok != token.MUL && in.Tok != token.SHL, in.Op == model.OpSlice,
		in.Op == model.OpCall && in.Prim() == model.NoPrim && !in.IsDynamic() && !in.Callee.Has(model.Atomics):
		stepped = true
	case in.Op == model.OpBinary, in.Op == model.OpPhi, in.Op == model.OpCopy, in.Op == model.OpConvert:
	case in.Prim() != model.Min && in.Prim() != model.Max:
		return false
	}
	return slices.ContainsFunc(in.Args, func(arg *model.Value) bool { return arg != nil && isStepped(phi, arg, stepped, seen) })
}

func phis(block *model.Block) []*model.Instr {
	n := 0
	for block.Instrs[n].Op == model.OpPhi {
		n++
	}
	return block.Instrs[:n]
}

// isInert reports whether all that follows the call in its function is arithmetic
// on the way to a return, and whether that returns just the results of the call.
func isInert(call *model.Instr) (inert, direct bool) {
	direct = true
	seen := map[*model.Block]bool{}
	var walk func(block *model.Block, from int) bool
	walk = func(block *model.Block, from int) bool {
		for _, in := range block.Instrs[from:] {
			switch in.Op {
			case model.OpReturn:
				for i, v := range in.Args {
					part := v.DefinedBy(model.OpExtract)
					direct = direct && (v == call.Dst || part != nil && part.Args[0] == call.Dst && part.Index == i)
				}
			case model.OpPhi, model.OpCopy, model.OpConvert, model.OpUnary, model.OpBinary, model.OpExtract,
				model.OpField, model.OpFieldAddr, model.OpLoad, model.OpJump, model.OpIf, model.OpRunDefers:
			default:
				return false
			}
		}
		for _, next := range block.Succs {
			if next.Index <= block.Index {
				return false
			}
			if !seen[next] {
				if seen[next] = true; !walk(next, 0) {
					return false
				}
			}
		}
		return true
	}
	inert = walk(call.Block, call.Seq+1)
	return inert, direct
}
