package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/stdlib"
)

const (
	listPackage = "container/list"
	listLength  = "container/list.List.len"
	elementList = "container/list.Element.list"
)

// insertsIntoList reports whether in adds or moves an element of a container/list, by any name.
func (c *classes) insertsIntoList(in *model.Instr) bool {
	if fn := in.Func(); fn.Pkg == listPackage || !in.IsCall() {
		return stdlib.InsertsIntoList(fn) && fn.Is(model.Synthetic)
	}
	callees, _ := c.share.Callees(in)
	return slices.ContainsFunc(callees, stdlib.InsertsIntoList)
}

// namesList reports whether in is a static call of a method of package list, with its receiver.
func namesList(in *model.Instr) bool {
	return in.IsCall() && !in.IsDynamic() && in.Callee.Pkg == listPackage && in.Callee.Recv != nil && len(in.Args) > 0
}

// callList runs a function of package container/list, by enter, and adds what its
// invariant says: the length is not negative, and the elements are a chain that knows its list.
func (ls *links) callList(s *state, fn *model.Func, c call, enter func() []*state) []*state {
	if stdlib.InsertsIntoList(fn) {
		delete(s.mem, ls.layout)
	}
	if fn.Recv == nil || !fn.Is(model.Exported) || ls.classes.listBreach() != nil {
		return enter()
	}
	receiver, _ := c.args[0].(ref)
	if receiver.to == nil {
		return enter()
	}
	ls.journal.assumes("other packages do not copy a container/list, nor use an element after its list's Init")
	if length := ls.fieldOf(s, receiver.to, listLength); length != nil {
		s.assume(smt.Ge(ls.logic.number(ls.memory.load(s, length)), zero))
	}
	since, next := ls.clock.tick(), enter()
	for _, s := range next {
		e, _ := s.result.(ref)
		switch {
		case s.control != running || e.to == nil:
		case fn.Ident == "Next":
			noteHop(e, since, hop{from: receiver.to, dir: toBack})
			ls.enlist(s, e, ls.listOf(s, receiver))
		case fn.Ident == "Prev":
			noteHop(e, since, hop{from: receiver.to, dir: toFront})
			ls.enlist(s, e, ls.listOf(s, receiver))
		case fn.Ident == "Front" || fn.Ident == "Back":
			s.assume(smt.Not(e.to.isNil))
			ls.enlist(s, e, receiver.to)
		}
	}
	return next
}

// fieldOf returns the field of the struct l that has the class, or nil.
func (ls *links) fieldOf(s *state, l *loc, class string) *loc {
	i := slices.IndexFunc(l.typ.Fields, func(f model.Field) bool { return f.Class == class })
	if i < 0 {
		return nil
	}
	return ls.memory.field(s, l, i, nil)
}

// enlist records that e, unless it is nil, is an element of list.
func (ls *links) enlist(s *state, e value, list *loc) {
	if r, _ := e.(ref); r.to != nil && r.to.owner == nil && list != nil {
		if field := ls.fieldOf(s, r.to, elementList); field != nil {
			s.mem[field] = ref{list}
		}
	}
}

// listOf returns the list of which s knows e to be an element, or nil.
func (ls *links) listOf(s *state, e value) *loc {
	if r, _ := e.(ref); r.to != nil {
		if field := ls.fieldOf(s, r.to, elementList); field != nil {
			list, _ := s.mem[field].(ref)
			return list.to
		}
	}
	return nil
}

// findListBreach returns an instruction that may break the invariant of the package's lists, or
// nil. A copy breaks it, and so may Init, whose list's elements still take themselves to be in it.
func (c *classes) findListBreach() *model.Instr {
	for in := range c.listClients {
		for v := range in.Operands() {
			if hasField(v.Type, listLength) || hasField(v.Type, elementList) {
				return in
			}
		}
		if !in.IsCall() {
			continue
		}
		callees, _ := c.share.Callees(in)
		if slices.ContainsFunc(callees, isListInit) && (!namesList(in) || !c.isNewList(in.Args[0], in) && !c.dropsElements(in)) {
			return in
		}
	}
	for _, x := range c.share.Class(listLength).Accesses(share.Write) {
		if x.Extent == share.Enclosing {
			return x.Instr
		}
	}
	return nil
}

func isListInit(fn *model.Func) bool { return fn != nil && fn.Pkg == listPackage && fn.Ident == "Init" }

// listClients yields the instructions that are not of package container/list itself.
func (c *classes) listClients(yield func(*model.Instr) bool) {
	for in := range c.instrs {
		if (in.Func().Pkg != listPackage || in.Func().Is(model.Synthetic)) && !yield(in) {
			return
		}
	}
}

