package lower

import (
	"cmp"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
	"github.com/concvet/concvet/internal/share"
)

func (r *run) allocate(t *model.Type) *term {
	addr := r.variable(symbolic.Object, symbolic.Width{}, t)
	r.heap = with(r.heap, object{addr, r.tb.Zero()})
	return addr
}

// object returns the index in the heap of the private object at addr, or -1.
func (s *state) object(addr *term) int {
	if addr.Op != symbolic.Object {
		return -1
	}
	return slices.IndexFunc(s.heap, func(o object) bool { return o.addr == addr })
}

// publish notes that other goroutines may reach whatever the values lead to.
func (r *run) publish(values ...*term) {
	for _, t := range values {
		t.Variables(func(v *term) {
			if t.Width.Bits == 0 { // a number gives no way to write
				r.spoil(v)
			}
			if i := r.object(v); i >= 0 {
				contents := r.heap[i].contents
				r.heap = slices.Delete(slices.Clone(r.heap), i, i+1)
				r.forgetRow(v)
				r.publish(contents)
			}
		})
	}
}

// holdsOwnState reports whether t is or holds an address that lies inside an anchor.
func (r *run) holdsOwnState(t *term) bool {
	if t.Op == symbolic.Tuple || t.Op == symbolic.Box || t.Op == symbolic.Closure {
		return slices.ContainsFunc(t.Args, r.holdsOwnState)
	}
	return t.Op != symbolic.Object && r.handsOver(t) && r.isOwnState(t)
}

// publishDeep gives up on the private objects that only a chain of others leads
// to, so that a loop which builds a list has finitely many states.
func (r *run) publishDeep() {
	const depth = 3
	near := map[*term]bool{}
	var level []*term
	r.roots(func(t *term) { level = append(level, t) })
	for range depth {
		var next []*term
		for _, t := range level {
			t.Variables(func(v *term) {
				if i := r.object(v); i >= 0 && !near[v] {
					near[v] = true
					next = append(next, r.heap[i].contents)
				}
			})
		}
		level = next
	}
	for _, o := range r.heap {
		if !near[o.addr] {
			r.publish(o.addr)
		}
	}
}

// locate returns the location of the cell of type t at addr. The value v, if not nil, is
// an operand of the current instruction that points there.
func (r *run) locate(addr *term, t *model.Type, v *model.Value) *access.Location {
	return r.Access.Locate(r.routeTo(addr, t, v))
}

// locateWord is locate for an atomic word or a lock, whose writers a proof may have to know.
// A channel is a value and no cell, and is known only by the field that owns it.
func (r *run) locateWord(addr *term, t *model.Type, v *model.Value) *access.Location {
	route := r.routeTo(addr, t, v)
	route.Word = t.Kind != model.Chan
	return r.Access.Locate(route)
}

func (r *run) routeTo(addr *term, t *model.Type, v *model.Value) access.Route {
	route := access.Route{Type: t, Via: [2]*model.Value{v, r.lender(v)}}
	at := addr
	for at != nil {
		steps, next := r.stepsTo(at, addr, t)
		if steps == nil && next == nil {
			break
		}
		route.Path, at = slices.Insert(route.Path, 0, steps...), next
	}
	if at != nil && at.Op == symbolic.Input && at.Value.Kind == model.Param && r.isSeen() {
		route.Param = at.Value
	}
	route.Local = at != nil && at.Op == symbolic.Object && len(route.Path) == 0
	return route
}

// isSeen reports whether share has seen the operation. It has not if that is a promoted
// method that nothing in the package calls.
func (r *run) isSeen() bool { return r.Access.Share.Covers(r.graph.Func) }

