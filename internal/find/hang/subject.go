package hang

import (
	"maps"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/client"
	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/skip"
)

const (
	maxConstructors = 2 // of one type
	maxBuffer       = 4 // slots; a larger buffer of a subject gets one
)

// A subject is a value, or the package, that a client calls.
type subject struct {
	*finder
	name string
	pos  model.Pos
	m    *machine.Machine

	value    machine.Value // zero for the package
	typ      *model.Type   // likewise nil
	receiver []client.Arg  // what each call begins with

	entries []*model.Func        // what its users call
	hidden  []*model.Func        // other methods, which code of the package calls
	inside  map[*model.Func]bool // what the entries and the constructor may run
	driven  bool                 // another package calls it through an interface, by rules that are not known
	guarded bool                 // some method sends in a select that also watches another channel of the value
}

// giveUp notes why the subject has no verdict.
func (sub *subject) giveUp(cause skip.Cause, reason string) {
	s := skip.Skip{Name: sub.name, Pos: sub.pos, Cause: cause, Reason: reason}
	if !slices.Contains(sub.skips, s) {
		sub.skips = append(sub.skips, s)
	}
}

// types explores the values that the package's constructors return, and the zero
// values of the types that have none.
func (f *finder) types() {
	wanted := map[string]*model.Named{}
	for _, fn := range f.prog.Funcs {
		if fn.Recv != nil && !fn.Is(model.InTest) && (fn.Has(model.Signals) || hasPipeEnd(fn.Recv)) && (fn.Is(model.Exported) || mayEnd(fn)) {
			wanted[fn.Recv.Deref().Origin] = nil
		}
	}
	if len(wanted) == 0 {
		return
	}
	for _, named := range f.prog.Named {
		if _, ok := wanted[named.Type.Origin]; ok && named.Type.Kind == model.Struct {
			wanted[named.Type.Origin] = named
		}
	}
	constructors := map[*model.Named][]*model.Func{}
	for _, fn := range f.prog.Funcs {
		if named := wanted[f.constructed(fn)]; named != nil {
			constructors[named] = append(constructors[named], fn)
		}
	}
	for _, named := range f.prog.Named {
		if wanted[named.Type.Origin] != nil {
			f.typeWith(named, constructors[named])
		}
	}
}

// constructed returns the origin of the type of which fn is a constructor, or "".
func (f *finder) constructed(fn *model.Func) string {
	if fn.Parent != nil || fn.Is(model.InTest) || fn.Recv != nil && !fn.Has(model.Signals|model.Spawns) {
		return ""
	}
	return constructs(fn, 2)
}

func (f *finder) typeWith(named *model.Named, constructors []*model.Func) {
	unexported := func(fn *model.Func) bool { return !fn.Is(model.Exported) }
	if exported := slices.DeleteFunc(slices.Clone(constructors), unexported); len(exported) > 0 {
		constructors = exported
	}
	for _, fn := range constructors[:min(len(constructors), maxConstructors)] {
		f.guard(fn, func() { f.value(named, fn) })
	}
	methods := methodsOf(named)
	switch {
	case len(constructors) > 0 || len(methods) == 0 || !named.Exported:
	case f.isBuilt(named):
		f.newSubject(named, nil).giveUp(skip.NoClient, "it has no constructor, and its zero value is not what the package uses")
	default:
		f.guard(methods[0], func() { f.value(named, nil) })
	}
}

// constructs returns the origin of the type whose new value fn returns, or "".
func constructs(fn *model.Func, depth int) string {
	for in := range fn.Body().Instrs() {
		if in.Op != model.OpReturn || len(in.Args) == 0 {
			continue
		}
		v := model.Unwrap(in.Args[0])
		if part := v.DefinedBy(model.OpExtract); part != nil {
			v = part.Args[0]
		}
		if load := v.DefinedBy(model.OpLoad); load != nil && v.Type.Kind == model.Pointer && load.Args[0].DefinedBy(model.OpAlloc) != nil {
			return v.Type.Elem.Origin // a result or variable that is captured
		}
		if alloc := v.DefinedBy(model.OpAlloc); alloc != nil {
			return alloc.Type.Origin
		}
		if call := v.DefinedBy(model.OpCall); call != nil && call.Callee != nil && call.Callee.Is(model.Local|model.Synthetic) && depth > 0 {
			if origin := constructs(call.Callee, depth-1); origin != "" {
				return origin
			}
		}
	}
	return ""
}

// methodsOf returns the methods of a type that have a body, by name.
func methodsOf(named *model.Named) []*model.Func { return methodSet(named.Pointer) }

// methodSet leaves out the methods of an embedded mutex: a caller who locks it also unlocks it.
func methodSet(t *model.Type) []*model.Func {
	var methods []*model.Func
	set := t.Methods()
	for _, name := range slices.Sorted(maps.Keys(set)) {
		if m := set[name]; m != nil && m.Pkg != "sync" && m.Body() != nil && !m.Is(model.InTest) {
			methods = append(methods, m)
		}
	}
	return methods
}

