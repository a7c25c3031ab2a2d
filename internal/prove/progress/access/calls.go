package access

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// escapes reports whether f can run other than as a part of a call in the package: from
// another package, or as a goroutine. An exported method counts even if no client can name it.
func (p *Package) escapes(f *model.Func) bool {
	isMethod := f.Recv != nil && f.Is(model.Exported) && f.Is(model.Local)
	return isMethod || p.Share.IsOpen(f) || slices.ContainsFunc(p.Share.Callers(f), share.Call.Starts)
}

// isWithin reports whether a call may run its function before it returns. One that reaches
// the library through an interface may do that, or start the function.
func isWithin(call share.Call) bool {
	return !call.Starts() || call.Instr.Op != model.OpGo && call.Instr.IsDynamic()
}

// isSetup reports whether f initialises the package.
func (p *Package) isSetup(f *model.Func) bool {
	return f == p.prog.Init || f.Ident == "init" && f.Recv == nil && f.Parent == nil
}

// lenders returns the functions that may have other packages call f for them.
func (p *Package) lenders(f *model.Func) []*model.Func {
	if !p.Share.IsOpen(f) {
		return nil
	}
	return slices.Concat(p.libraries[f], p.makers[f])
}

// callers returns the functions that may call f on their own goroutine, or have it called.
func (p *Package) callers(f *model.Func) []*model.Func {
	funcs := p.lenders(f)
	for _, call := range p.Share.Callers(f) {
		if isWithin(call) {
			funcs = append(funcs, call.Instr.Func())
		}
	}
	return funcs
}

// closure returns start and all that next leads to from there, each once.
func closure[T comparable](start []T, next func(T) []T) []T {
	var all []T
	seen := map[T]bool{}
	for work := slices.Clone(start); len(work) > 0; work = work[1:] {
		if f := work[0]; !seen[f] {
			seen[f] = true
			all = append(all, f)
			work = append(work, next(f)...)
		}
	}
	return all
}

// arguments returns what the package's calls pass for param, and whether it gets nothing
// else. It leaves out the values that wanted rejects.
func (p *Package) arguments(param *model.Value, wanted func(share.Places) bool) (args []argument, complete bool) {
	f := param.Body.Func
	calls := p.Share.Callers(f)
	complete = len(calls) > 0 && !(p.Share.IsOpen(f) && wanted(p.Share.At(param).Escaped()))
	for _, call := range calls {
		in := call.Instr
		if call.ByLibrary || len(in.Args) != len(param.Body.Params) {
			complete = false
		} else if arg := in.Args[param.Slot]; wanted(p.Share.At(arg)) {
			args, complete = append(args, argument{arg, in.Func()}), complete && !call.Starts()
		}
	}
	return args, complete
}

// An argument is a value, and the function that passes it.
type argument struct {
	value *model.Value
	by    *model.Func
}

// runnersOf returns the functions on whose behalf f is called. A helper that calls the
// function that it is given does so for the one that gave it.
func (p *Package) runnersOf(f *model.Func) []*model.Func {
	runners, ok := p.runners[f]
	if ok {
		return runners
	}
	mayBe := func(values share.Places) bool { funcs, _ := values.Funcs(); return slices.Contains(funcs, f) }
	runners = p.lenders(f)
	var work []argument
	for _, call := range p.Share.Callers(f) {
		if in := call.Instr; isWithin(call) {
			work = append(work, argument{in.Fn, in.Func()})
		}
	}
	for seen := map[argument]bool{}; len(work) > 0; work = work[1:] {
		a := work[0]
		if seen[a] {
			continue
		}
		if seen[a] = true; a.value != nil && model.Unwrap(a.value).Kind == model.Param {
			if args, complete := p.arguments(model.Unwrap(a.value), mayBe); complete {
				work = append(work, args...)
				continue
			}
		}
		runners = append(runners, a.by)
	}
	p.runners[f] = runners
	return runners
}

// isUnreached reports whether nothing runs f but what f runs itself.
func (p *Package) isUnreached(f *model.Func) bool {
	unreached, ok := p.unreached[f]
	if !ok {
		unreached = !slices.ContainsFunc(closure(p.runnersOf(f), p.runnersOf), func(g *model.Func) bool {
			return g != f && (p.escapes(g) || p.isSetup(g) || len(p.runnersOf(g)) == 0)
		})
		p.unreached[f] = unreached
	}
	return unreached
}

// Outlives reports whether the literal f can run other than within a call of the function around it.
func (p *Package) Outlives(f *model.Func) bool {
	within := closure([]*model.Func{f}, func(g *model.Func) []*model.Func {
		if g == f.Parent {
			return nil
		}
		return p.runnersOf(g)
	})
	return slices.ContainsFunc(within, func(g *model.Func) bool {
		return g != f.Parent && (p.escapes(g) || g != f && len(p.runnersOf(g)) == 0)
	})
}

// Leads reports whether a call of one of the functions can lead to a call of target.
func (p *Package) Leads(funcs []*model.Func, target *model.Func) bool {
	return slices.ContainsFunc(closure([]*model.Func{target}, p.callers), func(f *model.Func) bool { return slices.Contains(funcs, f) })
}
