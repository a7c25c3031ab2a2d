package access

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A class is what is known of one field or package variable.
type class struct {
	hidden    bool // other packages cannot name it
	contained bool // and its address does not leak
	constant  bool // and it is written only before it can be shared
	owning    bool // and what it refers to is new, and is referred to from nowhere else
	buffered  bool // and that is a channel with a buffer

	computed bool // some write stores the result of arithmetic in it

	// users are the functions that mention it, or to which such a function returns
	// its address or, if it is owning, its value.
	users []*model.Func

	// writers are the users that may write to it or through it.
	writers []*model.Func
}

// Constant reports whether the class keeps its value once it can be shared.
func (p *Package) Constant(name string) bool { return p.class(name).constant }

// Owning reports whether the class is constant and is the only way to what it refers to.
func (p *Package) Owning(name string) bool { return p.class(name).owning }

// Buffered reports whether the class is owning and holds a channel with a buffer.
func (p *Package) Buffered(name string) bool { return p.class(name).buffered }

func (p *Package) class(name string) *class {
	if c := p.classes[name]; c != nil {
		return c
	}
	c := &class{}
	p.classes[name] = c
	exported := token.IsExported(name[len(Owner(name))+1:]) && p.prog.Name != "main" && p.isExposed(name)
	if c.hidden = p.prog.Declares(name) && !exported && !p.prog.Index().Converted[name] && !p.cast[name]; !c.hidden {
		return c
	}
	c.users, c.writers = slices.Clone(p.overwriters(name)), slices.Clone(p.overwriters(name))
	c.contained, c.constant = true, len(c.users) == 0
	var stores []*model.Instr
	var values []*model.Value
	simple := true // it is only loaded and stored, and as a whole
	for _, m := range p.mentions[name] {
		f := m.in.Func()
		c.users = append(c.users, f)
		if m.in.Op == model.OpField {
			values = append(values, m.value)
			continue
		}
		flow := p.follow(m)
		c.contained, c.computed = c.contained && p.stays(flow, f, c), c.computed || flow&computed != 0
		uses := []*model.Instr{m.in}
		if m.value.IsLocal() {
			uses = m.value.Uses()
		}
		for _, in := range uses {
			switch {
			case in.Op == model.OpLoad:
				values = append(values, in.Dst)
			case in.Op == model.OpStore && (p.initialises(in) || m.value.Kind == model.Global && p.isSetup(f)):
				stores = append(stores, in)
			default:
				simple = false
				c.constant = c.constant && (flow&(written|returned) == 0 || m.value.Kind == model.Global && p.isSetup(f))
			}
		}
	}
	c.constant = c.constant && c.contained
	c.owning = c.constant && simple
	for _, store := range stores {
		c.owning = c.owning && p.isFresh(store.Args[1], store, 0)
	}
	for _, v := range values {
		c.owning = c.owning && p.stays(p.flowOf(v), v.Body.Func, c)
	}
	c.buffered = c.owning && len(stores) > 0 && !slices.ContainsFunc(stores, func(store *model.Instr) bool {
		made := model.Unwrap(store.Args[1]).DefinedBy(model.OpMakeChan)
		return made == nil || made.Args[0].Kind != model.Const || made.Args[0].Int < 1
	})
	return c
}

// stays reports whether a value with this flow in f does not leak, from the callers
// of f either. It adds those to the users of c.
func (p *Package) stays(flow flow, f *model.Func, c *class) bool {
	if flow&(leaked|invoked) != 0 {
		return false
	}
	if flow&written != 0 {
		c.writers = append(c.writers, f)
	}
	seen := map[*model.Func]bool{}
	for work := []*model.Func{f}; flow&returned != 0 && len(work) > 0; work = work[1:] {
		if p.Escapes(work[0]) || len(p.values[work[0]]) > 0 {
			return false
		}
		for _, call := range p.calls[work[0]] {
			if call.Dst == nil {
				continue
			}
			caller, further := call.Func(), p.flowOf(call.Dst)
			if c.users = append(c.users, caller); further&(leaked|invoked) != 0 {
				return false
			}
			if further&written != 0 {
				c.writers = append(c.writers, caller)
			}
			if further&returned != 0 && !seen[caller] {
				seen[caller] = true
				work = append(work, caller)
			}
		}
	}
	return true
}

// overwriters returns the functions that store a whole struct with the field in it,
// other than to initialise it.
func (p *Package) overwriters(name string) []*model.Func {
	if p.overwritten == nil {
		p.overwritten = map[string][]*model.Func{}
		for _, store := range p.stores {
			if !p.initialises(store) && !(p.isSetup(store.Func()) && model.PathOf(store.Args[0]).Root.Kind == model.Global) {
				eachField(store.Args[0].Type.Elem, func(f *model.Field) {
					p.overwritten[f.Class] = append(p.overwritten[f.Class], store.Func())
				})
			}
		}
	}
	return p.overwritten[name]
}

// eachField visits the fields that a value of type t holds in its own memory.
func eachField(t *model.Type, visit func(*model.Field)) {
	switch t.Kind {
	case model.Array:
		eachField(t.Elem, visit)
	case model.Struct:
		for i := range t.Fields {
			visit(&t.Fields[i])
			eachField(t.Fields[i].Type, visit)
		}
	}
}