// stepsTo returns the last steps of the path to at, and the term from which they start. It
// returns neither if at is a root. The whole path ends in a cell of type t at addr.
func (r *run) stepsTo(at, addr *term, t *model.Type) (steps []string, from *term) {
	switch {
	case at.Op == symbolic.FieldAddr && at.Field.Embedded && !r.isSeen():
		return nil, nil
	case at.Op == symbolic.FieldAddr:
		return []string{at.Field.Class}, at.Args[0]
	case at.Op == symbolic.ElemAddr && at.Args[1].Op == symbolic.Const && isArrayOf(at, addr, t):
		return []string{access.ElementAt(at.Args[1].N)}, at.Args[0]
	case at.Op == symbolic.ElemAddr:
		return []string{access.Element}, at.Args[0]
	case at.Op == symbolic.Slice:
		return nil, at.Args[0]
	case at.Op == symbolic.Global:
		return []string{at.Name}, nil
	}
	switch field := r.owningField(at); {
	case field == nil || field.Field != nil && field.Field.Embedded && !r.isSeen():
		return nil, nil
	case at.Op == symbolic.Part:
		return []string{at.Field.Class, access.Pointee}, nil
	}
	return []string{access.Pointee}, at.Args[0]
}

// lender returns the argument in the outermost caller from which the address v is
// derived, or nil. Share mixes up the callers of a helper, and this tells them apart.
func (r *run) lender(v *model.Value) (arg *model.Value) {
	for i := len(r.frames) - 1; i > 0 && v != nil; i-- {
		for access.Base(v) != nil {
			v = access.Base(v)
		}
		f := r.frames[i]
		call := f.context.call
		if v.Kind != model.Param || v.Body != f.block.Body || f.rebound || len(call.Args) != len(v.Body.Params) {
			break
		}
		v = call.Args[v.Slot]
		arg = v
	}
	return arg
}

// isArrayOf reports whether elem is an element of an array as that is declared, given
// that a cell of type t at addr lies in it. A slice or a cast may count otherwise.
func isArrayOf(elem, addr *term, t *model.Type) bool {
	array := elem.Args[0]
	return array.Op == symbolic.FieldAddr && array.Field.Type.Kind == model.Array && (elem != addr || array.Field.Type.Elem.Name == t.Name)
}

// owningField returns the term that names the class from which t was read, if that
// is the only way to what t refers to.
func (r *run) owningField(t *term) *term {
	if t.Width.Bits > 0 {
		return nil
	}
	if t.Op == symbolic.Deref {
		t = t.Args[0]
	} else if t.Op != symbolic.Part {
		return nil
	}
	if class := classOf(t); class == "" || !r.Access.Owning(class) {
		return nil
	}
	return t
}

func classOf(addr *term) string {
	switch {
	case addr.Op == symbolic.Global:
		return addr.Name
	case addr.Field != nil:
		return addr.Field.Class
	}
	return ""
}

// Project returns the part at addr of the contents of the object that addr is in.
// It is nil if addr goes through an array, or through a cast to another type.
func Project(tb *symbolic.Table, contents *symbolic.Term, of *model.Type, addr *symbolic.Term) *symbolic.Term {
	part, _ := project(tb, contents, of, addr)
	return part
}

func project(tb *symbolic.Table, contents *term, of *model.Type, addr *term) (*term, *model.Type) {
	if addr == addr.Root() {
		return contents, of
	}
	if addr.Op != symbolic.FieldAddr {
		return nil, nil
	}
	whole, t := project(tb, contents, of, addr.Args[0])
	if whole == nil || int(addr.N) >= len(t.Fields) || t.Fields[addr.N].Class != addr.Field.Class {
		return nil, nil
	}
	return part(tb, whole, t, int(addr.N)), t.Fields[addr.N].Type
}

func part(tb *symbolic.Table, whole *term, t *model.Type, i int) *term {
	f := &t.Fields[i]
	return tb.Make(term{Op: symbolic.Part, N: int64(i), Field: f, Width: symbolic.WidthOf(f.Type), Args: []*term{whole}})
}

// privateCell returns what is at addr if that is a private cell of type t whose
// value is tracked. It publishes an object that is used under another type.
func (r *run) privateCell(addr *term, t *model.Type) *term {
	root := addr.Root()
	i := r.object(root)
	if i < 0 || firstElement(addr) != nil {
		return nil
	}
	value, have := project(r.tb, r.heap[i].contents, root.Type, addr)
	if value == nil || have.Kind != model.Opaque && t.Kind != model.Opaque && (have.Kind != t.Kind || have.Bits != t.Bits || len(have.Fields) != len(t.Fields)) {
		r.publish(root)
		return nil
	}
	return value
}

