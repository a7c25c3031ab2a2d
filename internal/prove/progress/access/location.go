package access

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// The steps of a path that are not classes.
const (
	Element = "[]" // into an array or slice
	Pointee = "*"  // to what an owning class refers to
)

// ElementAt returns the step to one element of an array.
func ElementAt(index int64) string { return "[" + strconv.FormatInt(index, 10) + "]" }

func isElement(step string) bool { return strings.HasPrefix(step, "[") }

func isClass(step string) bool { return !isElement(step) && step != Pointee }

// A Route is how a call has come to a cell.
type Route struct {
	Path []string // it may start anywhere
	Type *model.Type

	// Param is set if the path starts at a parameter of the function being analysed.
	Param *model.Value

	// Local says that the cell is a whole variable that the operation allocated.
	Local bool

	// Word says that the cell is used atomically, or as a lock.
	Word bool

	// Via are values that point to the cell, or to something around it. They may be nil.
	Via [2]*model.Value
}

// A Location is the set of memory cells to which a route can lead.
type Location struct {
	Route
	p   *Package
	key string

	// all are the cells of every location with this key, and own those of this one.
	all, own *share.Places

	// anchors are the outermost fields or variables around all that only the package
	// can change. There are none if other code can change the cells. For a traced location
	// they are those that lead to it, if any do.
	anchors []string
	traced  bool
}

type locationKey struct {
	path, typ   string
	param       *model.Value
	local, word bool
	via         [2]*model.Value
}

// Locate returns the location to which a route leads.
func (p *Package) Locate(r Route) *Location {
	key := locationKey{strings.Join(r.Path, " "), r.Type.Name, r.Param, r.Local, r.Word, r.Via}
	if l := p.locations[key]; l != nil {
		return l
	}
	l := &Location{Route: r, p: p, key: key.path, all: p.anywhere}
	if l.named() {
		l.all = new(p.cellsAt(r.Path))
	} else {
		l.key += " " + r.Type.Name
	}
	if r.Local {
		l.key += " local"
	}
	if l.named() && isClosed(*l.all) {
		l.anchors = p.anchorsOn(r.Path)
	} else if r.Param != nil {
		l.narrowToArguments()
	}
	l.own = l.all
	for _, v := range r.Via {
		l.own = p.narrowed(l.own, v)
	}
	if r.Word && !l.IsClosed() {
		l.trace()
	}
	p.locations[key] = l
	return l
}

// cellsAt returns the cells at the end of a path that has a class.
func (p *Package) cellsAt(path []string) share.Places {
	first := slices.IndexFunc(path, isClass)
	cells := p.Share.Class(path[first])
	for _, step := range path[first+1:] {
		if step == Pointee {
			cells = cells.Contents()
		} else if isClass(step) {
			cells = p.fieldsAmong(cells, step)
		}
	}
	return cells
}

// fieldsAmong returns the fields of a class that lie in the cells. If their struct is ever
// copied, as a nested literal is, the cells may have their first values from any such field.
func (p *Package) fieldsAmong(cells share.Places, class string) share.Places {
	fields := p.Share.Class(class)
	if p.prog.Declares(class) && len(fields.Accesses(share.Copy)) > 0 {
		return fields
	}
	return cells.Intersect(fields)
}

// narrowed returns those of the cells to which v can point, if share knows of any.
func (p *Package) narrowed(cells *share.Places, v *model.Value) *share.Places {
	if v == nil || v.IsLocal() && !p.Share.Covers(v.Body.Func) {
		return cells
	}
	at := p.Share.At(v)
	if cells != p.anywhere {
		at = cells.Intersect(at)
	}
	if at.IsEmpty() {
		return cells
	}
	return &at
}

// narrowToArguments makes l the cells that callers pass, if only the package can change those.
func (l *Location) narrowToArguments() {
	cells := l.p.narrowed(l.all, l.Param)
	if !isClosed(*cells) {
		return
	}
	var anchors []string
	for _, path := range cells.Paths() {
		anchor := l.p.anchorsOn(path)
		if anchor == nil {
			return
		}
		anchors = append(anchors, anchor...)
	}
	slices.Sort(anchors)
	l.all, l.anchors = cells, slices.Compact(anchors)
	l.key += fmt.Sprintf(" from %s#%d", l.Param.Body.Func.Name, l.Param.Slot)
}

func isClosed(cells share.Places) bool {
	_, open := cells.Outside(changing)
	return !open && !cells.IsEmpty()
}

// anchorsOn returns the outermost class of the package on a path that other code cannot
// change, or else the innermost, or nothing.
func (p *Package) anchorsOn(path []string) (anchors []string) {
	for _, step := range path {
		if !isClass(step) || !p.prog.Declares(step) {
			continue
		}
		if anchors = []string{step}; isClosed(p.Share.Class(step)) {
			break
		}
	}
	return anchors
}

