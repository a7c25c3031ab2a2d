package arrange

import (
	"go/types"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/script"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/unit"
)

// An api is what a script may call.
type api struct {
	script.Scope
	unit   *unit.Unit
	target *target
	may    liberty

	// leads has the names of the functions from which a call leads to the goal. Going by
	// names alone also follows interfaces and promoted methods.
	leads map[string]bool

	named       map[string]bool // those of the goal's own calls
	fields      map[string]bool // see fieldUses
	funcs       []*callable     // all of the package, with the methods of its types
	methods     map[string][]*callable
	knownMakers map[string][]maker
}

// A callable is a function or method, with its type arguments put in.
type callable struct {
	obj      *types.Func
	sig      *types.Signature
	typeArgs []types.Type
	recv     types.Type // nil for a function
}

func newAPI(u *unit.Unit, t *target) *api {
	a := &api{
		Scope: script.Scope(u.Types.Path()), unit: u, target: t, leads: map[string]bool{}, named: map[string]bool{},
		methods: map[string][]*callable{}, knownMakers: map[string][]maker{},
	}
	for _, fn := range u.Funcs {
		if slices.Contains(t.Calls, fn.Name) {
			a.named[fn.Ident] = true
		}
	}
	a.fields = fieldUses(u.Program)
	a.findLeads()
	scope := u.Types.Scope()
	for _, name := range scope.Names() {
		switch obj := scope.Lookup(name).(type) {
		case *types.Func:
			if c := newFunction(obj); c != nil && name != "main" {
				a.funcs = append(a.funcs, c)
			}
		case *types.TypeName:
			if named, ok := obj.Type().(*types.Named); ok {
				a.addMethods(named)
			}
		}
	}
	return a
}

func (a *api) findLeads() {
	users := map[string][]string{}
	for _, fn := range a.unit.Funcs {
		for in := range fn.Body().Instrs() {
			for _, used := range mentioned(in) {
				users[used.Ident] = append(users[used.Ident], fn.Ident)
			}
		}
	}
	var work []string
	for _, fn := range a.target.funcs {
		work = append(work, fn.Ident)
	}
	for i := 0; i < len(work); i++ {
		if name := work[i]; !a.leads[name] {
			a.leads[name] = true
			work = append(work, users[name]...)
		}
	}
}

func mentioned(in *model.Instr) (funcs []*model.Func) {
	if in.Callee != nil {
		funcs = append(funcs, in.Callee)
	}
	for v := range in.Operands() {
		if v.Kind == model.FuncRef {
			funcs = append(funcs, v.Func)
		}
	}
	return funcs
}

func (a *api) addMethods(named *types.Named) {
	t, _ := instantiate(named, named.TypeParams())
	if t == nil {
		return
	}
	if !types.IsInterface(t) {
		t = types.NewPointer(t)
	}
	a.funcs = append(a.funcs, a.methodsOf(t)...)
}

func newFunction(obj *types.Func) *callable {
	sig, args := instantiate(obj.Type(), obj.Signature().TypeParams())
	if sig == nil {
		return nil
	}
	return &callable{obj: obj, sig: sig.(*types.Signature), typeArgs: args}
}

// methodsOf returns the methods of a variable of type t.
func (a *api) methodsOf(t types.Type) []*callable {
	key := t.String()
	list, ok := a.methods[key]
	if ok {
		return list
	}
	holder := t
	if isAddressed(t) {
		holder = types.NewPointer(t)
	}
	for m := range types.NewMethodSet(holder).Methods() {
		obj := m.Obj().(*types.Func)
		// The methods of an embedded lock are not what the type is for.
		if obj.Pkg() != nil && obj.Pkg().Path() != "sync" && (obj.Exported() || obj.Pkg() == a.unit.Types) {
			list = append(list, &callable{obj: obj, sig: m.Type().(*types.Signature), recv: t})
		}
	}
	a.methods[key] = list
	return list
}

// isAddressed reports whether a method of a variable of type t is called on its address.
func isAddressed(t types.Type) bool {
	_, isNamed := types.Unalias(t).(*types.Named)
	return isNamed && !types.IsInterface(t)
}

// The weights of calls, by how likely they are to help.
const (
	weightNamed = 12
	weightLeads = 8
	weightOther = 1
)

// weight says how often a script should call c. It is 0 if it may not.
//
// An unexported function has rules that its callers know, and breaking one could block
// anywhere. So only those are called that the finding itself calls and, to meet a lock that
// is left held, those that do nothing with goroutines but lock.
func (a *api) weight(c *callable) int {
	name := c.obj.Name()
	switch fn := a.unit.Lookup(c.obj.Origin().FullName()); {
	case !c.obj.Exported() && a.may == exportedOnly:
		return 0
	case a.named[name]:
		return weightNamed
	case c.obj.Exported() && a.leads[name]:
		return weightLeads
	case c.obj.Exported() && (c.recv != nil || fn != nil && fn.Has(model.Synchronises)):
		return weightOther
	case len(a.target.At) == 0 && fn != nil && onlyLocks(fn):
		return weightOther
	}
	return 0
}