// firstElement returns the outermost array or slice that addr goes into, or nil.
func firstElement(addr *term) (array *term) {
	for ; addr != addr.Root(); addr = addr.Args[0] {
		if addr.Op != symbolic.FieldAddr {
			array = addr.Args[0]
		}
	}
	return array
}

// setPrivate stores v at an address for which privateCell has a value.
func (r *run) setPrivate(addr, v *term) {
	i := r.object(addr.Root())
	o := r.heap[i]
	for ; addr != o.addr; addr = addr.Args[0] {
		whole, t := project(r.tb, o.contents, o.addr.Type, addr.Args[0])
		parts := make([]*term, len(t.Fields))
		for j := range parts {
			parts[j] = part(r.tb, whole, t, j)
		}
		parts[addr.N] = v
		v = r.tb.Make(term{Op: symbolic.Tuple, Args: parts})
	}
	r.heap = slices.Clone(r.heap)
	r.heap[i].contents = v
}

// load returns the result of a plain load.
func (r *run) load(addr *term, t *model.Type) *term {
	if i := r.object(addr); i >= 0 && isNumber(t) && isNumber(addr.Type) && t.Kind != addr.Type.Kind && t.Bits == addr.Type.Bits {
		return r.heap[i].contents // a cast that does what math.Float64bits does
	}
	own := cmp.Or(r.collectedAt(addr, t), r.privateCell(addr, t), r.loadRow(addr, t), r.loadMirror(addr, t))
	if v := cmp.Or(own, r.view().kept(addr)); v != nil {
		return v
	}
	class := classOf(addr)
	isNode := t.Kind == model.Pointer && addr.Op == symbolic.FieldAddr && t.Elem.Origin == share.Owner(class)
	if class != "" && !isNode && addr.Depth < maxDepth && r.Access.Constant(class) {
		// An object of this call may not be finished, and an element may be swapped for another.
		if addr.Root().Op == symbolic.Object || firstElement(addr) != nil {
			addr = r.tb.Make(term{Op: symbolic.FieldAddr, N: addr.N, Field: addr.Field, Args: []*term{r.unknown(t)}})
		}
		return r.tb.Make(term{Op: symbolic.Deref, Width: symbolic.WidthOf(t), Args: []*term{addr}})
	}
	if i := r.witness(addr); i >= 0 && r.witnesses[i].plain {
		// A write by another would race with this read, unless a later signal comes between.
		r.witnesses = edited(r.witnesses, func(w *witness) { w.offered = w.offered && w.Addr != addr })
		return r.witnesses[i].Value
	}
	v := r.unknown(t)
	r.keep(addr, v, t, !isNode && r.shapeOf(r.top().block.Body).leads[r.top().instr()])
	if isNode || t.Kind == model.Pointer && (isWalked(r.top().instr().Args[0]) || r.isInTower(addr)) {
		r.remember(addr, v)
	}
	return v
}

// isWalked reports whether addr is a variable that may go from link to link.
func isWalked(addr *model.Value) bool { return addr.DefinedBy(model.OpPhi) != nil }

// keep notes that the plain cell at addr holds v. With no data race that lasts until the
// call lets others in. It is worth knowing under a lock, or if v leads to an atomic word or a limit.
func (r *run) keep(addr, v *term, t *model.Type, leads bool) {
	if (leads || len(r.locks) > 0) && r.witness(addr) < 0 && !access.IsAggregate(t) && r.object(addr.Root()) < 0 {
		seen := Poll{Loc: r.locate(addr, t, r.top().instr().Args[0]), Addr: addr, Value: v}
		r.witnesses = with(r.witnesses, witness{Poll: seen, plain: true, leads: leads})
	}
}

// signal notes a step that other goroutines can synchronise with.
func (r *run) signal() {
	r.witnesses = edited(r.witnesses, func(w *witness) { w.offered = w.plain })
	r.listsOffered = slices.ContainsFunc(r.facts, isAboutLists)
	r.mapsOffered = len(r.locks) == 0 && slices.ContainsFunc(r.frames, func(f *frame) bool {
		return slices.ContainsFunc(f.regs, func(reg register) bool { return r.isUpdated(reg.value) })
	})
}

