package refute

import (
	"go/token"
	"math"
	"slices"

	"github.com/concvet/concvet/internal/explore/client"
	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// A stage is an object that is ready for use, and the calls that can be made on it.
type stage struct {
	*Refuter
	machine *machine.Machine
	start   *machine.State
	made    client.Run               // the calls that have led there
	setup   int                      // the steps that they took
	objects map[string]machine.Value // by type; zero if there is none
	victims []*call
	rivals  []*call
}

// A call is a function and its arguments. Those are made once, so that a cycle of calls can restore the state.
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
		calls = append(calls, &call{f, st.made.Arguments(st.start, client.Call{Func: f, Args: args}), size})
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

func (st *stage) arguments(f *model.Func, size int64) ([]client.Arg, bool) {
	var args []client.Arg
	for i, param := range f.Body().Params {
		t, isObject := param.Type, i == 0 && st.objectOf(f) != ""
		if !isObject && (t.Kind != model.Pointer || t.Atomic) {
			args = append(args, client.Arg{Kind: client.OfSize, N: int(size)})
			continue
		}
		p, ok := st.object(t.Deref())
		arg := client.Arg{Kind: client.Given, Value: p}
		switch {
		case !ok && isObject:
			return nil, false
		case !ok:
			arg = client.Arg{}
		case t.Kind != model.Pointer:
			arg.Value = st.start.Load(p)
		case !isObject && st.objectOf(f) != "" && t.Elem.Origin != st.objectOf(f):
			arg = client.Arg{} // a node or a message, which calls are not meant to share
		}
		args = append(args, arg)
	}
	return args, true
}

// object returns the address of the one object of type t that all calls share. A
// type that the package sets up anywhere must come from a constructor, since its zero
// value may be one that no client has.
func (st *stage) object(t *model.Type) (machine.Value, bool) {
	name := t.Origin
	if name == "" {
		name = t.Name
	}
	if _, known := st.objects[name]; !known {
		st.objects[name] = machine.Value{} // for a constructor that takes one
		if st.makeObject(t) {
			st.objects[name] = st.made.Last().Address(st.start, t)
		}
	}
	return st.objects[name], !st.objects[name].IsZero()
}

// makeObject adds the call that makes a t, and reports whether there is one.
func (st *stage) makeObject(t *model.Type) bool {
	if makers := st.makersOf(t.Origin); len(makers) > 0 {
		return slices.ContainsFunc(makers, func(maker *model.Func) bool { return st.construct(maker, t) })
	}
	isPlain := t.Kind == model.Struct && st.prog.Declares(t.Origin) && !needsSetup(t)
	if !isPlain && !t.Atomic && !t.Kind.IsSync() && t.Kind != model.Int {
		return false
	}
	st.made = st.made.Start(st.start, client.Call{Zero: t})
	return true
}

// needsSetup reports whether a struct has a field that is of no use while it is zero.
func needsSetup(t *model.Type) bool {
	return slices.ContainsFunc(t.Fields, func(f model.Field) bool {
		return f.Type.Kind == model.Chan || f.Type.Deref().Kind == model.Cond || f.Type.Kind == model.Struct && needsSetup(f.Type)
	})
}

func (st *stage) construct(maker *model.Func, t *model.Type) bool {
	results := maker.Body().Results
	if maker.Parent != nil || maker.Recv != nil || len(results) == 0 || results[0].Type.Deref().Origin != t.Origin {
		return false
	}
	args, ok := st.arguments(maker, constructorSize)
	if !ok {
		return false
	}
	for i, param := range maker.Body().Params {
		if param.Type.Kind == model.Slice && param.Type.Elem.Kind != model.Int {
			args[i] = client.Arg{Kind: client.Zero} // options, most likely
		}
	}
	s := st.start.Clone()
	made, _, ok := st.made.Finish(s, client.Call{Func: maker, Args: args})
	if !ok || s.Doubt() != nil || results[0].Type.Kind == model.Pointer && made.Last().Results[0].IsZero() {
		return false
	}
	st.start, st.made = s, made
	return true
}
