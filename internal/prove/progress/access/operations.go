package access

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// Operations are the ways to one location. Each change of it is made during a call of one.
type Operations struct {
	// Funcs may run beside each other. What one calls is part of it.
	Funcs []*model.Func

	// Setup are the package initialisers that touch the location before any of those runs.
	Setup []*model.Func

	// Changes holds the instructions that may write, lock or otherwise change the location,
	// and Writes every function from which calls lead to one.
	Changes map[*model.Instr]bool
	Writes  map[*model.Func]bool

	// Blind, if set, may overwrite the location by an address that does not show it.
	Blind *model.Func

	p      *Package
	loc    *Location
	global bool
	owners []string
	users  map[*model.Func]bool // declarations that come to the location by themselves
	hits   map[*Location]bool
}

// Receiver returns the type of which f, or the declaration around it, is a method.
func Receiver(f *model.Func) string {
	if recv := f.Outermost().Recv; recv != nil {
		return recv.Deref().Origin
	}
	return ""
}

// Operations returns the operations that reach the closed location l, as seen from a
// method of the type receiver, which may be "".
//
// For a field they are found among the methods of its type and of the receiver, the
// other functions that touch fields of these or change the location, and the goroutines
// that all those start. For a package variable all functions come into question.
func (p *Package) Operations(receiver string, l *Location) *Operations {
	key := [2]string{receiver, l.key}
	if ops := p.operations[key]; ops != nil {
		return ops
	}
	ops := &Operations{
		Changes: map[*model.Instr]bool{}, Writes: map[*model.Func]bool{},
		p: p, loc: l, users: map[*model.Func]bool{}, hits: map[*Location]bool{},
	}
	p.operations[key] = ops
	if receiver != "" {
		ops.owners = append(ops.owners, receiver)
	}
	users := ops.findChanges()
	ops.global = len(l.anchors) == 0 // it belongs to no type, whose methods would mark the line
	for _, anchor := range l.anchors {
		ops.global = ops.global || slices.ContainsFunc(p.prog.Globals, func(v *model.Value) bool { return v.Name == anchor })
		ops.owners = append(ops.owners, share.Owner(anchor))
		users = append(users, p.mentioned[anchor]...)
	}
	users = closure(users, ops.receiversOf)
	for _, f := range users {
		ops.users[f.Outermost()] = true
	}
	for _, f := range closure(users, p.runnersOf) {
		ops.add(f)
	}
	slices.SortStableFunc(ops.Funcs, func(f, g *model.Func) int { return f.Pos.Compare(g.Pos) })
	return ops
}

func (ops *Operations) add(f *model.Func) {
	switch {
	case !ops.p.isSetup(f):
		if ops.isOperation(f) {
			ops.Funcs = append(ops.Funcs, f)
		}
	case !ops.isOwnSetup(f):
	case f.Has(model.Spawns): // what it starts may be an operation, and overlap the rest of it
		ops.Funcs = append(ops.Funcs, f)
	default:
		ops.Setup = append(ops.Setup, f)
	}
}

func (ops *Operations) isOwnSetup(f *model.Func) bool { return ops.global || ops.users[f] }

// findChanges fills in Changes and Writes, and returns the functions in which the
// addresses that those use come into being.
func (ops *Operations) findChanges() (users []*model.Func) {
	var writers []*model.Func
	var work []argument
	for _, x := range ops.loc.all.Accesses(changing) {
		in, addr := x.Instr, x.Addr
		ops.Changes[in], writers = true, append(writers, in.Func())
		if addr == nil && in.Op == model.OpStore {
			ops.Blind = in.Func()
		}
		if addr == nil && len(in.Args) > 0 && x.Prim != model.NoPrim && ops.mayPoint(ops.p.Share.At(in.Args[0])) {
			addr = in.Args[0]
		}
		if in.Op == model.OpGo {
			addr = nil
		}
		work = append(work, argument{addr, in.Func()})
	}
	for _, f := range closure(writers, ops.p.callers) {
		ops.Writes[f] = true
	}
	for seen := map[argument]bool{}; len(work) > 0; work = work[1:] {
		a := work[0]
		if seen[a] {
			continue
		}
		seen[a] = true
		args, complete := ops.sources(a.value)
		if work = append(work, args...); complete {
			continue
		}
		users = append(users, a.by)
		if a.by.Is(model.Synthetic) { // a method value, like a literal, is a part of its maker
			for _, maker := range ops.p.makers[a.by] {
				work = append(work, argument{nil, maker})
			}
		}
		work = append(work, ops.innerParams(a.by)...)
	}
	return users
}

// innerParams returns the parameters from which an address in f may come by way of a
// variable or a capture.
func (ops *Operations) innerParams(f *model.Func) (params []argument) {
	for ; f != nil && f.Body() != nil; f = f.Parent {
		for _, param := range f.Body().Params {
			if ops.isInner(param) {
				params = append(params, argument{param, f})
			}
		}
	}
	return params
}

// receiversOf returns the callers to which f may return an address inside an anchor.
func (ops *Operations) receiversOf(f *model.Func) []*model.Func {
	for _, block := range f.Body().Blocks {
		if ret := block.Last(); ret.Op == model.OpReturn && slices.ContainsFunc(ret.Args, ops.isInner) {
			return ops.p.runnersOf(f)
		}
	}
	return nil
}