// heed notes a step that may learn of the signal of another goroutine. With no data
// race, that is the only way for a plain cell to change between two looks.
func (r *run) heed() {
	r.edge.Heeds = true
	r.witnesses = without(r.witnesses, func(w witness) bool { return w.offered })
	if r.listsOffered {
		r.forgetLists()
	}
	if r.mapsOffered {
		r.growMaps(r.isUpdated)
	}
}

func isNumber(t *model.Type) bool { return t.Kind == model.Int || t.Kind == model.Float }

func (s *state) witness(addr *term) int {
	return slices.IndexFunc(s.witnesses, func(w witness) bool { return w.Addr == addr })
}

// store executes a plain store.
func (r *run) store(addr, v *term, t *model.Type) {
	if access.IsAggregate(t) || t.Kind == model.Opaque && v.Op != symbolic.Object {
		r.publish(v) // so that no link is set but by a write of its own
	}
	r.write(Write{Loc: r.locate(addr, t, r.top().instr().Args[0]), Addr: addr, New: v})
	if t.Kind == model.Int || t.Kind == model.Slice {
		r.keep(addr, v, t, false) // a loop may count with it
	}
}

// write executes a write, given its Loc, Addr, Old and New.
func (r *run) write(w Write) {
	addr, t := w.Addr, w.Loc.Type
	r.noteTickets()
	r.spoil(addr.Root())
	w.Site, w.Facts, w.Locks, w.Debts = r.site(), r.facts, r.locks, r.debts
	if w.New != nil && r.object(w.New) >= 0 {
		w.Fresh = r.heap[r.object(w.New)].contents
	}
	w.Inward = w.New != nil && w.Fresh == nil && r.object(w.New.Root()) >= 0
	w.heap, w.Inserts = r.heap, w.New != nil && r.view().bringsNode(w.New)
	r.writeTower(&w)
	m, isMirror := r.mirrorAfter(&w)
	r.writeRow(&w)
	if isMirror {
		r.addMirror(m)
	}
	tracked := w.New != nil && r.privateCell(addr, t) != nil
	if w.New == nil && firstElement(addr) == nil {
		r.publish(addr)
	}
	if array := firstElement(addr); array != nil && r.object(addr.Root()) >= 0 {
		r.blurArray(array)
	}
	if w.New != nil && !tracked {
		if t.Kind == model.Pointer && r.graph.LinkAt(addr) != nil {
			r.swapsLinks = r.swapsLinks || w.Old != nil
			r.keepFinal(w.New)
		}
		r.publish(w.New)
	}
	w.Private = r.object(addr.Root()) >= 0
	switch {
	case tracked:
		r.setPrivate(addr, w.New)
	case !w.Private:
		if i := r.witness(addr); i >= 0 {
			w.Seen = r.witnesses[i].Value
		}
		for _, seen := range r.witnesses {
			w.Known = append(w.Known, seen.Poll)
		}
		r.witnesses = without(r.witnesses, func(seen witness) bool {
			return seen.Addr == addr || seen.Loc.Overlaps(w.Loc) && !r.areApart(seen.Addr, addr)
		})
		r.forgetMirrors()
		r.owe(w)
		if r.top().collect == nil {
			r.collect = collect{}
		}
	}
	r.edge.Writes = append(r.edge.Writes, w)
}

// blurArray forgets the elements of a private array.
func (r *run) blurArray(array *term) {
	i := r.object(array.Root())
	if contents := Project(r.tb, r.heap[i].contents, array.Root().Type, array); contents == nil {
		r.publish(array)
	} else if contents.Op != symbolic.Unknown || array != array.Root() {
		r.setPrivate(array, r.variable(symbolic.Unknown, symbolic.Width{}, nil))
	}
}

// areApart reports whether a and b go through different indices of one array.
func (r *run) areApart(a, b *term) bool {
	for a.Op == symbolic.FieldAddr && b.Op == symbolic.FieldAddr {
		a, b = a.Args[0], b.Args[0]
	}
	return a != b && a.Op == symbolic.ElemAddr && b.Op == symbolic.ElemAddr && a.Args[0] == b.Args[0] &&
		r.facts.Proves(r.tb.Not(r.tb.Eq(a.Args[1], b.Args[1])))
}
