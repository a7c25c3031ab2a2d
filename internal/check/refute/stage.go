package refute

import (
	"go/token"
	"math"
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// A stage is an object that is ready for use, and the calls that can be made on it.
type stage struct {
	*Refuter
	machine *machine.Machine
	start   *machine.State
	setup   int // the steps that it took to get there
	objects map[string]machine.Value
	victims []*call
	rivals  []*call
}

// A call is a function and its arguments.
type call struct {
	fn   *model.Func
	args []machine.Value
	size int64 // of each integer argument, and the length of each slice
}

// The sizes that arguments take.
var (
	victimSizes = []int64{1, 3}
	rivalSizes  = []int64{1, 2}
)

const (
	constructorSize = 2
	setupSteps      = 50_000
	stageCost       = 500 // what finding the operations is worth, in steps
)

// stage returns nil if it is not known how a client comes by the object of f.
func (r *Refuter) stage(f *model.Func) *stage {
	st, known := r.stages[f]
	if !known && f.Parent == nil && f.Body() != nil {
		st = r.newStage(f)
		r.stages[f] = st
	}
	return st
}

func (r *Refuter) newStage(f *model.Func) *stage {
	ops := r.operations(f)
	st := &stage{Refuter: r, objects: map[string]machine.Value{}}
	st.machine = machine.New(r.prog, machine.Config{Repeats: true, Steps: setupSteps})
	defer func() { r.used += st.machine.Used() + stageCost }()
	st.start = st.machine.NewState()
	usesGlobals := func(g *model.Func) bool { return len(r.footprint(g).globals) > 0 }
	if (slices.ContainsFunc(ops, usesGlobals) || slices.ContainsFunc(r.makersOf(r.objectOf(f)), usesGlobals)) && !st.start.Init() {
		st.machine.Allow(setupSteps)
		st.start = st.machine.NewState()
	}
	if st.victims = st.calls(f, append(slices.Clip(victimSizes), beyondLimit(f)...)); st.victims == nil {
		return nil
	}
	// A helper is called only as a part of the operations.
	if f.Recv != nil && !r.isWayIn(f, r.objectOf(f)) {
		ops = ops[1:]
	}
	for _, op := range ops {
		st.rivals = append(st.rivals, st.calls(op, rivalSizes)...)
	}
	st.setup = st.machine.Used()
	return st
}

// calls returns a call of f for each size, or for only the first if size cannot matter.
func (st *stage) calls(f *model.Func, sizes []int64) []*call {
	if !slices.ContainsFunc(f.Body().Params, steers) {
		sizes = sizes[:1]
	}
	var calls []*call
	for _, size := range sizes {
		args, ok := st.arguments(f, size)
		if !ok {
			return nil
		}
		calls = append(calls, &call{f, args, size})
	}
	return calls
}

// beyondLimit returns a size above each constant that f compares with, if the usual
// ones are not, so that a call can take the path for large arguments.
func beyondLimit(f *model.Func) []int64 {
	var limit int64
	for in := range f.Body().Instrs() {
		if in.Op == model.OpBinary && in.Tok.Precedence() == token.LSS.Precedence() {
			limit = max(limit, in.Args[0].Int, in.Args[1].Int)
		}
	}
	if limit < slices.Max(victimSizes) || limit >= math.MaxInt32 || slices.ContainsFunc(f.Body().Params, func(p *model.Value) bool {
		return p.Type.Kind == model.Slice || p.Type.Kind == model.String || p.Type.Kind == model.Int && p.Type.Bits < 32
	}) {
		return nil
	}
	return []int64{limit + 1}
}

// steers reports whether a parameter is a number, flag or slice that is more than a payload.
func steers(param *model.Value) bool {
	kind := param.Type.Kind
	return (kind == model.Int || kind == model.Bool || kind == model.Slice) && slices.ContainsFunc(param.Uses(), func(in *model.Instr) bool {
		return in.Op != model.OpStore && in.Op != model.OpBox && in.Op != model.OpReturn
	})
}

func (st *stage) arguments(f *model.Func, size int64) ([]machine.Value, bool) {
	var args []machine.Value
	for i, param := range f.Body().Params {
		t, isObject := param.Type, i == 0 && st.objectOf(f) != ""
		if !isObject && (t.Kind != model.Pointer || t.Atomic) {
			args = append(args, st.sample(t, size))
			continue
		}
		p, ok := st.object(t.Deref())
		switch {
		case !ok && isObject:
			return nil, false
		case !ok:
			p = st.start.Unknown()
		case t.Kind != model.Pointer:
			p = st.start.Load(p)
		case !isObject && st.objectOf(f) != "" && t.Elem.Origin != st.objectOf(f):
			// A node or a message, which calls are not meant to share.
			p = st.start.Unknown()
		}
		args = append(args, p)
	}
	return args, true
}

func (st *stage) sample(t *model.Type, size int64) machine.Value {
	switch {
	case t.Atomic:
	case t.Kind == model.Int:
		return machine.Int(size)
	case t.Kind == model.Bool:
		return machine.Bool(size == 1)
	case t.Kind == model.Float:
		return machine.Float(float64(size))
	case t.Kind == model.String:
		return st.machine.String("abc"[:size])
	case t.Kind == model.Slice && t.Elem.Kind != model.Slice:
		return st.start.NewSlice(slices.Repeat([]machine.Value{st.sample(t.Elem, size)}, int(size))...)
	}
	return st.start.Unknown()
}

// object returns the address of the one object of type t that all calls share. A
// type that the package sets up anywhere must come from a constructor, since its zero
// value may be one that no client has.
func (st *stage) object(t *model.Type) (machine.Value, bool) {
	name := t.Origin
	if name == "" {
		name = t.Name
	}
	if p, known := st.objects[name]; known {
		return p, !p.IsZero()
	}
	st.objects[name] = machine.Value{}
	makers := st.makersOf(t.Origin)
	if len(makers) == 0 && (t.Atomic || t.Kind.IsSync() || t.Kind == model.Int || t.Kind == model.Struct && st.prog.Declares(t.Origin) && !needsSetup(t)) {
		st.objects[name] = st.start.New(t)
	}
	for _, maker := range makers {
		if p, ok := st.construct(maker, t); ok {
			st.objects[name] = p
			break
		}
	}
	return st.objects[name], !st.objects[name].IsZero()
}

// needsSetup reports whether a struct has a field that is of no use while it is zero.
func needsSetup(t *model.Type) bool {
	return slices.ContainsFunc(t.Fields, func(f model.Field) bool {
		return f.Type.Kind == model.Chan || f.Type.Deref().Kind == model.Cond || f.Type.Kind == model.Struct && needsSetup(f.Type)
	})
}

func (st *stage) construct(maker *model.Func, t *model.Type) (machine.Value, bool) {
	results := maker.Body().Results
	if maker.Parent != nil || maker.Recv != nil || len(results) == 0 || results[0].Type.Deref().Origin != t.Origin {
		return machine.Value{}, false
	}
	args, ok := st.arguments(maker, constructorSize)
	if !ok {
		return machine.Value{}, false
	}
	for i, param := range maker.Body().Params {
		if param.Type.Kind == model.Slice && param.Type.Elem.Kind != model.Int {
			args[i] = machine.Value{} // options, most likely
		}
	}
	s := st.start.Clone()
	values, ok := s.Call(maker, args...)
	if !ok || s.Doubt() != nil {
		return machine.Value{}, false
	}
	p := values[0]
	if results[0].Type.Kind != model.Pointer {
		p = s.New(t)
		s.Store(p, values[0])
	}
	st.start = s
	return p, !p.IsZero()
}
