package views

import (
	"go/token"
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/unit"
)

// A census sorts the package's functions by how they reach the type's fields.
//
// An entry is a function that any goroutine may call at any time, given its
// precondition; it is proved on its own. A helper is called by the type's own
// code alone, and is proved as part of each caller. A client reaches the fields
// only through entries, and needs no proof.
type census struct {
	*protocol
	funcs   []*model.Func
	users   map[*model.Func][]*model.Func // callers, and makers of closures
	loose   map[*model.Func]bool          // used as a value, or started by go
	invoked map[string]bool               // names of interface methods that are called
	inside  map[*model.Func]bool          // part of the type's own code
	touches map[*model.Func]bool          // accesses the fields, itself or by helpers
	topBit  map[uint8]bool                // by width: an operation has an unsigned constant with its top bit set
}

func newCensus(p *protocol) *census {
	c := &census{
		protocol: p,
		users:    map[*model.Func][]*model.Func{},
		loose:    map[*model.Func]bool{},
		invoked:  map[string]bool{},
		inside:   map[*model.Func]bool{},
		touches:  map[*model.Func]bool{},
		topBit:   map[uint8]bool{},
	}
	used := c.scan()
	// A private function is the type's own if all its users are.
	c.spread(c.inside, func(f *model.Func) []*model.Func {
		return slices.DeleteFunc(slices.Clone(used[f]), c.isEntry)
	})
	c.spread(c.touches, func(f *model.Func) []*model.Func {
		if c.isEntry(f) {
			return nil
		}
		return c.users[f]
	})
	return c
}

// scan reads every body outside the tests. It returns the inverse of users.
func (c *census) scan() map[*model.Func][]*model.Func {
	seen := map[*model.Func]bool{}
	add := func(f *model.Func) {
		if f != nil && !seen[f] && f.Is(model.Local|model.Synthetic) && !c.isTest(f.Outermost()) {
			seen[f] = true
			c.funcs = append(c.funcs, f)
		}
	}
	for _, f := range c.unit.Funcs {
		add(f)
	}
	add(c.unit.Init)
	// The wrappers of promoted methods access the embedded field.
	methods := c.named.Pointer.Methods()
	promoted := slices.Sorted(maps.Keys(methods))

	used := map[*model.Func][]*model.Func{}
	for i := 0; ; i++ {
		if i == len(c.funcs) {
			for _, name := range promoted {
				if f := methods[name]; token.IsExported(name) || c.invoked[name] || c.contracts[f] != nil {
					if add(f); f == nil {
						giveUp(c.named.Pos, "the code of its promoted method %s is not known", name)
					}
				}
			}
			if i == len(c.funcs) {
				return used
			}
		}
		f := c.funcs[i]
		c.inside[f] = c.isMethod(f)
		for in := range f.Body().Instrs() {
			c.touches[f] = c.touches[f] || c.accesses(in)
			c.inside[f] = c.inside[f] || c.touches[f] || in.Op == model.OpAlloc && c.isPartOf(in.Type)
			for v := range in.Operands() {
				if v.Kind == model.FuncRef {
					add(v.Func)
					c.loose[v.Func] = true
				}
			}
			switch g := in.Callee; {
			case g == nil:
			case g.Is(model.Abstract):
				c.invoked[g.Ident] = true
			default:
				add(g)
				c.users[g], used[f] = append(c.users[g], f), append(used[f], g)
				c.loose[g] = c.loose[g] || in.Op == model.OpGo && in.Fn == nil
			}
		}
	}
}

// isTest reports whether f is test code, which may set up any state that it likes.
func (c *census) isTest(f *model.Func) bool {
	return f.Is(model.InTest) && !c.named.InTest && c.contracts[f] == nil
}

// accesses reports whether in reaches a cell from a pointer to the type.
func (c *census) accesses(in *model.Instr) bool {
	if len(in.Args) == 0 || in.Args[0] == nil || !c.isPointer(in.Args[0].Type) {
		return false
	}
	switch in.Op {
	case model.OpFieldAddr, model.OpIndexAddr, model.OpSlice, model.OpLoad, model.OpStore:
		return in.Op != model.OpLoad && in.Op != model.OpStore || c.isScalar()
	case model.OpCopy:
		return !c.isPointer(in.Dst.Type) && in.Dst.Type.Kind == model.Pointer
	}
	return in.Prim().IsAtomic()
}

// spread closes a set under next.
func (c *census) spread(set map[*model.Func]bool, next func(*model.Func) []*model.Func) {
	work := slices.DeleteFunc(slices.Clone(c.funcs), func(f *model.Func) bool { return !set[f] })
	for i := 0; i < len(work); i++ {
		for _, f := range next(work[i]) {
			if !set[f] {
				set[f] = true
				work = append(work, f)
			}
		}
	}
}

// isEntry reports whether f can be called other than by the type's own code.
// A closure that is none becomes one if the lowering sees it escape.
func (c *census) isEntry(f *model.Func) bool {
	users := c.users[f]
	return c.contracts[f] != nil || c.loose[f] || len(users) == 0 ||
		f.Is(model.Exported) && f.Parent == nil && (f.Recv != nil || !f.Is(model.Synthetic)) ||
		f.Recv != nil && c.invoked[f.Ident] ||
		slices.ContainsFunc(users, func(g *model.Func) bool { return !c.inside[g] })
}

// isHelper reports whether a call of f must be followed.
func (c *census) isHelper(f *model.Func) bool { return c.touches[f] && !c.isEntry(f) }

// operations returns the entries that need a proof, in source order.
func (c *census) operations() []*model.Func {
	return slices.DeleteFunc(slices.Clone(c.funcs), func(f *model.Func) bool {
		return !c.touches[f] && !(c.isMethod(f) && c.mayUseViews(f)) || !c.isEntry(f)
	})
}

// mayUseViews reports whether a method has claims, or could pass an instance to one that has.
func (c *census) mayUseViews(f *model.Func) bool {
	return f.Body() == nil || c.contracts[f] != nil ||
		slices.ContainsFunc(c.claims, func(d *unit.Directive) bool { return d.Func != nil && d.Func.Outermost() == f }) ||
		slices.ContainsFunc(f.Body().Params, func(v *model.Value) bool { return c.isPointer(v.Type) && len(v.Uses()) > 0 })
}
