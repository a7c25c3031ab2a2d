package extract

import (
	"go/ast"
	"go/types"
	"strconv"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

// canonical replaces an instance by its generic function, unless the instance
// resolves calls that the generic body cannot.
func canonical(fn *ssa.Function) *ssa.Function {
	if fn.Parent() != nil || fn.Origin() == nil {
		return fn
	}
	origin := fn.Origin()
	if strings.HasPrefix(fn.Synthetic, "instance of") && origin.Blocks != nil && callsTypeParams(origin.Signature) {
		return fn
	}
	return origin
}

// funcOf returns the model of fn, with its traits.
func (b *builder) funcOf(fn *ssa.Function) *model.Func {
	fn = canonical(fn)
	f := b.declare(fn)
	b.settleTraits(fn)
	return f
}

// declare returns the model of the canonical function fn. If fn has a body, its
// traits may still be unsettled.
func (b *builder) declare(fn *ssa.Function) *model.Func {
	if f := b.funcs[fn]; f != nil {
		return f
	}
	var f *model.Func
	if obj, _ := fn.Object().(*types.Func); fn.Blocks == nil && obj != nil {
		f = b.bodiless(obj)
	} else {
		f = b.defined(fn, obj)
	}
	b.funcs[fn] = f
	return f
}

// bodiless returns the model of an imported function, an interface method, or a
// function written in assembly.
func (b *builder) bodiless(obj *types.Func) *model.Func {
	obj = obj.Origin()
	name := b.funcName(obj)
	if f := b.byName[name]; f != nil {
		return f
	}
	f := b.imported.Func(name)
	if f == nil || f.Prim != model.NoPrim && b.overrides(obj) {
		f = b.header(obj)
		var known bool
		f.Prim, f.Traits, known = b.meaning(obj)
		if recv := obj.Signature().Recv(); !known && recv != nil && types.IsInterface(recv.Type()) {
			f.Flags |= model.Abstract
			f.Traits = abstractTraits(obj)
		} else if !known && stdlib.MakesPipe(name) {
			f.Traits = model.Unknown | model.Signals
		} else if !known {
			f.Traits = model.Unknown
		}
	}
	b.byName[name] = f
	return f
}

// meaning looks up a function without a body in the tables.
func (b *builder) meaning(obj *types.Func) (model.Prim, model.Traits, bool) {
	prim, traits, ok := stdlib.Meaning(b.linkedName(obj, b.funcName(obj)), obj)
	if ok && b.overrides(obj) {
		return model.NoPrim, 0, false
	}
	return prim, traits, ok
}

// overrides reports whether the package has its own implementation of an interface method.
// One that embeds testing.TB may have a Fatal that returns.
func (b *builder) overrides(method *types.Func) bool {
	recv := method.Signature().Recv()
	if recv == nil || !types.IsInterface(recv.Type()) {
		return false
	}
	iface := recv.Type().Underlying().(*types.Interface)
	for own := range b.decls {
		if own.Name() != method.Name() || own.Signature().Recv() == nil {
			continue
		}
		if _, named := receiver(own.Signature().Recv()); named != nil && types.Implements(types.NewPointer(named), iface) {
			return true
		}
	}
	return false
}

func abstractTraits(method *types.Func) model.Traits {
	switch method.Name() {
	case "Lock", "Unlock", "RLock", "RUnlock":
		return model.CallsBack | model.Locks
	}
	return model.CallsBack
}

// header describes a declared function, but for its meaning and body.
func (b *builder) header(obj *types.Func) *model.Func {
	f := &model.Func{Name: b.funcName(obj), Short: obj.Name(), Ident: obj.Name(), Arity: obj.Signature().Params().Len()}
	if obj.Pkg() != nil {
		f.Pkg = obj.Pkg().Path()
	}
	if obj.Exported() {
		f.Flags |= model.Exported
	}
	if obj.Pkg() == b.pkg.Pkg {
		f.Flags |= model.Local
		f.Pos = b.pos(obj.Pos())
	}
	if recv := obj.Signature().Recv(); recv != nil {
		f.Recv = b.typeOf(recv.Type())
		f.Arity++
		if star, named := receiver(recv); named != nil {
			f.Short = "(" + star + named.Obj().Name() + ")." + obj.Name()
		}
	}
	return f
}

func receiver(recv *types.Var) (star string, named *types.Named) {
	t := types.Unalias(recv.Type())
	if p, ok := t.(*types.Pointer); ok {
		star, t = "*", types.Unalias(p.Elem())
	}
	named, _ = t.(*types.Named)
	return star, named
}

func (b *builder) funcName(obj *types.Func) string {
	recv := obj.Signature().Recv()
	if recv == nil {
		return obj.Pkg().Path() + "." + obj.Name()
	}
	if star, named := receiver(recv); named != nil {
		return "(" + star + b.origin(named) + ")." + obj.Name()
	}
	return "(" + b.nameOf(recv.Type()).text + ")." + obj.Name()
}

// defined returns the model of a function whose SSA body is at hand.
func (b *builder) defined(fn *ssa.Function, obj *types.Func) *model.Func {
	var f *model.Func
	switch {
	case fn.Parent() != nil:
		f = b.literal(fn)
	case obj == nil:
		path := b.pkg.Pkg.Path()
		f = &model.Func{Name: path + ".init", Short: "init", Ident: "init", Pkg: path, Flags: model.Synthetic}
	case fn.Synthetic != "":
		f = b.header(obj.Origin())
		f.Name, f.Flags, f.Recv = fn.String(), f.Flags&model.Exported|model.Synthetic, nil
		if recv := fn.Signature.Recv(); recv != nil {
			f.Recv = b.typeOf(recv.Type())
		}
	default:
		f = b.header(obj)
		f.Prim, _, _ = stdlib.Meaning(f.Name, obj)
	}
	// Any number of functions may be called init or _.
	for base, n := f.Name, 1; b.byName[f.Name] != nil || obj != nil && f.Name == f.Pkg+".init"; n++ {
		f.Name = base + "#" + strconv.Itoa(n)
	}
	b.byName[f.Name] = f
	if inTest(f.Pos) {
		f.Flags |= model.InTest
	}
	f.Load = func() *model.Body {
		b.mu.Lock()
		defer b.mu.Unlock()
		return b.convert(fn, f)
	}
	return f
}

func (b *builder) literal(fn *ssa.Function) *model.Func {
	parent := b.declare(fn.Parent())
	number := fn.Name()[strings.LastIndexByte(fn.Name(), '$')+1:]
	f := &model.Func{
		Name:   parent.Name + "$" + number,
		Short:  parent.Short + ".func" + number,
		Ident:  parent.Ident,
		Pkg:    parent.Pkg,
		Pos:    b.pos(fn.Pos()),
		Flags:  model.Local,
		Parent: parent,
	}
	if len(fn.TypeArgs()) > 0 {
		f.Flags = model.Synthetic
	}
	if loop, ok := fn.Syntax().(*ast.RangeStmt); ok {
		f.Flags |= model.RangeBody
		f.Short, f.Pos = parent.Short, b.pos(loop.For)
	}
	return f
}

func inTest(pos model.Pos) bool { return strings.HasSuffix(pos.File, "_test.go") }

var builtins = map[string]model.Prim{
	"len": model.Len, "cap": model.Cap, "append": model.Append, "copy": model.CopySlice,
	"close": model.Close, "delete": model.Delete, "clear": model.Clear, "min": model.Min,
	"max": model.Max, "recover": model.Recover, "panic": model.Raise,
	"ssa:deferstack": model.DeferStack, "ssa:wrapnilchk": model.NilCheck,
}

func (b *builder) builtin(name string) *model.Func {
	f := b.byName[name]
	if f == nil {
		if f = b.imported.Func(name); f == nil {
			f = &model.Func{Name: name, Short: name, Ident: name, Prim: builtins[name], Traits: builtinTraits(name)}
		}
		b.byName[name] = f
	}
	return f
}

func builtinTraits(name string) model.Traits {
	switch name {
	case "close":
		return model.Signals
	case "recover":
		return model.Recovers
	case "panic":
		return model.Panics
	}
	return 0
}

// methods computes the method set of t.
func (b *builder) methods(t types.Type) map[string]*model.Func {
	b.mu.Lock()
	defer b.mu.Unlock()
	methods := map[string]*model.Func{}
	for sel := range b.pkg.Prog.MethodSets.MethodSet(t).Methods() {
		obj := sel.Obj().(*types.Func)
		star, _ := receiver(obj.Signature().Recv())
		_, viaPointer := t.(*types.Pointer)
		if types.IsInterface(t) || len(sel.Index()) == 1 && viaPointer == (star != "") && b.nameOf(t).generic {
			methods[obj.Name()] = b.declared(obj)
		} else if fn := b.pkg.Prog.MethodValue(sel); fn != nil {
			methods[obj.Name()] = b.funcOf(fn)
		} else {
			methods[obj.Name()] = b.wrapper(sel)
		}
	}
	return methods
}

// declared returns the model of a declared function or interface method.
func (b *builder) declared(obj *types.Func) *model.Func {
	if _, ok := b.decls[obj.Origin()]; ok {
		return b.funcOf(b.pkg.Prog.FuncValue(obj.Origin()))
	}
	return b.bodiless(obj)
}

// readLocker describes sync's unexported rlocker, which export data leaves out.
func (b *builder) readLocker() *model.Type {
	t := &model.Type{Kind: model.Pointer, Name: "*sync.rlocker"}
	t.Elem = &model.Type{Kind: model.RWMutex, Name: "sync.rlocker", Origin: "sync.rlocker"}
	method := func(name string) *model.Func {
		f := &model.Func{
			Name: "(*sync.rlocker)." + name, Short: "(*rlocker)." + name, Ident: name, Pkg: "sync",
			Flags: model.Exported, Recv: t,
		}
		row, _ := stdlib.RowOf(f)
		f.Prim, f.Traits = row.Prim, row.Traits
		return f
	}
	t.LoadMethods = func() map[string]*model.Func {
		return map[string]*model.Func{"Lock": method("Lock"), "Unlock": method("Unlock")}
	}
	return t
}
