package lower

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
)

// This file covers the double collect. A collector is a function whose result, an array or
// a new slice, depends only on its arguments and on the atomic words that it loads. Two
// calls have equal results unless one of those words is written between the start of the
// first and the end of the second. A write lies in at most two such spans.

// A collect is the last call of a collector, and the term for the elements of its result.
type collect struct{ call, result *term }

// collectCall returns a term that is the same for calls with the same result, or nil.
func (r *run) collectCall(c *call) *term {
	body, isVariable := c.callee.Body(), func(t *term) bool { return !t.Stable }
	if r.shapeOf(body).collects == nil || len(body.Free) > 0 || slices.ContainsFunc(c.args, isVariable) || !r.isInLoop() {
		return nil
	}
	return r.tb.Make(term{Op: symbolic.Closure, Func: c.callee, Args: c.args})
}

// endCollect returns from a collector, whose frame f is gone.
func (r *run) endCollect(f *frame) {
	end := func(r *run, result *term) {
		r.collect = collect{f.collect, result}
		r.finish(f.context.stays, result)
		r.cut()
	}
	fresh := func(r *run) *term {
		return r.variable(symbolic.Collected, symbolic.Width{}, f.block.Body.Results[0].Type)
	}
	if r.collect.call != f.collect || r.collect.result.Op != symbolic.Collected {
		end(r, fresh(r))
		return
	}
	for _, load := range r.shapeOf(f.block.Body).collects {
		word := load.Args[0]
		loc := r.Access.Locate(access.Route{Type: word.Type.Elem, Word: true, Via: [2]*model.Value{word}})
		changed := r.fork()
		changed.edge.Changes = append(changed.edge.Changes, Change{Site: Site{load.Pos, load.Text}, Loc: loc, Spans: true})
		end(changed, fresh(changed))
	}
	end(r, r.collect.result)
}

// spoil forgets that slices have equal elements, since one of them may now be written.
func (r *run) spoil(collected *term) {
	if collected.Op != symbolic.Collected || collected.Type.Kind != model.Slice {
		return
	}
	r.rewrite(func(t *term) *term {
		if !t.Mentions(collected) {
			return t
		}
		return r.tb.Replace(t, collected, r.unknown(collected.Type))
	})
}

// collectedAt returns the element of a collector's result that lies at addr, or nil.
func (r *run) collectedAt(addr *term, t *model.Type) *term {
	if addr.Op != symbolic.ElemAddr {
		return nil
	}
	whole := addr.Args[0]
	if i := r.object(whole); i >= 0 {
		whole = r.heap[i].contents
	}
	if whole.Op != symbolic.Collected || whole.Type.Elem.Name != t.Name {
		return nil
	}
	elem := r.tb.Make(term{Op: symbolic.ElemAddr, Args: []*term{whole, addr.Args[1]}})
	return r.tb.Make(term{Op: symbolic.Deref, Width: symbolic.WidthOf(t), Args: []*term{elem}})
}

// collectsOf returns the atomic loads of a collector, or nil if the body is none.
func (x *lowering) collectsOf(body *model.Body) (loads []*model.Instr) {
	if len(body.Results) != 1 || len(body.Loops) == 0 {
		return nil
	}
	if t := body.Results[0].Type; t.Kind != model.Array && t.Kind != model.Slice || !equalsItself(t.Elem) {
		return nil
	}
	for in := range body.Instrs() {
		if in.Op == model.OpCall && in.Prim() == model.AtomicLoad && !in.IsDynamic() {
			loads = append(loads, in)
		} else if !x.isRepeatable(in) {
			return nil
		}
	}
	return loads
}

// isRepeatable reports whether in does the same in each call, and only to that call's memory.
func (x *lowering) isRepeatable(in *model.Instr) bool {
	switch in.Op {
	case model.OpPhi, model.OpUnary, model.OpBinary, model.OpField, model.OpIndex, model.OpFieldAddr, model.OpIndexAddr,
		model.OpSlice, model.OpAlloc, model.OpMakeSlice, model.OpJump, model.OpIf, model.OpRunDefers:
		return true
	case model.OpCopy, model.OpConvert:
		return in.Args[0].Type.Kind == model.Int && in.Dst.Type.Kind == model.Int
	case model.OpLoad:
		return len(in.Dst.Uses()) == 0 || isOwn(in.Args[0], nil) || x.Access.Share.At(in.Args[0]).Constant()
	case model.OpStore:
		// An address that the call has made is another in each call.
		return isOwn(in.Args[0], nil) && (!refers(in.Args[1].Type) || in.Args[1].Def != nil && in.Args[1].Def.Prim() == model.AtomicLoad)
	case model.OpReturn:
		return in.Args[0].Type.Kind == model.Array || isOwn(in.Args[0], nil)
	case model.OpCall:
		return in.Prim() == model.Len && in.Args[0].Type.Kind == model.Slice ||
			in.Prim() == model.Append && isOwn(in.Args[0], nil) && isOwn(in.Args[1], nil)
	}
	return false
}

func refers(t *model.Type) bool {
	if t.Kind == model.Array {
		return refers(t.Elem)
	}
	if t.Kind == model.Struct {
		return slices.ContainsFunc(t.Fields, func(f model.Field) bool { return refers(f.Type) })
	}
	return t.Kind != model.Int && t.Kind != model.Bool
}

// isOwn reports whether the address or slice v lies in memory that its function has made.
func isOwn(v *model.Value, phis []*model.Value) bool {
	switch in := v.Def; {
	case in == nil:
		return v.Kind == model.Const
	case in.Op == model.OpPhi:
		isOther := func(arg *model.Value) bool { return !isOwn(arg, with(phis, v)) }
		return slices.Contains(phis, v) || len(phis) < maxPlainNest && !slices.ContainsFunc(in.Args, isOther)
	case in.Op == model.OpFieldAddr, in.Op == model.OpIndexAddr, in.Op == model.OpSlice, in.Prim() == model.Append:
		return isOwn(in.Args[0], phis)
	}
	return v.Def.Op == model.OpAlloc || v.Def.Op == model.OpMakeSlice
}