// Key returns a string that is the same for locations that have the same operations on them.
func (l *Location) Key() string { return l.key }

// IsClosed reports whether only the package's own operations can change l.
func (l *Location) IsClosed() bool { return len(l.anchors) > 0 || l.traced }

// named reports whether the path has a class.
func (l *Location) named() bool { return slices.ContainsFunc(l.Path, isClass) }

// String names l for people: "Queue.tail", "Stack.slots[]".
func (l *Location) String() string {
	var s string
	for _, step := range l.Path {
		switch {
		case isElement(step):
			s += step
		case step == Pointee:
		case s == "" || isElement(s):
			s = model.ShortClass(step)
		default:
			s += step[len(share.Owner(step)):]
		}
	}
	switch {
	case l.named():
		return s
	case l.Param != nil:
		return "what " + l.Param.Name + " refers to"
	case l.Local:
		return "a shared local variable"
	}
	return "a value behind a pointer"
}

// Overlaps reports whether a cell of l can share memory with a cell of m.
func (l *Location) Overlaps(m *Location) bool {
	overlaps, ok := l.p.overlaps[[2]*Location{l, m}]
	if !ok {
		overlaps = l.meets(m, *m.own) || l.isArgumentFor(m) || m.isArgumentFor(l)
		l.p.overlaps[[2]*Location{l, m}] = overlaps
	}
	return overlaps
}

// isArgumentFor reports whether l is what an unknown caller passes, and could be m. A claim
// is about any arguments, even those that only a test is able to pass.
func (l *Location) isArgumentFor(m *Location) bool {
	return l.Param != nil && !l.named() && l.own.Unknown() && (contains(l.Type, m.Type) || contains(m.Type, l.Type))
}

// meets reports whether l can share memory with those cells of m.
func (l *Location) meets(m *Location, those share.Places) bool {
	if l.key == m.key && l.named() {
		return true
	}
	if areApart(l.Path, m.Path) {
		return false
	}
	these := *l.own
	fits := contains(l.Type, m.Type) || contains(m.Type, l.Type)
	return these.Meets(those) || fits && (these.Overlaps(those) || these.IsEmpty() || those.IsEmpty())
}

// areApart reports whether two paths end in different elements of one array.
func areApart(a, b []string) bool {
	for i := len(a) - 1; i > 0 && a[i] != Pointee; i-- {
		j := slices.Index(b, a[i-1]) + 1
		if !isClass(a[i-1]) || j == 0 || j == len(b) || slices.Contains(b[j:], Pointee) {
			continue
		}
		if isIndex(a[i]) && isIndex(b[j]) && a[i] != b[j] {
			return true
		}
	}
	return false
}

func isIndex(step string) bool { return isElement(step) && step != Element }

// contains reports whether a value of type t can hold a cell of type u.
func contains(t, u *model.Type) bool {
	switch {
	case t.Kind == model.Opaque || u.Kind == model.Opaque:
		return true
	case t.Kind == model.Array && u.Kind != model.Array:
		return contains(t.Elem, u)
	case t.Kind == model.Struct && u.Kind != model.Struct:
		return slices.ContainsFunc(t.Fields, func(f model.Field) bool { return contains(f.Type, u) })
	}
	// Casts through unsafe.Pointer may change all but the size of a number.
	return t.Kind == u.Kind && t.Bits == u.Bits || t.Bits > 0 && t.Bits == u.Bits
}

// IsCopied reports whether l can start out with what another location holds.
func (l *Location) IsCopied() bool {
	for _, step := range slices.Backward(l.Path) {
		if step == Pointee {
			break
		}
		// The copy may come from a struct that lies elsewhere than on this path.
		if isClass(step) {
			return l.p.Share.Class(step).Inherits() || l.all.Inherits()
		}
	}
	return l.all.Inherits()
}

// IsUnshared reports whether each object has its own cells at l, and not those of another.
func (l *Location) IsUnshared() bool {
	for i, step := range l.Path {
		if step != Pointee {
			continue
		}
		holder := l.p.Share.Class(l.Path[i-1])
		if _, ok := holder.Allocations(); !ok || holder.Inherits() {
			return false
		}
		// Even the copy of a struct that is still being made has the same slice.
		if len(holder.Accesses(share.Copy)) > 0 {
			return false
		}
	}
	return true
}

// Contents returns what the cells of l may refer to.
func (l *Location) Contents() share.Places { return l.all.Contents() }

// IsComputed reports whether it is plain that l holds more than a few constants.
func (l *Location) IsComputed() bool {
	return slices.ContainsFunc(l.all.Accesses(share.Write), func(x share.Access) bool {
		args := x.Instr.Args
		return x.Prim.IsAtomic() && (x.Prim >= model.AtomicAdd || args[len(args)-1].DefinedBy(model.OpBinary) != nil)
	})
}