func (f *finder) newSubject(named *model.Named, construct *model.Func) *subject {
	sub := &subject{finder: f, name: named.Ident, pos: named.Pos, typ: named.Type, receiver: []client.Arg{client.ResultOf(0, 0)}}
	sub.entries = f.entries(named, construct)
	sub.inside = f.reachable(append(slices.Clip(sub.entries), construct))
	for _, method := range methodsOf(named) {
		if slices.Contains(sub.entries, method) {
			sub.guarded = sub.guarded || guardsSend(method)
		} else if f.usedOutside(method, sub.inside) {
			sub.hidden = append(sub.hidden, method)
		}
	}
	if construct != nil {
		result := construct.Body().Results[0].Type
		sub.driven = result.Kind == model.Interface && !named.Exported && isFramework(result, f.prog)
	}
	return sub
}

// value explores the uses of what construct returns, or of the zero value if it is nil.
func (f *finder) value(named *model.Named, construct *model.Func) {
	sub := f.newSubject(named, construct)
	var last uint64
	for _, count := range []int{1, usualCount} {
		st := sub.construct(construct, count)
		if st == nil {
			sub.giveUp(skip.NoClient, "no run of "+construct.Short+" was found that returns a value")
			return
		}
		// Constructors often differ only in settings, and a value need not depend on any count.
		shape := st.state.Shape()
		if count == 1 && f.exercised[instance{named, shape}] || count > 1 && shape == last {
			return
		}
		f.exercised[instance{named, shape}], last = true, shape
		if !st.exercise(f.reachable([]*model.Func{construct})) || st.state.Doubt() == nil {
			return
		}
	}
}

type instance struct {
	named *model.Named
	shape uint64
}

// construct makes the value, or returns nil. If the constructor does not return, it may
// have filled a buffer that was made smaller, or have refused a list that is not empty.
func (sub *subject) construct(fn *model.Func, count int) *stage {
	config := sub.config(count)
	config.MaxBuffer = maxBuffer
	if st := sub.constructWith(fn, config); st != nil {
		return st
	}
	config.MaxBuffer, config.EmptyLists = 0, true
	return sub.constructWith(fn, config)
}

func (sub *subject) constructWith(fn *model.Func, config machine.Config) *stage {
	sub.m = machine.New(sub.prog, config)
	st := &stage{subject: sub, state: sub.m.NewState()}
	if fn == nil {
		st.run = st.run.Start(st.state, client.Call{Zero: sub.typ})
	} else {
		st.state.OwnAll(sub.typ)
		if st = st.after(client.Call{Func: fn, Args: constructorArgs(fn)}, nil); st == nil {
			return nil
		}
		handOver(st.state, fn, st.run.Last().Results, 1)
	}
	s := st.state
	sub.value = st.run.Last().Object(s)
	if maker := s.Maker(sub.value); fn != nil && (maker == nil || maker.Type == nil || maker.Type.Origin != sub.typ.Origin) {
		return nil
	}
	s.Own(s.Keep(sub.value))
	st.held = []machine.Value{sub.value}
	st.expose()
	return st
}

// constructorArgs has positive counts, and no options, which could set any field.
func constructorArgs(construct *model.Func) []client.Arg {
	var args []client.Arg
	for _, p := range construct.Body().Params {
		var arg client.Arg
		if t := p.Type; t.Kind == model.Slice && isOption(t.Elem, p.Name) {
			arg.Kind = client.Zero
		} else if t.Kind == model.Int && t.Origin == "" {
			arg.Kind = client.Positive
		}
		args = append(args, arg)
	}
	return args
}

func isOption(t *model.Type, parameter string) bool {
	return t.Kind == model.Signature || strings.Contains(strings.ToLower(parameter+model.ShortClass(t.Origin)), "opt")
}

// isFramework reports whether the interface t belongs to neither prog nor the standard library.
func isFramework(t *model.Type, prog *model.Program) bool {
	host, _, nested := strings.Cut(t.Origin, "/")
	return nested && strings.Contains(host, ".") && isImported(t, prog)
}

func isImported(t *model.Type, prog *model.Program) bool {
	dot := strings.LastIndexByte(t.Origin, '.')
	return dot >= 0 && t.Origin[:dot] != prog.Path
}

// guardsSend reports whether method offers a value in a select that also receives
// from a field, as one does that may be called when the receiver has stopped.
func guardsSend(method *model.Func) bool {
	sends := func(c model.Case) bool { return c.Send != nil }
	watchesField := func(c model.Case) bool {
		from := c.Chan
		if done := from.DefinedBy(model.OpCall); done != nil && len(done.Args) == 1 {
			from = done.Args[0]
		}
		return c.Send == nil && model.PathOf(from).Root == method.Body().Params[0]
	}
	for in := range method.Body().Instrs() {
		if in.Op == model.OpSelect && !in.Default && slices.ContainsFunc(in.Cases, sends) && slices.ContainsFunc(in.Cases, watchesField) {
			return true
		}
	}
	return false
}
