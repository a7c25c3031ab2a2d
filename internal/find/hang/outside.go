package hang

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// This file says what code that no scenario runs can do with a value.

// maxNesting bounds how far into a value expose looks.
const maxNesting = 3

// share returns who can touch what in the package, tests apart. The first call analyses
// the whole package.
func (f *finder) share() *share.Info { return share.Of(f.prog) }

// entries returns the methods that users of a type call: the exported ones, and those of
// the life cycle that other code of the package calls. What these and the constructor do
// to a value, directly or not, the scenarios can do too.
func (f *finder) entries(named *model.Named, construct *model.Func) []*model.Func {
	methods := methodsOf(named)
	entries := slices.DeleteFunc(slices.Clone(methods), func(method *model.Func) bool { return !method.Is(model.Exported) })
	own := slices.DeleteFunc(methods, func(method *model.Func) bool { return !isLifeCycle(method) })
	if len(own) == 0 {
		return entries
	}
	inside := reachable(append(slices.Clip(entries), construct))
	for _, method := range own {
		if !inside[method] && f.usedOutside(method, inside) {
			entries = append(entries, method)
		}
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

// usedOutside reports whether code of the package other than that inside may call method.
func (f *finder) usedOutside(method *model.Func, inside map[*model.Func]bool) bool {
	return slices.ContainsFunc(f.share().Callers(method), func(c share.Call) bool {
		return c.Instr.IsDynamic() || !inside[c.Instr.Func()]
	})
}

// expose lets the fields of the struct at p escape that users can reach, or that other
// code of the package uses. Those that hold nothing yet, and that such code may set, become unknown.
func (f *finder) expose(s *machine.State, p machine.Value, t *model.Type, inside map[*model.Func]bool, public bool, depth int) {
	for i, field := range t.Fields {
		kind, inner := field.Type.Kind, field.Type.Deref()
		if kind == model.Mutex || kind == model.RWMutex {
			continue // whoever else takes a lock also releases it
		}
		addr, promotes := s.Addr(p, i), field.Embedded && inner.Kind == model.Struct
		visible := public && (field.Exported || promotes)
		used, written := f.usesOutside(field.Class, inside)
		switch {
		case used || visible && !promotes:
			if (written || visible) && s.Load(addr).IsZero() && !machine.HoldsSync(field.Type) {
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

// usesOutside reports whether code of the package other than that inside uses a field,
// and whether it may write it. What such code builds is another value.
func (f *finder) usesOutside(class string, inside map[*model.Func]bool) (used, written bool) {
	for _, x := range f.share().Class(class).Mentions() {
		if in := x.Instr; x.Extent == share.Exact && !inside[in.Func()] && !share.Builds(in) {
			used, written = true, written || in.Op != model.OpLoad && in.Prim() != model.AtomicLoad
		}
	}
	return used, written
}

// isBuilt reports whether the package sets up values of a type in some other way than
// by a constructor, so that the zero value may be of no use.
func (f *finder) isBuilt(named *model.Named) bool {
	builds := func(x share.Access) bool { return share.Builds(x.Instr) }
	return slices.ContainsFunc(named.Type.Fields, func(field model.Field) bool {
		return !field.Exported && slices.ContainsFunc(f.share().Class(field.Class).Stores(), builds)
	})
}

// isAssigned reports whether the channel operand c may come from a field that
// something assigns, if only a test.
func (f *finder) isAssigned(c *model.Value) bool {
	load := model.Unwrap(c).DefinedBy(model.OpLoad)
	if load == nil || model.ClassOf(load.Args[0]) == "" {
		return true
	}
	assigns := func(info *share.Info) bool {
		field := info.Class(model.ClassOf(load.Args[0]))
		_, outside := field.Outside(share.Write)
		return outside || len(field.Stores()) > 0
	}
	return assigns(f.share()) || assigns(share.WithTests(f.prog))
}
