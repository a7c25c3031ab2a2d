// Package access finds out who can get at a memory location: whether other
// packages can, whether it ever changes, and which operations reach it.
//
// A field or package variable is contained if other packages cannot name it and
// its address is never stored, sent or handed to unknown code. All code that reaches it then
// starts from a mention of it in this package, and such a class is an anchor for
// every location inside it.
//
// The package assumes that nothing reaches unexported state through reflection,
// pointer arithmetic or linkname, and that other packages do not overwrite a whole
// struct that is in use.
package access

import (
	"cmp"
	"go/token"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// A Package answers questions about the state of one package.
type Package struct {
	prog  *model.Program
	tests bool

	funcs    []*model.Func
	mentions map[string][]mention // by class
	fields   map[string]*model.Field
	touches  map[*model.Func]map[string]bool // the types whose fields a declaration touches or that it allocates
	calls    map[*model.Func][]*model.Instr
	callers  map[*model.Func][]*model.Func
	starters map[*model.Func][]*model.Func
	values   map[*model.Func][]mention // where a function is used as a value
	dynamic  []*model.Instr
	invoked  map[string]bool
	cast     map[string]bool // the fields of structs whose address is cast to or from another type
	copied   map[string]bool // the fields of structs that are copied while they may be in use
	stores   []*model.Instr  // of whole structs and arrays, and copy and clear

	flows       map[*model.Value]flow
	classes     map[string]*class
	escapes     map[*model.Func]bool
	overwritten map[string][]*model.Func
	exposure    *exposure
	operations  map[[2]string]*Operations
}

// A mention is a value that names a class or a function, and an instruction that
// defines or uses it.
type mention struct {
	in    *model.Instr
	value *model.Value
}

// New indexes prog, with or without its test files.
func New(prog *model.Program, tests bool) *Package {
	p := &Package{
		prog: prog, tests: tests,
		mentions: map[string][]mention{}, fields: map[string]*model.Field{},
		touches: map[*model.Func]map[string]bool{}, calls: map[*model.Func][]*model.Instr{},
		callers: map[*model.Func][]*model.Func{}, starters: map[*model.Func][]*model.Func{},
		values: map[*model.Func][]mention{}, invoked: map[string]bool{}, cast: map[string]bool{}, copied: map[string]bool{},
		flows: map[*model.Value]flow{}, classes: map[string]*class{},
		escapes: map[*model.Func]bool{}, operations: map[[2]string]*Operations{},
	}
	queued := map[*model.Func]bool{}
	enqueue := func(f *model.Func) {
		if f != nil && f.Is(model.Local|model.Synthetic) && !queued[f] && (tests || !f.Outermost().Is(model.InTest)) {
			queued[f] = true
			p.funcs = append(p.funcs, f)
		}
	}
	for _, f := range prog.Funcs {
		enqueue(f)
	}
	enqueue(prog.Init)
	for i := 0; i < len(p.funcs); i++ {
		for in := range p.funcs[i].Body().Instrs() {
			enqueue(in.Callee)
			p.index(in)
			for v := range in.Operands() {
				switch v.Kind {
				case model.FuncRef:
					enqueue(v.Func)
					p.addValue(v.Func, mention{in, v})
				case model.Global:
					p.mentions[v.Name] = append(p.mentions[v.Name], mention{in, v})
				}
			}
		}
	}
	// A function that escapes is still a part of each that is known to call it.
	for _, call := range p.dynamic {
		targets, _ := prog.Targets(call)
		for _, target := range targets {
			if p.Escapes(target) {
				p.callers[target] = append(p.callers[target], call.Func())
			}
		}
	}
	return p
}

func (p *Package) index(in *model.Instr) {
	f := in.Func()
	switch {
	case in.Op == model.OpFieldAddr || in.Op == model.OpField:
		p.mentions[in.Field.Class] = append(p.mentions[in.Field.Class], mention{in, in.Dst})
		p.fields[in.Field.Class] = in.Field
		p.touch(f, Owner(in.Field.Class))
	case in.Op == model.OpAlloc:
		p.touch(f, in.Type.Origin)
	case in.Op == model.OpStore && IsAggregate(in.Args[1].Type),
		(in.Prim() == model.CopySlice || in.Prim() == model.Clear) && in.Args[0].Type.Kind == model.Slice:
		p.stores = append(p.stores, in)
	case in.Op == model.OpLoad && IsAggregate(in.Dst.Type) && model.PathOf(in.Args[0]).Root.DefinedBy(model.OpAlloc) == nil:
		if slices.ContainsFunc(in.Dst.Uses(), func(use *model.Instr) bool { return use.Op != model.OpField }) {
			eachField(in.Dst.Type, func(f *model.Field) { p.copied[f.Class] = true })
		}
	case in.Op == model.OpCopy && in.Dst.Type.Kind == model.Pointer && in.Dst.Type.Elem.Kind != model.Opaque:
		from, to := model.Unwrap(in.Dst).Type, in.Dst.Type.Elem
		if from.Kind == model.Pointer && from.Elem.Kind != model.Opaque && firstClass(from.Elem) != firstClass(to) {
			for _, t := range []*model.Type{from.Elem, to} {
				eachField(t, func(f *model.Field) { p.cast[f.Class] = true })
			}
		}
	case in.Op == model.OpCopy && in.Args[0].Type.Kind == model.Pointer && isOffset(in.Dst):
		eachField(in.Args[0].Type.Elem, func(f *model.Field) { p.cast[f.Class] = true })
	case in.Op == model.OpClosure:
		p.addValue(in.Callee, mention{in, in.Dst})
	case !in.IsCall():
	case in.IsDynamic():
		if in.Callee != nil {
			p.invoked[in.Callee.Ident] = true
		}
		if in.Op != model.OpGo {
			p.dynamic = append(p.dynamic, in)
		}
	case in.Op == model.OpGo:
		p.starters[in.Callee] = append(p.starters[in.Callee], f)
	default:
		p.calls[in.Callee] = append(p.calls[in.Callee], in)
		p.callers[in.Callee] = append(p.callers[in.Callee], f)
	}
}

// isOffset reports whether pointer arithmetic leads from v to another pointer.
func isOffset(v *model.Value) bool {
	return slices.ContainsFunc(v.Uses(), func(in *model.Instr) bool {
		switch {
		case in.Dst == nil:
			return false
		case in.Op == model.OpUnknown || in.Op == model.OpConvert:
			return in.Dst.Type.Kind != model.Int || isOffset(in.Dst)
		}
		return in.Op == model.OpBinary && in.Tok == token.ADD && isOffset(in.Dst)
	})
}

// firstClass tells struct types apart, but not the instances of a generic one.
func firstClass(t *model.Type) (class string) {
	eachField(t, func(f *model.Field) { class = cmp.Or(class, f.Class) })
	return class
}

// addValue notes that f is used as a value. Unless that escapes, whatever calls it
// does so on behalf of the function that mentions it.
func (p *Package) addValue(f *model.Func, m mention) {
	p.values[f] = append(p.values[f], m)
	p.callers[f] = append(p.callers[f], m.in.Func())
}

func (p *Package) touch(f *model.Func, owner string) {
	f = f.Outermost()
	if p.touches[f] == nil {
		p.touches[f] = map[string]bool{}
	}
	p.touches[f][owner] = true
}

// Owner returns the type that declares a field, given its class.
func Owner(class string) string { return class[:max(0, strings.LastIndexByte(class, '.'))] }

// IsAggregate reports whether a value of type t is made of several locations.
func IsAggregate(t *model.Type) bool {
	return t.Kind == model.Struct || t.Kind == model.Array || t.Kind.IsSync()
}

// Escapes reports whether f can be called other than for the functions that mention
// it, or their callers: from another package, through an interface, as a goroutine or as a stored value.
func (p *Package) Escapes(f *model.Func) bool {
	escapes, ok := p.escapes[f]
	if !ok {
		p.escapes[f] = true // for functions that return each other
		escapes = len(p.starters[f]) > 0 || p.isPublic(f)
		for _, m := range p.values[f] {
			escapes = escapes || !p.stays(p.follow(m), m.in.Func(), &class{})
		}
		p.escapes[f] = escapes
	}
	return escapes
}

// Outlives reports whether the literal f can run after the function around it has returned.
func (p *Package) Outlives(f *model.Func) bool {
	return p.Escapes(f) || slices.ContainsFunc(p.values[f], func(m mention) bool { return p.follow(m)&returned != 0 })
}

func (p *Package) isPublic(f *model.Func) bool {
	if f.Recv != nil {
		return f.Is(model.Exported) || p.invoked[f.Ident]
	}
	return f.Is(model.Exported) && f.Is(model.Local) && p.prog.Name != "main"
}

// isSetup reports whether f runs before any operation does.
func (p *Package) isSetup(f *model.Func) bool {
	return f == p.prog.Init || f.Ident == "init" && f.Recv == nil && f.Parent == nil
}
