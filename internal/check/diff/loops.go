package diff

import (
	"go/token"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// A counter is the test of a loop that steps an integer towards a limit.
type counter struct {
	from, limit *model.Value
	inclusive   bool
	lag         int64 // 1 if it starts one short and steps before the test, as a range over a slice does
}

// counterOf returns the counter of a loop, or nil if it has none.
func counterOf(loop *model.Loop) *counter {
	for _, block := range append([]*model.Block{loop.Header}, loop.Latches...) {
		last := block.Last()
		if last.Op != model.OpIf || loop.Contains(block.Succs[0]) && loop.Contains(block.Succs[1]) {
			continue
		}
		test := last.Args[0].DefinedBy(model.OpBinary)
		if test == nil || test.Args[0].Type.Kind != model.Int {
			continue
		}
		for i, v := range test.Args {
			c := &counter{limit: test.Args[1-i]}
			stays := loop.Contains(block.Succs[0])
			c.inclusive = test.Tok != token.EQL && test.Tok != token.NEQ && stays == (test.Tok == token.LEQ || test.Tok == token.GEQ)
			if next := v.DefinedBy(model.OpBinary); next != nil {
				v = next.Args[0]
				if !loop.Rotated {
					c.lag = 1
				}
			}
			if phi := v.DefinedBy(model.OpPhi); phi != nil && phi.Block == loop.Header {
				c.from = inductionStart(phi, loop)
				if c.from != nil {
					return c
				}
			}
		}
	}
	return nil
}

// inductionStart returns the first value of phi, if each repeat adds or subtracts a constant.
func inductionStart(phi *model.Instr, loop *model.Loop) (start *model.Value) {
	for i, v := range phi.Args {
		if !loop.Contains(phi.Block.Preds[i]) {
			start = v
			continue
		}
		next := v.DefinedBy(model.OpBinary)
		if next == nil || next.Tok != token.ADD && next.Tok != token.SUB || next.Args[0] != phi.Dst || next.Args[1].Kind != model.Const {
			return nil
		}
	}
	return start
}

// shorten adds to constants what makes each long counted loop of r run unroll times.
// A constant changes wherever it stands, so that a loop still agrees with the Add of
// its wait group and the size of its channel.
func (v *version) shorten(r *reach, unroll int64, constants map[int64]int64) {
	for _, f := range r.funcs {
		for _, loop := range f.Body().Loops {
			c := counterOf(loop)
			if c == nil {
				continue
			}
			rounds := unroll + c.lag
			if c.inclusive {
				rounds--
			}
			for _, from := range v.constantsOf(c.from, 0) {
				for _, limit := range v.constantsOf(c.limit, 0) {
					if _, done := constants[max(from, limit)]; !done && max(from, limit) > max(min(from, limit)+rounds, unroll+1) {
						constants[max(from, limit)] = min(from, limit) + rounds
					}
				}
			}
		}
	}
}

// maxFlow bounds the way back from a limit to a constant.
const maxFlow = 6

// constantsOf returns constants that x, or its length, may be.
func (v *version) constantsOf(x *model.Value, depth int) (list []int64) {
	from := func(x *model.Value) { list = append(list, v.constantsOf(x, depth+1)...) }
	switch in := x.Def; {
	case depth > maxFlow:
	case x.Kind == model.Const && x.Type.Kind == model.Int:
		return []int64{x.Int}
	case x.Kind == model.Param:
		for _, call := range share.StaticCalls(v.Program, x.Body.Func) {
			from(call.Args[x.Slot])
		}
	case x.Kind == model.Free:
		for _, closure := range share.For(v.Program, x.Body.Func).Closures(x.Body.Func) {
			from(closure.Args[x.Slot-len(x.Body.Params)])
		}
	case in == nil:
	case in.Op == model.OpSlice && in.Args[2] != nil:
		from(in.Args[2])
	case in.Op == model.OpCopy, in.Op == model.OpConvert, in.Op == model.OpMakeSlice, in.Prim() == model.Len:
		from(in.Args[0])
	case in.Op == model.OpLoad:
		for _, store := range share.For(v.Program, in.Func()).At(in.Args[0]).Stores() {
			from(store.Instr.Args[1])
		}
	}
	return list
}