// isInner reports whether v may point to the location from inside an anchor, and not to a
// whole object.
func (ops *Operations) isInner(v *model.Value) bool {
	places := ops.p.Share.At(v)
	types, _ := places.Types()
	return ops.mayPoint(places) && slices.ContainsFunc(append(types, v.Type), func(t *model.Type) bool {
		refers := t.Kind == model.Pointer || t.Kind == model.Slice || t.Kind == model.Chan
		return refers && t.Elem.Kind != model.Opaque && !ops.holdsAnchor(t.Elem)
	})
}

func (ops *Operations) mayPoint(places share.Places) bool { return places.Meets(*ops.loc.all) }

// sources returns the arguments from which the address v comes, if it is derived from
// a parameter that points inside an anchor, and whether it has no other source.
func (ops *Operations) sources(v *model.Value) (args []argument, complete bool) {
	for v != nil && !ops.holdsAnchor(v.Type.Deref()) {
		if v.Kind == model.Param {
			return ops.p.arguments(v, ops.mayPoint)
		}
		v = Base(v)
	}
	return nil, false
}

// Base returns the pointer, slice or interface from which the address v is computed in
// one step, or nil.
func Base(v *model.Value) *model.Value {
	if v.Def == nil {
		return nil
	}
	switch v.Def.Op {
	case model.OpFieldAddr, model.OpIndexAddr, model.OpSlice, model.OpCopy, model.OpBox, model.OpTypeAssert:
		return v.Def.Args[0]
	case model.OpExtract:
		if tuple := v.Def.Args[0]; tuple.DefinedBy(model.OpTypeAssert) != nil {
			return tuple
		}
	}
	return nil
}

// holdsAnchor reports whether a value of type t has an anchor in its own memory.
func (ops *Operations) holdsAnchor(t *model.Type) bool {
	if t.Kind == model.Array {
		return ops.holdsAnchor(t.Elem)
	}
	return t.Kind == model.Struct && slices.ContainsFunc(t.Fields, func(f model.Field) bool {
		return slices.Contains(ops.loc.anchors, f.Class) || ops.holdsAnchor(f.Type)
	})
}

// IsEntry reports whether f is an operation whose graph also stands for its calls by library code.
func (ops *Operations) IsEntry(f *model.Func) bool {
	return ops.p.Share.IsOpen(f) && slices.Contains(ops.Funcs, f)
}

// Hits reports whether an operation's write to l, or lock of it, can be one of the location.
func (ops *Operations) Hits(l *Location) bool {
	hit, ok := ops.hits[l]
	if !ok {
		hit = l.meets(ops.loc, *ops.loc.all)
		if hit && l.Param != nil && !slices.Contains(l.Path, Pointee) {
			hit = !ops.isLent(l.Param, map[*model.Value]bool{})
		}
		ops.hits[l] = hit
	}
	return hit
}

// isLent reports whether v points into the location only while its function is a part of
// another operation. So it is with a method of a lock that clients can also use by itself.
func (ops *Operations) isLent(v *model.Value, seen map[*model.Value]bool) bool {
	if seen[v] {
		return true
	}
	seen[v] = true
	args, complete := ops.sources(v)
	return complete && !slices.ContainsFunc(args, func(a argument) bool {
		return !ops.isCovered(a.by) && !ops.isLent(a.value, seen)
	})
}

// isOwn reports whether f is by itself part of the object.
func (ops *Operations) isOwn(f *model.Func) bool {
	f = f.Outermost()
	return ops.global || ops.users[f] || slices.ContainsFunc(ops.owners, func(owner string) bool {
		return Receiver(f) == owner || ops.p.touches[f][owner]
	})
}

// isCovered reports whether each call of f is an operation, a part of one, or of the setup.
func (ops *Operations) isCovered(f *model.Func) bool { return ops.isInside(f, map[*model.Func]bool{}) }

// isInside reports whether f is part of the object, or is run by nothing else.
func (ops *Operations) isInside(f *model.Func, seen map[*model.Func]bool) bool {
	if ops.p.isSetup(f) {
		return ops.isOwnSetup(f)
	}
	if ops.isOwn(f) || seen[f] {
		return true
	}
	seen[f] = true
	runners := ops.p.runnersOf(f)
	return !ops.p.escapes(f) && len(runners) > 0 &&
		!slices.ContainsFunc(runners, func(g *model.Func) bool { return !ops.isInside(g, seen) })
}

// isLaunched reports whether some part of the object, at any remove, starts f or hands it
// to code that may.
func (ops *Operations) isLaunched(f *model.Func) bool {
	p := ops.p
	isStarted := slices.ContainsFunc(p.Share.Callers(f), share.Call.Starts)
	if !isStarted && (len(p.makers[f]) == 0 || !p.Share.IsOpen(f)) {
		return false
	}
	return slices.ContainsFunc(closure([]*model.Func{f}, func(g *model.Func) []*model.Func {
		before := slices.Concat(p.runnersOf(g), p.makers[g])
		for _, call := range p.Share.Callers(g) {
			if call.Starts() {
				before = append(before, call.Instr.Func())
			}
		}
		return before
	}), ops.isOwn)
}

func (ops *Operations) isOperation(f *model.Func) bool {
	if !ops.isOwn(f) {
		return ops.isLaunched(f)
	}
	runners := ops.p.runnersOf(f)
	return ops.p.escapes(f) || ops.p.isUnreached(f) || slices.ContainsFunc(runners, func(g *model.Func) bool { return !ops.isCovered(g) })
}