// dropsElements reports whether no element outlives the call of Init. The package must keep its
// elements only in maps beside their list, which are emptied along with it.
func (c *classes) dropsElements(init *model.Instr) bool {
	for in := range c.listClients {
		for v := range in.Operands() {
			if !v.IsLocal() || !showsElements(v) {
				continue
			}
			isFiled := in.Op == model.OpMapUpdate && isFiledBeside(in) && empties(init, in.Args[0])
			if c.mayBeStale(v, in) || !isPassingUse(in, v) && !isFiled {
				return false
			}
		}
	}
	return true
}

// showsElements reports whether v is an element, a map of them, or a range over that.
func showsElements(v *model.Value) bool {
	t := v.Type
	if def := v.DefinedBy(model.OpRange); def != nil {
		t = def.Args[0].Type
	}
	if t.Kind == model.Map {
		t = t.Elem
	}
	return t.Name == "*container/list.Element" && v.DefinedBy(model.OpMakeMap) == nil
}

// isPassingUse reports whether in keeps v, an element or a map of them, nowhere but in registers.
func isPassingUse(in *model.Instr, v *model.Value) bool {
	switch in.Op {
	case model.OpFieldAddr, model.OpBinary, model.OpPhi, model.OpLookup, model.OpRange, model.OpNext:
		return true
	case model.OpCall:
		return !in.IsDynamic() && (in.Callee.Pkg == listPackage || in.Callee.Pkg == "" || showsArgument(in, v))
	}
	return false
}

// showsArgument reports whether a static call gives v to a function of the package whose types
// show what that is, so that its uses there are seen too.
func showsArgument(call *model.Instr, v *model.Value) bool {
	body := call.Callee.Body()
	hides := func(p *model.Value) bool { return call.Args[p.Slot] == v && !showsElements(p) }
	return call.Callee.Is(model.Local) && body != nil && !slices.ContainsFunc(body.Params, hides)
}

// mayBeStale reports whether a list may be reset between the definition of the element v and its use.
func (c *classes) mayBeStale(v *model.Value, use *model.Instr) bool {
	if v.Kind == model.Free || v.Kind == model.Param && c.share.IsOpen(v.Body.Func) {
		return true
	}
	for in := range v.Body.Instrs() {
		waits := in.Op == model.OpSend || in.Op == model.OpRecv || in.Op == model.OpSelect
		if (waits || in.Op == model.OpCall && c.mayResetList(in)) && (v.Def == nil || flow.Reaches(v.Def, in, nil)) && flow.Reaches(in, use, v.Def) {
			return true
		}
	}
	return false
}

// mayResetList reports whether a call may run Init, or let another goroutine do so.
func (c *classes) mayResetList(call *model.Instr) bool {
	e := effect.Of(c.u.Program).Call(call)
	return isListInit(call.Callee) || e.Can(model.Locks|model.Signals|model.Unknown) || slices.ContainsFunc(e.Runs, func(fn *model.Func) bool {
		return slices.ContainsFunc(slices.Collect(fn.Body().Instrs()), func(in *model.Instr) bool { return isListInit(in.Callee) })
	})
}

// isFiledBeside reports whether update files a new element in a map of the struct that has its list.
func isFiledBeside(update *model.Instr) bool {
	push := update.Args[2].DefinedBy(model.OpCall)
	return push != nil && namesList(push) && stdlib.InsertsIntoList(push.Callee) && areBeside(push.Args[0], update.Args[0])
}

// areBeside reports whether two values are, or are loaded from, fields of one struct.
func areBeside(v, w *model.Value) bool {
	a, b := fieldBehind(v), fieldBehind(w)
	return a != nil && b != nil && isSameObject(a.Args[0], b.Args[0])
}

func fieldBehind(v *model.Value) *model.Instr {
	if load := v.DefinedBy(model.OpLoad); load != nil {
		v = load.Args[0]
	}
	return v.DefinedBy(model.OpFieldAddr)
}

// empties reports whether the block of init clears or replaces the map m of the same struct.
func empties(init *model.Instr, m *model.Value) bool {
	return slices.ContainsFunc(init.Block.Instrs, func(in *model.Instr) bool {
		replaces := in.Op == model.OpStore && (in.Args[1].IsZero() || in.Args[1].DefinedBy(model.OpMakeMap) != nil)
		return (replaces || in.Prim() == model.Clear) && areBeside(in.Args[0], init.Args[0]) &&
			fieldBehind(in.Args[0]).Field.Class == fieldBehind(m).Field.Class
	})
}

func (c *classes) isNewList(addr *model.Value, at *model.Instr) bool {
	for addr.DefinedBy(model.OpFieldAddr) != nil {
		addr = addr.Def.Args[0]
	}
	return c.isNewAt(addr, at)
}

// sharesLists reports whether the package uses a container/list that other packages can reach.
func (c *classes) sharesLists() bool {
	for in := range c.listClients {
		if !namesList(in) {
			continue
		}
		if _, open := c.share.At(in.Args[0]).Outside(share.Any); open {
			return true
		}
	}
	return false
}
