package views

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/unit"
)

// A cell is one scalar of the shared state: an integer, boolean or pointer
// field, however deeply nested, or the state of a mutex or buffered channel.
type cell struct {
	path    string // "head", "inner.flag[1]"; empty if the type is itself a scalar
	indices []int  // of the fields and elements on the path
	typ     *model.Type
	term    smt.Term // its value before a step

	// lost says why code that the proof does not see may write the cell.
	lost *obstacle
	used bool // an operation reads it or lets it escape
	wild bool // it is given values that are no counts; see scalar

	isCapacity bool // it stands for that of the channel in the cell before it
	isValue    bool // it is an atomic.Value, and typ is that of the pointers in it

	// idle is set if no view or branch depends on the cell, and fixed if only
	// constructors write it. Neither kind needs a step of its own.
	idle, fixed bool

	// Of a sync.Cond: the mutex that is its L, and the type of the pointer to that.
	locker     *cell
	lockerType *model.Type
}

// tracked reports whether proofs know the value of c.
func (c *cell) tracked() bool { return c.lost == nil && !c.idle && c.typ.Kind != model.Cond }

// hidden reports whether c is state that no constraint can name.
func (c *cell) hidden() bool { return c.typ.Kind.IsSync() || c.typ.Kind == model.Chan || c.path == "" }

func (c *cell) isMutex() bool { return c.typ.Kind == model.Mutex || c.typ.Kind == model.RWMutex }

// refers reports whether a copy of c still leads to the state that c stands for.
func (c *cell) refers() bool { return c.typ.Kind == model.Chan || c.typ.Kind == model.Cond }

// takes reports whether the store of a value of type t to c is a plain write.
func (c *cell) takes(t *model.Type) bool {
	return !c.typ.Kind.IsSync() && (isNumeric(t) || t.Kind == model.Pointer || t.Kind == model.Chan && !c.refers())
}

func (c *cell) zero() scalar { return scalar{term: smt.Model{}.Eval(c.term)} }

// An obstacle is a construct that stops a proof. Its reason ends in the next step.
type obstacle struct {
	pos    model.Pos
	reason string
	budget bool
	claim  *unit.Directive // the one that it bears on, if not all alike
	others []*obstacle     // that stop the same proof
}

// giveUp abandons the proof of the current type.
func giveUp(pos model.Pos, format string, args ...any) {
	panic(&obstacle{pos: pos, reason: fmt.Sprintf(format, args...)})
}

// giveUpOn abandons the proof if there are any obstacles.
func giveUpOn(list []*obstacle) {
	if len(list) > 0 {
		first := *list[0]
		first.others = list[1:]
		panic(&first)
	}
}

// maxArray is the length of the longest array whose elements are cells.
const maxArray = 16

// A layout lists the cells of a type.
type layout struct {
	named  *model.Named
	twins  map[string]bool // the types that an instance may have, by typeKey
	cells  []*cell
	byPath map[string]int

	pointee *pointee // nil unless the proof follows nodes
}

// newLayout lays out a type.
func newLayout(prog *model.Program, sharing *share.Info, named *model.Named) *layout {
	l := &layout{named: named, twins: map[string]bool{named.Type.Origin: true}, byPath: map[string]int{}}
	visible := sharing.IsExposed(named)
	for _, other := range prog.Named {
		// Other packages can convert a pointer to the one into a pointer to the other.
		if visible && other.Base == named.Base && sharing.IsExposed(other) {
			l.twins[other.Type.Origin] = true
		}
	}
	l.addConvertedTwins(prog, sharing.Funcs())
	for _, other := range prog.Named {
		visible = visible || l.is(other.Type) && sharing.IsExposed(other)
	}
	l.add("", nil, named.Type, visible, false)
	return l
}

// addConvertedTwins adds the structs to and from which the package converts an instance.
func (l *layout) addConvertedTwins(prog *model.Program, funcs []*model.Func) {
	isOwnStruct := func(t *model.Type) bool {
		return t.Kind == model.Struct && !t.Parameter && (t.Origin == "" || prog.Declares(t.Origin))
	}
	for size := 0; size != len(l.twins); {
		size = len(l.twins)
		for _, f := range funcs {
			for in := range f.Body().Instrs() {
				if in.Op != model.OpCopy {
					continue
				}
				from, to := in.Args[0].Type.Deref(), in.Dst.Type.Deref()
				if isOwnStruct(from) && isOwnStruct(to) && l.is(from) != l.is(to) {
					l.twins[typeKey(from)], l.twins[typeKey(to)] = true, true
				}
			}
		}
	}
}

func typeKey(t *model.Type) string { return cmp.Or(t.Origin, t.Name) }

// fields returns those of the type, if it is a struct.
func (l *layout) fields() []model.Field {
	if l.named.Type.Kind != model.Struct {
		return nil
	}
	return l.named.Type.Fields
}

