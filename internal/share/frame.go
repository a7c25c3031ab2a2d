package share

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

const (
	maxHelperSize  = 40 // in instructions
	maxHelperDepth = 3
)

// A frame has the sets of one function: for all its calls, or for one call of a helper.
type frame struct {
	a       *analysis
	body    *model.Body
	depth   int // 0 if it is for all calls
	sets    []*set
	tuples  map[*model.Value][]*set
	results []*set
}

// frameOf returns the frame that all calls of a function share.
func (a *analysis) frameOf(body *model.Body) *frame {
	fr := a.shared[body]
	if fr == nil {
		fr = a.newFrame(body, 0)
		a.shared[body] = fr
	}
	return fr
}

func (a *analysis) newFrame(body *model.Body, depth int) *frame {
	fr := &frame{a: a, body: body, depth: depth, sets: make([]*set, body.Slots), results: a.newSets(body.Results)}
	if a.frames[body] == nil {
		a.bodies = append(a.bodies, body)
		a.limit += stepsPerValue * body.Slots
	}
	a.frames[body] = append(a.frames[body], fr)
	a.unbuilt = append(a.unbuilt, fr)
	return fr
}

func (a *analysis) newSets(fields []model.Field) []*set {
	sets := make([]*set, len(fields))
	for i, f := range fields {
		sets[i] = a.newSet(f.Type)
	}
	return sets
}

// frameFor returns the frame for a call that fr makes. Tests call their helpers so often
// that they get no frames of their own.
func (fr *frame) frameFor(body *model.Body) *frame {
	inTest := fr.body.Func.Outermost().Is(model.InTest)
	if fr.depth < maxHelperDepth && body != fr.body && !inTest && fr.a.isHelper(body) {
		return fr.a.newFrame(body, fr.depth+1)
	}
	return fr.a.frameOf(body)
}

// isHelper reports whether a function is small, and would mix up what its callers keep
// apart: it makes something, or takes references that are not to one of the package's structs.
func (a *analysis) isHelper(body *model.Body) bool {
	if len(body.Free) > 0 || len(body.Blocks) > maxHelperSize {
		return false
	}
	size := 0
	for _, block := range body.Blocks {
		size += len(block.Instrs)
	}
	if size > maxHelperSize {
		return false
	}
	returns := slices.ContainsFunc(body.Results, func(f model.Field) bool { return refers(f.Type) })
	if recv := body.Func.Recv; recv != nil && !recv.Generic && a.structOf(recv.Deref()) != nil {
		return false
	}
	references := 0
	for _, p := range body.Params {
		if refers(p.Type) {
			references++
		}
	}
	return returns || references > 1
}

// set returns the set of an operand of the frame's function.
func (fr *frame) set(v *model.Value) *set {
	switch {
	case v == nil || v.Kind == model.Const:
		return nil
	case v.Kind == model.Global:
		return fr.a.global(v)
	case v.Kind == model.FuncRef:
		return fr.a.function(v.Func)
	}
	if fr.sets[v.Slot] == nil {
		fr.sets[v.Slot] = fr.a.newSet(v.Type)
	}
	return fr.sets[v.Slot]
}

func (fr *frame) operand(v *model.Value) operand { return operand{fr.set(v), v.Type} }

func (fr *frame) operands(values []*model.Value) []operand {
	list := make([]operand, len(values))
	for i, v := range values {
		list[i] = fr.operand(v)
	}
	return list
}

// components returns a set for each element of a tuple, or the one set of another value.
func (fr *frame) components(v *model.Value) []*set {
	switch {
	case v == nil:
		return nil
	case v.Type.Kind != model.Tuple:
		return []*set{fr.set(v)}
	case fr.tuples == nil:
		fr.tuples = map[*model.Value][]*set{}
	}
	if fr.tuples[v] == nil {
		fr.tuples[v] = fr.a.newSets(v.Type.Fields)
	}
	return fr.tuples[v]
}

// function returns the set that holds f alone.
func (a *analysis) function(f *model.Func) *set {
	if a.funcs[f] == nil {
		a.funcs[f] = a.only(&node{kind: function, fn: f})
	}
	return a.funcs[f]
}
