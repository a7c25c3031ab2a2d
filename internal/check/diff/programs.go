package diff

import (
	"cmp"
	"go/token"
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// twins are one function in the two versions.
type twins [2]*model.Func

// A library is a type, or the package itself, with the functions that others may call.
type library struct {
	types        [2]*model.Named // nil for the package
	methods      []twins
	constructors []twins
}

func (lib *library) name() string {
	if lib.types[New] == nil {
		return "the package"
	}
	return lib.types[New].Ident
}

// A program is one call of a driver, or two calls at once into a library.
type program struct {
	*library // of the receiver, if there is one
	calls    []twins
}

func (p *program) name() string {
	name := p.calls[0][New].Short
	if len(p.calls) > 1 {
		name += " | " + p.calls[1][New].Short
	}
	return name
}

// entries returns the calls of p, and the constructors of their receiver.
func (p *program) entries() []twins {
	if p.library == nil {
		return p.calls
	}
	return slices.Concat(p.calls, p.constructors)
}

// differs reports whether the change can reach a call of f.
func (c *comparison) differs(f twins) bool {
	return f[Old] == nil || f[New] == nil || c.versions[Old].reach(f[Old]).print != c.versions[New].reach(f[New]).print
}

// hasRun reports whether all that changed in the reach of f has been run.
func (c *comparison) hasRun(f twins) bool {
	for side, v := range c.versions {
		if len(v.unrun(v.reach(f[side]).funcs)) > 0 {
			return false
		}
	}
	return true
}

// unrun returns the functions that were edited, that deal with shared data or other
// goroutines, and that no run has entered.
func (v *version) unrun(funcs []*model.Func) []*model.Func {
	return slices.DeleteFunc(slices.Clone(funcs), func(f *model.Func) bool {
		return v.entered[f] || v.dead[f] || !v.isEdited(f) || !isObservable(f) && !v.ordersCalls(f)
	})
}

// isObservable reports whether f itself deals with shared data or other goroutines.
func isObservable(f *model.Func) bool {
	for in := range f.Body().Instrs() {
		reads, writes := memoryUse(in)
		isShared := (reads || writes) && !isPrivate(in.Args[0])
		if isShared || in.Prim().IsLockOp() || signals(in) || in.Op == model.OpGo || in.Op == model.OpSelect {
			return true
		}
	}
	return false
}

// ordersCalls reports whether f calls several functions of the package that lead to observable ones.
func (v *version) ordersCalls(f *model.Func) bool {
	n := 0
	for _, g := range v.calleesOf(f) {
		if g.Is(model.Local) && slices.ContainsFunc(v.reach(g).funcs, isObservable) {
			n++
		}
	}
	return n > 1
}

// reportUnrun keeps a change that no program ran from reading as no change.
func (c *comparison) reportUnrun() {
	v := c.versions[New]
	for _, f := range v.unrun(v.Funcs) {
		old := v.namesake(f)
		synchronises := f.Outermost().Has(model.Synchronises) || old.Outermost().Has(model.Synchronises)
		if (synchronises || c.reached[f]) && !v.twin.entered[old] && f.Ident != "init" {
			c.gap(f.Short, "it changed, and no program that could be run executes it")
		}
	}
}

// findDrivers returns the functions that start goroutines in either version, callers first.
func (c *comparison) findDrivers() (list []*program) {
	all := c.pairFuncs(func(v *version) []*model.Func {
		return slices.DeleteFunc(slices.Clone(v.Funcs), func(f *model.Func) bool { return f.Parent != nil || f.Body() == nil })
	})
	all = slices.DeleteFunc(all, func(f twins) bool { return !f[Old].Has(model.Spawns) && !f[New].Has(model.Spawns) })
	slices.SortStableFunc(all, func(f, g twins) int { return cmp.Compare(c.size(g), c.size(f)) })
	for _, f := range all {
		list = append(list, &program{libraryOf(c.libraries, f[New]), []twins{f}})
	}
	return list
}

// pairFuncs pairs functions by name, and those that were renamed by their code.
func (c *comparison) pairFuncs(list func(*version) []*model.Func) []twins {
	before, after := c.versions[Old], c.versions[New]
	olds, news := list(before), list(after)
	var pairs []twins
	_, byName := group(news, func(f *model.Func) string { return f.Short })
	olds = slices.DeleteFunc(olds, func(f *model.Func) bool {
		name := before.toTwin(f.Short)
		same := byName[name]
		if len(same) > 0 {
			pairs, byName[name] = append(pairs, twins{f, same[0]}), same[1:]
		}
		return len(same) > 0
	})
	news = slices.DeleteFunc(news, func(f *model.Func) bool { return !slices.Contains(byName[f.Short], f) })
	for i, j := range assign(olds, news, func(f, g *model.Func) int {
		if alike := likeness(before.outline(f), after.outline(g)); alike >= 60 || f.Ident == g.Ident {
			return 1 + alike + points(100, f.Ident == g.Ident) + points(10, len(f.Body().Params) == len(g.Body().Params))
		}
		return 0
	}) {
		if j >= 0 {
			pairs = append(pairs, twins{olds[i], news[j]})
		}
	}
	return pairs
}

// outline lists the kinds of thing that a call of f does, without any names.
func (v *version) outline(f *model.Func) (list []string) {
	for _, g := range v.reach(f).funcs {
		for in := range g.Body().Instrs() {
			switch reads, writes := memoryUse(in); {
			case writes && !isPrivate(in.Args[0]):
				list = append(list, "write")
			case reads && !isPrivate(in.Args[0]):
				list = append(list, "read")
			case in.Op == model.OpGo, in.Prim() == model.WaitGroupGo:
				list = append(list, "go")
			case in.Op == model.OpSend, in.Op == model.OpRecv, in.Op == model.OpSelect:
				list = append(list, in.Op.String())
			}
		}
	}
	return list
}

// findLibraries returns the types that both versions have, and then the package.
func (c *comparison) findLibraries() (list []*library) {
	members := func(t *model.Named) []string {
		names := slices.Sorted(maps.Keys(t.Pointer.Methods()))
		for _, f := range t.Type.Fields {
			names = append(names, f.Name, f.Type.Name)
		}
		return names
	}
	concrete := func(v *version) []*model.Named {
		return slices.DeleteFunc(slices.Clone(v.Named), func(t *model.Named) bool { return len(t.Pointer.Methods()) == 0 })
	}
	olds, news := concrete(c.versions[Old]), concrete(c.versions[New])
	has := func(list []*model.Named, t *model.Named) bool {
		return slices.ContainsFunc(list, func(u *model.Named) bool { return u.Ident == t.Ident })
	}
	_, oldNames := group(olds, func(t *model.Named) string { return t.Ident })
	for i, j := range assign(olds, news, func(t, u *model.Named) int {
		if c.versions[Old].toTwin(t.Ident) == u.Ident {
			return 1000
		} else if oldNames[u.Ident] != nil || has(news, t) {
			return 0
		}
		return max(likeness(members(t), members(u))-30, 0)
	}) {
		if j >= 0 {
			list = append(list, c.libraryFor([2]*model.Named{olds[i], news[j]}))
		}
	}
	return append(list, c.libraryFor([2]*model.Named{}))
}

func (c *comparison) libraryFor(types [2]*model.Named) *library {
	lib := &library{types: types}
	lib.methods = c.pairFuncs(func(v *version) []*model.Func {
		if types[v.side] == nil {
			return slices.DeleteFunc(slices.Clone(v.Funcs), func(f *model.Func) bool {
				return f.Parent != nil || f.Recv != nil || !f.Is(model.Exported) || f.Body() == nil || !v.reach(f).globals
			})
		}
		var list []*model.Func
		methods := types[v.side].Pointer.Methods()
		for _, name := range slices.Sorted(maps.Keys(methods)) {
			if f := methods[name]; token.IsExported(name) && f != nil && f.Pkg != "sync" && f.Body() != nil {
				list = append(list, f)
			}
		}
		return list
	})
	if types[New] == nil {
		return lib
	}
	constructors := func(v *version) []*model.Func {
		t := types[v.side]
		return slices.DeleteFunc(slices.Clone(v.Funcs), func(f *model.Func) bool {
			return f.Parent != nil || f.Recv != nil || !model.Makes(f, t) ||
				slices.ContainsFunc(f.Body().Params, func(p *model.Value) bool { return p.Type.Deref().Origin == t.Type.Origin })
		})
	}
	lib.constructors = c.pairFuncs(constructors)
	// The plainest way to make one is most likely to run.
	slices.SortStableFunc(lib.constructors, func(f, g twins) int {
		rank := func(f *model.Func) int { return len(f.Body().Params) + points(10, !f.Is(model.Exported)) }
		return cmp.Compare(rank(f[New]), rank(g[New]))
	})
	// One that was added, removed or rewritten stands against the other version's, or its zero value.
	if len(lib.constructors) == 0 {
		var first twins
		for side, v := range c.versions {
			if list := constructors(v); len(list) > 0 {
				first[side] = list[0]
				lib.constructors = []twins{first}
			}
		}
	}
	return lib
}

// libraryOf returns the library of the receiver of f, or nil.
func libraryOf(libraries []*library, f *model.Func) *library {
	for _, lib := range libraries {
		if f.Recv != nil && lib.types[New] != nil && f.Recv.Deref().Origin == lib.types[New].Type.Origin {
			return lib
		}
	}
	return nil
}

// owns reports whether f is a method or a constructor of the library.
func (lib *library) owns(f *model.Func) bool {
	return libraryOf([]*library{lib}, f) != nil || slices.ContainsFunc(lib.constructors, func(g twins) bool { return g[New] == f })
}

// isDriven reports whether a driver says how the changed methods of a library are used:
// one from outside that calls some, or its own if they leave no method for anyone else.
func (c *comparison) isDriven(lib *library, changed []twins) bool {
	return !slices.ContainsFunc(lib.methods, func(f twins) bool { return !c.isCalledByDriver(f) }) ||
		slices.ContainsFunc(c.driven, func(r *reach) bool {
			isOutside := lib.types[New] == nil || !lib.owns(r.funcs[0])
			return isOutside && slices.ContainsFunc(changed, func(f twins) bool { return r.has[f[New]] })
		})
}

// conflict reports whether f may write what g touches, in either version.
func (c *comparison) conflict(f, g twins) bool {
	return slices.ContainsFunc(c.versions[:], func(v *version) bool { return v.reach(f[v.side]).mayWrite(v.reach(g[v.side]).usage) })
}
