package obligation

import (
	"go/token"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// A classes answers the prover's questions about fields and package variables. It asks
// package share, and adds what the proof assumes of other packages.
type classes struct {
	u       *unit.Unit
	share   *share.Info
	written *directives

	vouched  map[string]bool  // names of fields that a checked contract goes through
	assigned map[string]*bool // fields that a run has seen assigned, against an assumption

	constancies map[string]constancy
	kinds       map[string]holderKind
	aliases     map[[2]string]bool
	overlaps    map[[2]*model.Value]bool
	guards      map[guarded]bool
	copiedOver  map[string]bool
	operations  map[string][]share.Access
	indirect    map[*model.Instr][]*unit.Directive // see findIndirect
	rooms       map[*model.Instr]bool              // see findsRoom
	funcStores  map[*model.Instr][]funcStore
	outerMaps   func() []*model.Type
	resets      func() bool

	trends          map[trendQuery]bool
	directions      map[string]direction
	insertions      func() map[*model.Instr]bool
	listBreach      func() *model.Instr
	clearsDeadlines func() bool
}

func newClasses(written *directives) *classes {
	u := written.u
	c := &classes{
		u: u, share: share.WithTests(u.Program), written: written,
		vouched: map[string]bool{}, assigned: map[string]*bool{}, constancies: map[string]constancy{},
		kinds: map[string]holderKind{}, aliases: map[[2]string]bool{}, operations: map[string][]share.Access{},
	}
	c.outerMaps, c.resets = sync.OnceValue(c.findOuterMaps), sync.OnceValue(c.mayResetTimers)
	c.copiedOver, c.overlaps, c.guards = map[string]bool{}, map[[2]*model.Value]bool{}, map[guarded]bool{}
	c.trends, c.directions = map[trendQuery]bool{}, map[string]direction{}
	c.listBreach, c.clearsDeadlines = sync.OnceValue(c.findListBreach), sync.OnceValue(c.mayClearDeadlines)
	c.rooms = map[*model.Instr]bool{}
	c.insertions = sync.OnceValue(c.findInsertions)
	c.indirect, c.funcStores = c.findIndirect(), c.findFuncStores()
	for _, d := range slices.Concat(u.Directives, u.Imported) {
		if isClaim(d) && d.Expr != nil {
			c.vouch(d.Pkg, d.Expr, false)
		}
	}
	return c
}

func (c *classes) vouch(pkg string, a *spec.Expr, inside bool) {
	if inside && a.Op == spec.Select {
		c.vouched[pkg+" "+a.Name] = true
	}
	for i, arg := range a.Args {
		c.vouch(pkg, arg, inside || i == 0 && spec.Sends <= a.Op && a.Op <= spec.Drained)
	}
}

// fieldName returns the last part of a class.
func fieldName(class string) string { return class[strings.LastIndexByte(class, '.')+1:] }

// instrs yields the instructions of all code that the package may run.
func (c *classes) instrs(yield func(*model.Instr) bool) {
	for _, fn := range c.share.Funcs() {
		for in := range fn.Body().Instrs() {
			if !yield(in) {
				return
			}
		}
	}
}

// A constancy says whether a field or package variable keeps its value once other code can see it.
type constancy uint8

const (
	changes constancy = iota
	keeps
	keepsHere // other packages could assign it, and are assumed not to during a call
)

// wasAssigned returns the flag that withdraws that assumption for a field.
func (c *classes) wasAssigned(class string) *bool {
	if c.assigned[class] == nil {
		c.assigned[class] = new(bool)
	}
	return c.assigned[class]
}

// constancyOf describes a field of type t, or with a nil t a package variable.
func (c *classes) constancyOf(class string, t *model.Type) constancy {
	if class == "" || *c.wasAssigned(class) {
		return changes
	}
	k, ok := c.constancies[class]
	if !ok {
		k = c.judgeConstancy(class, t)
		c.constancies[class] = k
	}
	return k
}

func (c *classes) judgeConstancy(class string, t *model.Type) constancy {
	places := c.share.Class(class)
	pkg, name := share.Owner(share.Owner(class)), fieldName(class)
	exported := token.IsExported(name)
	switch {
	case places.IsEmpty():
		return changes
	case places.Constant():
		return keeps
	case t == nil || c.u.Declares(class) && !exported || c.isAssignedHere(class, t):
		return changes
	case c.vouched[pkg+" "+name], !exported && strings.HasPrefix(class, "struct"):
		return keeps
	case exported && isReference(t):
		return keepsHere
	}
	return changes
}

// isAssignedHere reports whether the package may assign to a field of type t.
func (c *classes) isAssignedHere(class string, t *model.Type) bool {
	return slices.ContainsFunc(c.share.Class(class).Accesses(share.Write), isLate) ||
		slices.ContainsFunc(c.share.Blind(share.Write), func(x share.Access) bool { return mayTouch(x, class, t) })
}

func isLate(x share.Access) bool { return !x.Initial }

// mayTouch reports whether an access through a pointer from outside may be to a field of type t.
func mayTouch(x share.Access, class string, t *model.Type) bool {
	if x.Addr == nil || x.Addr.Type.Elem == nil || x.Addr.Type.Kind == model.Map {
		return false
	}
	named, touched := model.ClassOf(x.Addr), x.Addr.Type.Elem
	if named == class || hasField(touched, class) {
		return true
	}
	isElement := x.Addr.Type.Kind == model.Slice || x.Addr.DefinedBy(model.OpIndexAddr) != nil
	return named == "" && !isElement && t != nil && (touched.Name == t.Name || touched.Parameter)
}

// hasField reports whether a value of type t has a field of the class in it.
func hasField(t *model.Type, class string) bool {
	if t.Kind == model.Array {
		return hasField(t.Elem, class)
	}
	return t.Kind == model.Struct && slices.ContainsFunc(t.Fields, func(f model.Field) bool { return f.Class == class || hasField(f.Type, class) })
}

// isConstant reports whether the field f of the struct at l keeps its value. Where other
// packages can assign it, that is assumed only if they have no lock to do it under.
func (c *classes) isConstant(l *loc, f *model.Field) bool {
	k := c.constancyOf(f.Class, f.Type)
	for ; k == keepsHere && l != nil; l = l.parent {
		if c.hasOpenLock(l.typ) {
			return false
		}
	}
	return k != changes
}

func (c *classes) hasOpenLock(t *model.Type) bool {
	return t.Kind == model.Struct && slices.ContainsFunc(t.Fields, func(f model.Field) bool {
		kind := f.Type.Deref().Kind
		return (kind == model.Mutex || kind == model.RWMutex) && c.isOpen(f.Class) || c.hasOpenLock(f.Type)
	})
}

// isOpen reports whether other packages can reach a variable of the class.
func (c *classes) isOpen(class string) bool {
	_, open := c.share.Class(strings.TrimRight(class, "[]")).Outside(share.Any)
	return open
}

// mayAlias reports whether one variable may be of both classes, as after a conversion.
func (c *classes) mayAlias(a, b string) bool {
	if a == b || a == "" || b == "" {
		return true
	}
	may, ok := c.aliases[[2]string{a, b}]
	if !ok {
		p, q := c.share.Class(strings.TrimRight(a, "[]")), c.share.Class(strings.TrimRight(b, "[]"))
		name := fieldName(a)
		may = p.Meets(q) || name == fieldName(b) && token.IsExported(name) && p.Overlaps(q)
		c.aliases[[2]string{a, b}] = may
	}
	return may
}

// mayOverlap reports whether two structs may share memory, by the values that refer to them.
func (c *classes) mayOverlap(a, b *loc) bool {
	if a == nil || b == nil || a.seen == nil || b.seen == nil || a.typ.Kind != model.Struct {
		return true
	}
	key := [2]*model.Value{a.seen, b.seen}
	may, ok := c.overlaps[key]
	if !ok {
		p, q := c.share.At(a.seen), c.share.At(b.seen)
		may = p.IsEmpty() || q.IsEmpty() || p.Overlaps(q)
		c.overlaps[key] = may
	}
	return may
}

// placesOf returns the places that the variable l may be, if only code in sight can write to them.
func (c *classes) placesOf(l *loc) (places share.Places, ok bool) {
	switch m := l.parent; {
	case m != nil && m.typ.Kind == model.Map && m.seen != nil:
		places = c.share.At(m.seen)
	case c.u.Declares(l.class) && !strings.HasSuffix(l.class, "[]"):
		places = c.share.Class(l.class)
	case m != nil && m.typ.Kind == model.Struct && m.seen != nil && l.class != "":
		places = c.share.At(m.seen).Part(fieldName(l.class))
	case l.seen != nil:
		places = c.share.At(l.seen)
	default:
		return places, false
	}
	_, open := places.Outside(share.Write)
	return places, !open && !places.IsEmpty()
}

// mayBeCopiedOver reports whether a variable of the class may be written as part of a larger
// one, or as an element.
func (c *classes) mayBeCopiedOver(class string) bool {
	if class == "" || strings.HasSuffix(class, "[]") {
		return true
	}
	if class == listLength || class == elementList {
		return c.listBreach() != nil
	}
	may, ok := c.copiedOver[class]
	if !ok {
		places := c.share.Class(class)
		_, open := places.Outside(share.Write)
		isCopy := func(x share.Access) bool { return x.Extent == share.Enclosing }
		may = open || places.IsEmpty() || slices.ContainsFunc(places.Accesses(share.Write), isCopy)
		c.copiedOver[class] = may
	}
	return may
}

// findIndirect returns the loads and stores that may be of a field with a channel invariant,
// and do not name it.
func (c *classes) findIndirect() map[*model.Instr][]*unit.Directive {
	found := map[*model.Instr][]*unit.Directive{}
	for _, class := range slices.Sorted(maps.Keys(c.written.channels)) {
		for _, x := range c.share.Class(class).Accesses(share.Read | share.Write) {
			if x.Extent == share.Exact && x.Addr != nil && model.ClassOf(x.Addr) != class {
				found[x.Instr] = append(found[x.Instr], c.written.channels[class]...)
			}
		}
	}
	return found
}

// keepsSize reports whether nothing adds to or deletes from the foreign map m during a call.
func (c *classes) keepsSize(m *loc) bool {
	var places share.Places
	switch {
	case m.seen != nil:
		places = c.share.At(m.seen)
	case m.holder != "":
		places = c.share.Class(m.holder).Contents()
	default:
		return false
	}
	if _, open := places.Outside(share.Write); !open {
		return places.Constant()
	}
	// Other packages are assumed to leave alone the maps that they pass in.
	return m.isPassedIn() &&
		!slices.ContainsFunc(places.Accesses(share.Write), isLate) &&
		!slices.ContainsFunc(c.outerMaps(), func(t *model.Type) bool { return mayBeSameMap(t, m.typ) })
}

// findOuterMaps returns the types of the maps that the package changes and others can reach.
func (c *classes) findOuterMaps() (types []*model.Type) {
	for in := range c.instrs {
		if in.Op != model.OpMapUpdate && in.Prim() != model.Delete && in.Prim() != model.Clear {
			continue
		}
		m := in.Args[0]
		if _, open := c.share.At(m).Outside(share.Any); open && m.Type.Kind != model.Slice && !c.share.Initialises(in) {
			types = append(types, m.Type)
		}
	}
	return types
}

// mayBeSameMap reports whether one map can have both types, by conversion or instantiation.
func mayBeSameMap(t, u *model.Type) bool {
	if t.Generic || u.Generic || t.Kind != model.Map || u.Kind != model.Map {
		return true
	}
	alike := func(a, b *model.Type) bool { return a.Kind == b.Kind && a.Origin == b.Origin && a.Bits == b.Bits }
	return alike(t.Key, u.Key) && alike(t.Elem, u.Elem)
}

// mayResetTimers reports whether the package resets a timer, or lets other code have one.
func (c *classes) mayResetTimers() bool {
	for in := range c.instrs {
		for v := range in.Operands() {
			if v.Type.Name == "*time.Timer" && !c.keepsTimer(in) {
				return true
			}
		}
	}
	return false
}

func (c *classes) keepsTimer(in *model.Instr) bool {
	switch in.Op {
	case model.OpPhi, model.OpBinary, model.OpFieldAddr, model.OpClosure:
		return true
	case model.OpStore, model.OpMapUpdate:
		_, open := c.share.At(in.Args[0]).Outside(share.Read)
		return !open
	}
	return in.Prim() == model.TimerStop
}

// targets returns the functions that a dynamic call may run, and whether those are all.
func (c *classes) targets(d call) (fns []*model.Func, complete bool) {
	switch prim := d.in.Prim(); {
	case !d.indirect && d.in.IsDynamic():
		return c.share.Callees(d.in)
	case d.byLibrary && d.method == nil && (prim == model.OnceDo || prim == model.WaitGroupGo):
		return c.share.Callbacks(d.in)
	}
	return nil, false
}

// hasUnseenCallers reports whether other packages or the library may call fn.
func (c *classes) hasUnseenCallers(fn *model.Func) bool {
	isLibrary := func(by share.Call) bool { return by.ByLibrary }
	return c.share.IsOpen(fn) || slices.ContainsFunc(c.share.Callers(fn), isLibrary)
}