// hasExportedLead reports whether users of the package have a call that leads to the goal.
func (a *api) hasExportedLead() bool {
	return slices.ContainsFunc(a.funcs, func(c *callable) bool {
		return c.obj.Exported() && a.leads[c.obj.Name()] && (c.recv == nil || isExported(deref(c.recv)))
	})
}

func onlyLocks(fn *model.Func) bool {
	return fn.Has(model.Locks) && !fn.Has(model.Signals|model.Spawns)
}

// errorTypes returns the exported types of the package that are errors, or the pointers to them.
func (a *api) errorTypes() (list []types.Type) {
	for _, c := range a.funcs {
		if c.recv == nil || c.obj.Name() != "Error" || !isExported(deref(c.recv)) || types.IsInterface(c.recv) {
			continue
		}
		if t := deref(c.recv); script.ImplementsError(t) {
			list = append(list, t)
		} else if script.ImplementsError(c.recv) {
			list = append(list, c.recv)
		}
	}
	return list
}

// A maker is a way to get a value of some type: a result of a call.
type maker struct {
	*callable
	index int
}

// makers returns the calls that give a value of type t, of this package or of t's own.
func (a *api) makers(t types.Type) []maker {
	list, ok := a.knownMakers[t.String()]
	if !ok {
		list = a.findMakers(t)
		a.knownMakers[t.String()] = list
	}
	return slices.Clone(list)
}

func (a *api) findMakers(t types.Type) (list []maker) {
	candidates := a.funcs
	if pkg := packageOf(t); pkg != nil && pkg != a.unit.Types && !types.IsInterface(t) && !touchesSystem(pkg.Path()) {
		candidates = slices.Concat(candidates, constructorsOf(pkg))
	}
	for _, c := range candidates {
		if c.recv != nil && types.Identical(deref(c.recv), deref(t)) {
			continue
		}
		for i := range c.sig.Results().Len() {
			if fits(c.sig.Results().At(i).Type(), t) {
				list = append(list, maker{c, i})
			}
		}
	}
	return list
}

// hasMaker reports whether the values of the named type t are meant to come from calls. If it
// has exported fields, users are also meant to write literals, unless it has a constructor.
func (a *api) hasMaker(t types.Type) bool {
	fields, ok := t.Underlying().(*types.Struct)
	isOpen := ok && slices.ContainsFunc(slices.Collect(fields.Fields()), (*types.Var).Exported)
	return slices.ContainsFunc(slices.Concat(a.makers(t), a.makers(types.NewPointer(t))), func(m maker) bool {
		return !isOpen || m.recv == nil && (m.obj.Exported() || !isExported(t))
	})
}

// isBuiltInside reports whether the package writes literals of t where it needs one. The hidden
// fields of any other type are its state, which a test must not make up.
func (a *api) isBuiltInside(t types.Type) bool { return !isExported(t) && !a.hasMaker(t) }

func isExported(t types.Type) bool {
	named, ok := types.Unalias(t).(*types.Named)
	return ok && named.Obj().Exported()
}

// usableMakers returns the makers of t that a script may call. An unexported one skips the
// checks of those that are exported, so it serves only where there are none.
func (a *api) usableMakers(t types.Type) []maker {
	exported := slices.DeleteFunc(a.makers(t), func(m maker) bool { return !m.obj.Exported() })
	if len(exported) > 0 || a.may == exportedOnly {
		return exported
	}
	return slices.DeleteFunc(a.makers(t), func(m maker) bool { return m.recv != nil })
}

func constructorsOf(pkg *types.Package) (list []*callable) {
	for _, name := range pkg.Scope().Names() {
		obj, ok := pkg.Scope().Lookup(name).(*types.Func)
		if ok && (strings.HasPrefix(name, "New") || strings.HasPrefix(name, "Default")) && obj.Signature().TypeParams() == nil {
			list = append(list, newFunction(obj))
		}
	}
	return list
}

// fits reports whether a result of the type have is worth passing where want is asked for.
func fits(have, want types.Type) bool {
	iface, ok := want.Underlying().(*types.Interface)
	if ok && (iface.Empty() || script.IsError(want)) {
		return false
	}
	return types.Identical(have, want) || ok && types.AssignableTo(have, want)
}

func deref(t types.Type) types.Type {
	if p, ok := types.Unalias(t).(*types.Pointer); ok {
		return p.Elem()
	}
	return t
}

// packageOf returns the package that declares t, or what t points to. It is nil if none does.
func packageOf(t types.Type) *types.Package {
	if named, ok := types.Unalias(deref(t)).(*types.Named); ok {
		return named.Obj().Pkg()
	}
	return nil
}