// add adds the cells of a part. It is visible if other packages can select its
// exported fields, and exposed if they can assign to it.
func (l *layout) add(path string, indices []int, t *model.Type, visible, exposed bool) {
	switch t.Kind {
	case model.Struct:
		for i, f := range t.Fields {
			if f.Name != "_" {
				l.add(fieldPath(path, f.Name), append(slices.Clip(indices), i), f.Type, visible && (f.Exported || f.Embedded), exposed || visible && f.Exported)
			}
		}
	case model.Array:
		for i := int64(0); i < t.Len && t.Len <= maxArray; i++ {
			l.add(indexPath(path, i), append(slices.Clip(indices), int(i)), t.Elem, visible && exposed, exposed)
		}
	case model.Chan:
		l.addCell(path, indices, t, exposed) // the length of its buffer
		l.addCell(capacityPath(path), indices, t, exposed).isCapacity = true
	case model.Bool, model.Int, model.Mutex, model.RWMutex, model.Cond:
		l.addCell(path, indices, t, exposed)
	case model.Interface:
		if t.Atomic {
			l.addCell(path, indices, t, exposed)
		}
	case model.Pointer:
		if t.Deref().Kind == model.Cond {
			t = t.Elem
		}
		l.addCell(path, indices, t, exposed)
	}
}

func (l *layout) addCell(path string, indices []int, t *model.Type, exposed bool) *cell {
	sort := smt.SortInt
	if t.Kind == model.Bool {
		sort = smt.SortBool
	}
	c := &cell{path: path, indices: indices, typ: t, term: smt.Var(l.name(path), sort)}
	if exposed {
		c.lost = &obstacle{pos: l.named.Pos, reason: fmt.Sprintf("the field %s is exported, so other packages can write it; unexport it", path)}
	}
	l.byPath[path] = len(l.cells)
	l.cells = append(l.cells, c)
	return c
}

func capacityPath(path string) string { return path + ".cap" }

// name returns the name of a part for people.
func (l *layout) name(path string) string {
	if path == "" || path[0] == '[' {
		return l.named.Ident + path
	}
	return path
}

func fieldPath(path, name string) string {
	if path == "" {
		return name
	}
	return path + "." + name
}

func indexPath(path string, i int64) string { return fmt.Sprintf("%s[%d]", path, i) }

// within reports whether path names whole or a part of it.
func within(path, whole string) bool {
	rest, ok := strings.CutPrefix(path, whole)
	return ok && (whole == "" || rest == "" || rest[0] == '.' || rest[0] == '[')
}

// under returns the cells of the part at path.
func (l *layout) under(path string) []*cell {
	var cells []*cell
	for _, c := range l.cells {
		if within(c.path, path) {
			cells = append(cells, c)
		}
	}
	return cells
}

// current returns the variables that stand for the cells before a step.
func (l *layout) current() []smt.Term {
	terms := make([]smt.Term, len(l.cells))
	for i, c := range l.cells {
		terms[i] = c.term
	}
	return terms
}

// zero returns the cells of the zero value.
func (l *layout) zero() []smt.Term {
	terms := make([]smt.Term, len(l.cells))
	for i, c := range l.cells {
		terms[i] = c.zero().term
	}
	return terms
}

// is reports whether t is the type or one of its twins, with any type arguments, or a type
// parameter whose constraint spells out the same fields.
func (l *layout) is(t *model.Type) bool {
	if t != nil && t.Parameter && t.Kind == model.Struct {
		return slices.EqualFunc(t.Fields, l.fields(), func(f, g model.Field) bool { return f.Name == g.Name })
	}
	return t != nil && l.twins[typeKey(t)]
}

// isPointer reports whether t points to the type.
func (l *layout) isPointer(t *model.Type) bool {
	return t != nil && t.Kind == model.Pointer && !t.Atomic && l.is(t.Elem)
}

// isMethod reports whether f is a method of the type.
func (l *layout) isMethod(f *model.Func) bool { return l.is(f.Recv) || l.isPointer(f.Recv) }

// isScalar reports whether the type is a single cell, as "type Lock uint32" is.
func (l *layout) isScalar() bool {
	kind := l.named.Type.Kind
	return kind == model.Int || kind == model.Bool
}

// isPartOf reports whether a value of type t has an instance inside it.
func (l *layout) isPartOf(t *model.Type) bool { return hasPart(t, l.is) }

// hasPart reports whether t, or a field or array element within it, matches.
func hasPart(t *model.Type, match func(*model.Type) bool) bool {
	switch {
	case t == nil:
		return false
	case match(t):
		return true
	case t.Kind == model.Array:
		return hasPart(t.Elem, match)
	case t.Kind == model.Struct:
		for _, f := range t.Fields {
			if hasPart(f.Type, match) {
				return true
			}
		}
	}
	return false
}
