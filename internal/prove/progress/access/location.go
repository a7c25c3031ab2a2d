package access

import (
	"slices"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// The steps of a path that are not classes.
const (
	Element = "[]" // into an array or slice
	Pointee = "*"  // to what an owning class refers to
)

// ElementAt returns the step to one element of an array.
func ElementAt(index int64) string { return "[" + strconv.FormatInt(index, 10) + "]" }

func isElement(step string) bool { return strings.HasPrefix(step, "[") }

// mayMeet reports whether two steps can lead to the same place.
func mayMeet(a, b string) bool {
	return a == b || isElement(a) && isElement(b) && (a == Element || b == Element)
}

// A Location is a set of memory cells: those at the end of a path that may start
// anywhere. With an empty path it is every cell of its type.
type Location struct {
	Path []string
	Type *model.Type

	// Param is set if the path starts at a parameter of the function being analysed.
	Param *model.Value

	// Local says that the cell is a whole variable that the operation allocated.
	Local bool
}

// Key returns a string that is the same for equal locations.
func (l *Location) Key() string {
	key := strings.Join(l.Path, " ")
	if !l.named() {
		key += " " + l.Type.Name
	}
	if l.Local {
		key += " local"
	}
	return key
}

// named reports whether the path has a class.
func (l *Location) named() bool {
	return slices.ContainsFunc(l.Path, func(step string) bool { return !isElement(step) })
}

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
			s += step[len(Owner(step)):]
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

// Hits reports whether a write to l can change m, which lies inside the anchor. The
// path of l must be complete from wherever it mentions that.
func (l *Location) Hits(m *Location, anchor string) bool {
	// A constructor knows an owned object before the path to it exists.
	through := slices.Contains(l.Path, anchor) || slices.Contains(m.Path, Pointee)
	eachField(l.Type, func(f *model.Field) { through = through || f.Class == anchor })
	return through && l.Overlaps(m)
}

// Overlaps reports whether a cell of l can share memory with a cell of m.
func (l *Location) Overlaps(m *Location) bool { return l.holds(m) || m.holds(l) }

// holds reports whether a cell of l can be, or be around, a cell of m.
func (l *Location) holds(m *Location) bool {
	if l.Local && m.named() && !IsAggregate(l.Type) || m.Local && l.named() {
		return false
	}
	if !l.named() || !m.named() {
		if contains(l.Type, m.Type) {
			return true
		}
	}
	// The path of l ends somewhere on that of m, and they agree as far back as both go.
	for end := 1; end <= len(m.Path) && l.named(); end++ {
		n := min(end, len(l.Path))
		common := m.Path[end-n : end]
		if slices.EqualFunc(common, l.Path[len(l.Path)-n:], mayMeet) && (&Location{Path: common}).named() && !slices.Contains(m.Path[end:], Pointee) {
			return true
		}
	}
	// Or m starts further in than l ends.
	found := false
	eachField(l.Type, func(f *model.Field) {
		i := slices.Index(m.Path, f.Class)
		found = found || i >= 0 && (!l.named() || !(&Location{Path: m.Path[:i]}).named())
	})
	return found
}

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
	// Casts through unsafe.Pointer may change all but the size.
	return t.Kind == u.Kind && t.Bits == u.Bits && t.Atomic == u.Atomic
}

// Anchors returns contained classes such that every way to l starts from a mention
// of one of them. It returns none if unknown code may reach l.
func (p *Package) Anchors(l *Location) []string {
	if anchor := p.anchorOn(l.Path); anchor != "" {
		return []string{anchor}
	}
	if l.Param == nil {
		return nil
	}
	var anchors []string
	if !p.passed(l.Param, map[*model.Value]bool{}, &anchors) {
		return nil
	}
	slices.Sort(anchors)
	return slices.Compact(anchors)
}

// anchorOn returns the outermost anchor on a path. An embedded field is none if
// other packages can reach what it promotes.
func (p *Package) anchorOn(path []string) string {
	for _, step := range path {
		if !isElement(step) && step != Pointee && p.class(step).contained && (p.fields[step] == nil || !p.fields[step].Embedded || !p.isExposed(step)) {
			return step
		}
	}
	return ""
}

// passed collects an anchor for each address that is passed for param.
func (p *Package) passed(param *model.Value, seen map[*model.Value]bool, anchors *[]string) bool {
	f := param.Body.Func
	if seen[param] {
		return true
	}
	if seen[param] = true; p.Escapes(f) || len(p.values[f]) > 0 {
		return false
	}
	for _, call := range p.calls[f] {
		var path []string
		arg := model.Unwrap(call.Args[param.Slot])
		for arg.Def != nil && (arg.Def.Op == model.OpFieldAddr || arg.Def.Op == model.OpIndexAddr && arg.Def.Args[0].Type.Kind == model.Pointer) {
			if arg.Def.Field != nil {
				path = slices.Insert(path, 0, arg.Def.Field.Class)
			}
			arg = model.Unwrap(arg.Def.Args[0])
		}
		if arg.Kind == model.Global {
			path = slices.Insert(path, 0, arg.Name)
		}
		if anchor := p.anchorOn(path); anchor != "" {
			*anchors = append(*anchors, anchor)
		} else if arg.Kind != model.Param || !p.passed(arg, seen, anchors) {
			return false
		}
	}
	return true
}

// IsCopied reports whether l can start out with what another such location holds,
// because the package copies a struct around it.
func (p *Package) IsCopied(l *Location) bool {
	for _, step := range slices.Backward(l.Path) {
		if !isElement(step) {
			return p.copied[step]
		}
	}
	return false
}

// IsPlainPool reports whether the New function of the sync.Pool at l, if it has one,
// only computes and returns.
func (p *Package) IsPlainPool(l *Location) bool {
	anchor := p.anchorOn(l.Path)
	return anchor != "" && !slices.ContainsFunc(p.mentions["sync.Pool.New"], func(m mention) bool {
		if class := destination(m.in.Args[0]); m.in.Op != model.OpFieldAddr || class != "" && !slices.Contains(l.Path, strings.TrimRight(class, Element)) {
			return false
		}
		return slices.ContainsFunc(m.value.Uses(), func(in *model.Instr) bool {
			if in.Op != model.OpStore || in.Args[0] != m.value {
				return in.Op != model.OpLoad
			}
			f := in.Args[1].Func
			if closure := in.Args[1].DefinedBy(model.OpClosure); closure != nil {
				f = closure.Callee
			}
			return f == nil || f.Has(^(model.Iterates | model.Contends | model.Aborts))
		})
	})
}

// destination returns the class of the struct at addr or, for a literal, of the one
// place to which it is copied. It is "" if that is not known.
func destination(addr *model.Value) string {
	if addr.DefinedBy(model.OpAlloc) == nil {
		return model.ClassOf(addr)
	}
	uses := slices.DeleteFunc(slices.Clone(addr.Uses()), func(in *model.Instr) bool { return in.Op == model.OpFieldAddr })
	if len(uses) != 1 || uses[0].Op != model.OpLoad {
		return ""
	}
	if uses = uses[0].Dst.Uses(); len(uses) != 1 || uses[0].Op != model.OpStore {
		return ""
	}
	return model.ClassOf(uses[0].Args[0])
}

// IsComputed reports whether it is plain that l holds more than a few constants.
func (p *Package) IsComputed(l *Location) bool {
	return slices.ContainsFunc(l.Path, func(step string) bool { return step == p.anchorOn(l.Path) && p.class(step).computed })
}
