package history

import (
	"go/token"
	"math"
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// maxMarkers bounds the markers that are tried.
const maxMarkers = 4

// A markerSearch follows arguments to the constants that they are compared with. What it
// finds only chooses clients, so it may err either way.
type markerSearch struct {
	sharing *share.Info
	seen    map[*model.Value]bool

	markers []machine.Marker
	zero    bool // one of the constants is a zero value
}

func (c *Claim) findMarkers() *markerSearch {
	x := &markerSearch{sharing: share.For(c.prog, c.concurrent.methods[0]), seen: map[*model.Value]bool{}}
	for _, f := range slices.Concat(c.concurrent.methods, c.sequential.methods) {
		for _, p := range f.Body().Params[1:] {
			x.follow(p)
		}
	}
	return x
}

func (x *markerSearch) follow(v *model.Value) {
	if v == nil || x.seen[v] {
		return
	}
	x.seen[v] = true
	for _, in := range v.Uses() {
		switch in.Op {
		case model.OpBinary:
			x.compare(v, in)
		case model.OpStore, model.OpSend, model.OpMapUpdate:
			if in.Args[0] != v {
				x.followStored(in.Args[0])
			}
		case model.OpSelect:
			for _, c := range in.Cases {
				if c.Send == v {
					x.followStored(c.Chan)
				}
			}
		case model.OpClosure:
			x.follow(in.Callee.Body().Free[slices.Index(in.Args, v)])
		case model.OpReturn:
			for _, call := range x.sharing.Callers(in.Func()) {
				x.follow(call.Instr.Dst)
			}
		case model.OpCall, model.OpGo, model.OpDefer:
			x.followCall(v, in)
		default:
			x.follow(in.Dst)
		}
	}
}

func (x *markerSearch) followCall(v *model.Value, in *model.Instr) {
	switch i, prim := slices.Index(in.Args, v), in.Prim(); {
	case i < 0, prim == model.Len, prim == model.Cap:
	case prim == model.NoPrim && !in.IsDynamic() && hasBody(in.Callee):
		x.follow(in.Callee.Body().Params[i])
	case prim.IsAtomic() && i > 0:
		if prim != model.AtomicAdd {
			x.followStored(in.Args[0])
		}
	default:
		x.follow(in.Dst)
	}
}

// followStored follows what is read from the places that addr leads to.
func (x *markerSearch) followStored(addr *model.Value) {
	for _, access := range x.sharing.At(addr).Accesses(share.Read | share.Copy | share.Receive) {
		if in := access.Instr; in.Prim() == model.AtomicCAS {
			x.add(in.Args[1])
		} else {
			x.follow(in.Dst)
		}
	}
}

// compare notes what an operator on v tells. A test of the sign of a parameter is left out,
// since it more likely states a precondition.
func (x *markerSearch) compare(v *model.Value, in *model.Instr) {
	switch in.Tok {
	case token.EQL, token.NEQ:
		x.add(in.Args[0])
		x.add(in.Args[1])
	case token.ADD:
		// A value is stored plus one so that zero can mean none.
		if c := in.Args[1]; c.Kind == model.Const && c.Int == 1 && v.Kind == model.Param {
			x.addMarker(machine.Marker{Number: -1})
		}
	case token.LSS, token.GEQ, token.GTR, token.LEQ:
		if v.Kind != model.Param && v.Type.Kind == model.Int && in.Args[1].IsZero() {
			x.add(in.Args[1])
			x.addMarker(machine.Marker{Number: -1})
		}
	}
}

// add notes the constants that v may be, itself or as the parameter of a helper.
func (x *markerSearch) add(v *model.Value) {
	x.addConstant(v)
	if v.Kind != model.Param || v.Body.Func.Is(model.Exported) {
		return
	}
	for _, call := range x.sharing.Callers(v.Body.Func) {
		if call.Instr.Callee == v.Body.Func && call.Instr.IsCall() {
			x.addConstant(call.Instr.Args[v.Slot])
		}
	}
}

// addConstant notes v if it is a constant. A claim is about small arguments, so code is
// free to reserve a number such as math.MaxInt.
func (x *markerSearch) addConstant(v *model.Value) {
	switch v = model.Unwrap(v); {
	case v.Kind != model.Const:
	case v.IsZero():
		x.zero = true
	case v.Type.Kind == model.String:
		x.addMarker(machine.Marker{Text: v.Str})
	case v.Type.Kind == model.Int && math.MinInt8 <= v.Int && v.Int <= math.MaxInt8:
		x.addMarker(machine.Marker{Number: v.Int})
	}
}

func (x *markerSearch) addMarker(m machine.Marker) {
	if len(x.markers) < maxMarkers && !slices.Contains(x.markers, m) {
		x.markers = append(x.markers, m)
	}
}
