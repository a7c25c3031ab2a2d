package views

import (
	"go/token"
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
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
	invoked map[string]bool               // names of interface methods whose calls have unknown targets
	inside  map[*model.Func]bool          // part of the code that implements the type
	touches map[*model.Func]bool          // accesses the fields, itself or by helpers
	calls   map[*model.Func][]*contract   // see findContractCalls
	brinks  map[brink]bool                // the limits near which the operations put a value
}

func newCensus(p *protocol) *census {
	c := &census{
		protocol: p,
		users:    map[*model.Func][]*model.Func{},
		invoked:  map[string]bool{},
		inside:   map[*model.Func]bool{},
		touches:  map[*model.Func]bool{},
		calls:    map[*model.Func][]*contract{},
		brinks:   map[brink]bool{},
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
	c.findContractCalls()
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
	for _, f := range slices.Concat(c.unit.Funcs, c.sharing.Funcs()) {
		add(f)
	}
	used := map[*model.Func][]*model.Func{}
	for i := 0; ; i++ {
		if i == len(c.funcs) {
			c.eachCallableMethod(add)
		}
		if i == len(c.funcs) {
			return used
		}
		f := c.funcs[i]
		c.touches[f] = c.hasMarks(f)
		c.inside[f] = c.isMethod(f)
		for in := range f.Body().Instrs() {
			c.touches[f] = c.touches[f] || c.accesses(in) || c.writesNode(in)
			c.inside[f] = c.inside[f] || c.touches[f] || in.Op == model.OpAlloc && c.isPartOf(in.Type)
			for v := range in.Operands() {
				add(v.Func)
			}
			callees := c.calleesOf(in)
			if callees == nil && in.Callee != nil {
				c.invoked[in.Callee.Ident] = true
			}
			for _, g := range callees {
				add(g)
				c.users[g], used[f] = append(c.users[g], f), append(used[f], g)
			}
		}
	}
}

// calleesOf returns the functions that in may call or make a closure of, if the lowering
// can enter each of them from there.
func (c *census) calleesOf(in *model.Instr) []*model.Func {
	switch {
	case in.IsDynamic():
		callees, complete := c.sharing.Callees(in)
		isUnclear := func(f *model.Func) bool { return f.Body() == nil || len(f.Body().Free) > 0 }
		if complete && len(callees) > 0 && !slices.ContainsFunc(callees, isUnclear) {
			return callees
		}
	case in.Callee != nil:
		return []*model.Func{in.Callee}
	}
	return nil
}

// eachCallableMethod visits the methods of the type and its twins that can be called without
// a mention. The wrappers of the promoted ones access the embedded field.
func (c *census) eachCallableMethod(visit func(*model.Func)) {
	for _, named := range c.unit.Named {
		if !c.is(named.Type) {
			continue
		}
		methods := named.Pointer.Methods()
		for _, name := range slices.Sorted(maps.Keys(methods)) {
			f := methods[name]
			if !token.IsExported(name) && !c.invoked[name] && c.contracts[f] == nil {
				continue
			}
			if f == nil {
				giveUp(named.Pos, "the code of its promoted method %s is not known; give the embedded field a name", name)
			}
			visit(f)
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
	work := slices.DeleteFunc(slices.Concat(c.funcs, c.sharing.Funcs()), func(f *model.Func) bool { return !set[f] })
	for i := 0; i < len(work); i++ {
		for _, f := range next(work[i]) {
			if !set[f] {
				set[f] = true
				work = append(work, f)
			}
		}
	}
}

// isEntry reports whether f can be called other than by the code that implements the type.
// A closure that is none becomes a task if the lowering sees it escape.
func (c *census) isEntry(f *model.Func) bool {
	users := c.users[f]
	if c.contracts[f] != nil || len(users) == 0 || slices.ContainsFunc(users, func(g *model.Func) bool { return !c.inside[g] }) {
		return true
	}
	if body := f.Body(); body != nil && len(body.Free) > 0 {
		return false
	}
	isDeclared := f.Parent == nil && (f.Recv != nil || !f.Is(model.Synthetic))
	if f.Recv != nil && c.isNode(f.Recv.Deref()) {
		isDeclared = false // it is open if other packages can get a node
	}
	return f.Is(model.Exported) && isDeclared || f.Recv != nil && c.invoked[f.Ident] ||
		c.sharing.IsOpen(f) || slices.ContainsFunc(c.sharing.Callers(f), c.isIndirect)
}

// isIndirect reports whether a call may run its function where no caller inlines it.
func (c *census) isIndirect(call share.Call) bool {
	isImported := !call.Instr.Func().Is(model.Local | model.Synthetic)
	return isImported || call.ByLibrary || call.Starts() || c.calleesOf(call.Instr) == nil
}

// isHelper reports whether a call of f must be followed.
func (c *census) isHelper(f *model.Func) bool { return c.touches[f] && !c.isEntry(f) }

// operations returns the entries that need a proof, in source order.
func (c *census) operations() []*model.Func {
	return slices.DeleteFunc(slices.Clone(c.funcs), func(f *model.Func) bool {
		usesViews := c.isMethod(f) && c.mayUseViews(f) || c.demands(f) && f.Parent == nil && c.isOwn(f)
		return !c.touches[f] && !usesViews || !c.isEntry(f)
	})
}

// mayUseViews reports whether a method has claims, or could pass an instance to one that has.
func (c *census) mayUseViews(f *model.Func) bool {
	return f.Body() == nil || c.contracts[f] != nil ||
		slices.ContainsFunc(c.claims, func(d *unit.Directive) bool { return d.Func != nil && d.Func.Outermost() == f }) ||
		slices.ContainsFunc(f.Body().Params, func(v *model.Value) bool { return c.isPointer(v.Type) && len(v.Uses()) > 0 })
}
