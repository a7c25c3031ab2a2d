package hang

import (
	"go/token"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// variables explores a package whose own variables hold a channel, wait group or
// condition. The package is then like a value: its initialisation is the constructor,
// and the exported functions that use those variables are the methods.
func (f *finder) variables() {
	signals := map[string]bool{}
	for _, v := range f.prog.Globals {
		if t := v.Type.Elem; !isExported(v) && (t.Kind == model.Chan || machine.WaitableOf(t.Deref()) == machine.Signal && (t.Deref().Kind != model.Struct || !isImported(t.Deref(), f.prog))) {
			signals[v.Name] = true
		}
	}
	if len(signals) == 0 || f.prog.Init == nil || f.prog.Name == "main" {
		return
	}
	var entries []*model.Func
	for _, fn := range f.prog.Funcs {
		if fn.Parent == nil && fn.Is(model.Exported) && !fn.Is(model.InTest) && mentions(fn, signals, maxReach) {
			entries = append(entries, fn)
		}
	}
	if len(entries) == 0 {
		return
	}
	f.guard(entries[0], func() {
		// A function that is skipped must not be one that uses what the run keeps track of.
		runs := func(fn *model.Func) bool {
			return fn.Is(model.Local) && fn.Has(model.Signals|model.Locks) || fn == f.prog.Init || isInit(fn)
		}
		config := f.config(usualCount)
		config.Skip = func(fn *model.Func, data bool) bool { return !runs(fn) && f.skipsCall(fn, data) }
		config.Steps = f.steps / 4
		sub := &subject{finder: f, name: "package " + f.prog.Name, pos: entries[0].Pos, m: machine.New(f.prog, config)}
		sub.entries, sub.inside = entries, f.reachable(entries)
		if st := (&stage{subject: sub, state: sub.m.NewState()}); st.state.InitOnly(f.confined(entries, runs)) {
			st.exercise(f.reachable([]*model.Func{f.prog.Init}))
		}
	})
}

func isExported(global *model.Value) bool {
	return token.IsExported(global.Name[strings.LastIndexByte(global.Name, '.')+1:])
}

func isInit(fn *model.Func) bool { return fn.Parent == nil && fn.Recv == nil && fn.Ident == "init" }

// mentions reports whether fn, or what it calls within that many levels, signals
// and names one of the variables.
func mentions(fn *model.Func, variables map[string]bool, levels int) bool {
	if fn == nil || !fn.Is(model.Local) || !fn.Has(model.Signals) {
		return false
	}
	for in := range fn.Body().Instrs() {
		if slices.ContainsFunc(in.Args, func(v *model.Value) bool { return v != nil && v.Kind == model.Global && variables[v.Name] }) ||
			levels > 0 && mentions(in.Callee, variables, levels-1) {
			return true
		}
	}
	return false
}

// confined returns a test for the package variables that only the entries and the
// initialisation can use, and only in functions that the machine runs.
func (f *finder) confined(entries []*model.Func, runs func(*model.Func) bool) func(*model.Value) bool {
	var roots []*model.Func
	for _, fn := range f.prog.Funcs {
		if fn.Is(model.InTest) || slices.Contains(entries, fn) {
			continue
		}
		if fn.Parent == nil && (fn.Is(model.Exported) || !runs(fn)) || f.isHandedOn(fn) {
			roots = append(roots, fn)
		}
	}
	others := f.reachable(roots)
	byOthers := func(x share.Access) bool { return others[x.Instr.Func()] }
	return func(v *model.Value) bool {
		return !isExported(v) && !slices.ContainsFunc(f.share().Class(v.Name).Mentions(), byOthers)
	}
}

// isHandedOn reports whether fn may run other than with the function that mentions it,
// as it does if it is called by name or given to a primitive such as Once.Do.
func (f *finder) isHandedOn(fn *model.Func) bool {
	isDynamic := func(c share.Call) bool { return c.Instr.IsDynamic() }
	return f.share().IsOpen(fn) || slices.ContainsFunc(f.share().Callers(fn), isDynamic)
}

// initial returns the function, or the interface with no data, that an unexported variable
// of the package always holds. It returns nil for any other variable.
func (f *finder) initial(global *model.Value) *model.Value {
	if f.initials == nil && f.prog.Init != nil {
		f.initials = map[string]*model.Value{}
		for in := range f.prog.Init.Body().Instrs() {
			if in.Op == model.OpStore && in.Args[0].Kind == model.Global && !isExported(in.Args[0]) && isCode(in.Args[1]) {
				f.initials[in.Args[0].Name] = in.Args[1]
			}
		}
	}
	if v := f.initials[global.Name]; v != nil && f.share().Class(global.Name).Constant() {
		return v
	}
	return nil
}

func isCode(v *model.Value) bool {
	box := v.DefinedBy(model.OpBox)
	return v.Kind == model.FuncRef || box != nil && box.Args[0].Kind == model.Const && box.Args[0].Type.Kind == model.Struct
}
