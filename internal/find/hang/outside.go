package hang

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// maxNesting bounds how far into a value expose looks.
const maxNesting = 3

// entries returns the methods that users of a type call: the exported ones, and those of
// the life cycle that other code of the package calls. What these and the constructor do
// to a value, directly or not, the scenarios can do too.
func (f *finder) entries(named *model.Named, construct *model.Func) []*model.Func {
	methods := methodsOf(named)
	entries := slices.DeleteFunc(slices.Clone(methods), func(method *model.Func) bool { return !method.Is(model.Exported) })
	if own := slices.DeleteFunc(methods, func(method *model.Func) bool { return !isLifeCycle(method) }); len(own) > 0 {
		inside := reachable(append(slices.Clip(entries), construct))
		entries = append(entries, slices.DeleteFunc(own, func(method *model.Func) bool { return inside[method] || !f.usedOutside(method, inside) })...)
	}
	return entries
}

// reachable returns the roots and the package's functions that they mention, directly or not.
func reachable(roots []*model.Func) map[*model.Func]bool {
	seen := map[*model.Func]bool{}
	var work []*model.Func
	add := func(fn *model.Func) {
		if fn != nil && fn.Is(model.Local|model.Synthetic) && !seen[fn] {
			seen[fn] = true
			work = append(work, fn)
		}
	}
	for _, fn := range roots {
		add(fn)
	}
	for i := 0; i < len(work); i++ {
		for in := range work[i].Body().Instrs() {
			add(in.Callee)
			for v := range in.Operands() {
				add(v.Func)
			}
		}
	}
	return seen
}

func isOutside(in *model.Instr, inside map[*model.Func]bool) bool {
	return !inside[in.Func()] && !in.Func().Outermost().Is(model.InTest)
}

// usedOutside reports whether other code of the package may call method.
func (f *finder) usedOutside(method *model.Func, inside map[*model.Func]bool) bool {
	index := f.prog.Index()
	return len(index.Invokes[method.Ident]) > 0 ||
		slices.ContainsFunc(index.Calls[method], func(in *model.Instr) bool { return isOutside(in, inside) })
}

// expose lets the fields of the struct at p escape that users can reach, or that other
// code of the package uses. Those that hold nothing yet, and that such code may set, become unknown.
func (f *finder) expose(s *machine.State, p machine.Value, t *model.Type, inside map[*model.Func]bool, public bool, depth int) {
	for i, field := range t.Fields {
		addr, inner := s.Addr(p, i), field.Type.Deref()
		visible := public && (field.Exported || field.Embedded && inner.Kind == model.Struct)
		used := slices.ContainsFunc(f.prog.Index().Accesses[field.Class], func(in *model.Instr) bool {
			return isOutside(in, inside) && !initialises(in)
		})
		written := visible || slices.ContainsFunc(f.prog.Index().Accesses[field.Class], func(in *model.Instr) bool {
			return isOutside(in, inside) && !initialises(in) && in.Op != model.OpLoad && in.Prim() != model.AtomicLoad
		})
		switch kind := field.Type.Kind; {
		case kind == model.Mutex || kind == model.RWMutex:
			// Whoever else takes a lock also releases it.
		case used || visible && !(field.Embedded && inner.Kind == model.Struct):
			if written && s.Load(addr).IsZero() && !machine.HoldsSync(field.Type) {
				s.Store(addr, s.Unknown())
			}
			s.Escape(addr)
		case inner.Kind != model.Struct || depth == 0:
		case kind == model.Struct:
			f.expose(s, addr, inner, inside, visible, depth-1)
		case strings.HasPrefix(inner.Origin, "time."):
			// Other code that names the channel of a timer means a timer of its own.
		case s.Maker(s.Load(addr)) != nil && !s.Escaped(s.Load(addr)):
			f.expose(s, s.Load(addr), inner, inside, visible, depth-1)
		}
	}
}

// initialises reports whether in sets a field of a struct that its function has just made.
func initialises(in *model.Instr) bool {
	return in.Op == model.OpStore && model.PathOf(in.Args[0]).Root.DefinedBy(model.OpAlloc) != nil
}

// isBuilt reports whether the package sets up values of a type in some other way than
// by a constructor, so that the zero value may be of no use.
func (f *finder) isBuilt(named *model.Named) bool {
	return slices.ContainsFunc(named.Type.Fields, func(field model.Field) bool {
		return !field.Exported && slices.ContainsFunc(f.prog.Index().Accesses[field.Class], func(in *model.Instr) bool {
			return initialises(in) && !in.Func().Outermost().Is(model.InTest)
		})
	})
}

// isAssigned reports whether the channel operand c may come from a field that
// something assigns.
func (f *finder) isAssigned(c *model.Value) bool {
	load := model.Unwrap(c).DefinedBy(model.OpLoad)
	if load == nil || model.ClassOf(load.Args[0]) == "" {
		return true
	}
	return slices.ContainsFunc(f.prog.Index().Accesses[model.ClassOf(load.Args[0])], func(in *model.Instr) bool {
		return in.Op != model.OpLoad
	})
}
