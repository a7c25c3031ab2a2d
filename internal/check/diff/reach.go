package diff

import (
	"fmt"
	"hash/fnv"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// A version is one side of a package, and what is known of its code without running it.
type version struct {
	*model.Program
	side   Side
	twin   *version
	rename *renamer            // from this side's names to the new side's
	toTwin func(string) string // translates a name without its package

	prints    map[*model.Func]uint64
	callees   map[*model.Func][]*model.Func
	summaries map[*model.Func]*summary
	classes   map[string]int32
	reaches   map[*model.Func]*reach
	anchors   map[*model.Instr]string

	// See slice.go.
	touched         map[*model.Func][]touch
	affected, leads map[*model.Func]bool
	rebuilt         map[string]bool

	// What some run has got to.
	entered  map[*model.Func]bool
	executed map[*model.Instr]bool
	dead     map[*model.Func]bool // or what a driver would have run, if it ever could
}

func newVersions(p Package, renamed map[string]string) [2]*version {
	pairs := []string{p.Old.Path + ".", p.New.Path + "."}
	for _, path := range slices.Backward(slices.Sorted(maps.Keys(renamed))) {
		pairs = append(pairs, path+".", renamed[path]+".")
	}
	var both [2]*version
	for side, prog := range []*model.Program{p.Old, p.New} {
		both[side] = &version{
			Program: prog, side: Side(side),
			prints: map[*model.Func]uint64{}, callees: map[*model.Func][]*model.Func{}, reaches: map[*model.Func]*reach{},
			summaries: map[*model.Func]*summary{}, classes: map[string]int32{},
			touched: map[*model.Func][]touch{}, affected: map[*model.Func]bool{}, leads: map[*model.Func]bool{},
			anchors: map[*model.Instr]string{},
			entered: map[*model.Func]bool{}, executed: map[*model.Instr]bool{}, dead: map[*model.Func]bool{},
		}
	}
	both[Old].rename = newRenamer(pairs, p.New.Path, p.Names)
	both[Old].toTwin, both[New].toTwin = p.Names.Of, p.Names.Former
	both[Old].twin, both[New].twin = both[New], both[Old]
	return both
}

// name is the same for a function in both versions.
func (v *version) name(f *model.Func) string { return v.rename.Replace(f.Name) }

// print is a hash of the code of f. It leaves out positions, the names of locals and the order of fields.
func (v *version) print(f *model.Func) uint64 {
	sum, ok := v.prints[f]
	if ok {
		return sum
	}
	var b strings.Builder
	for in := range f.Body().Instrs() {
		fmt.Fprint(&b, "\n", in.Op, in.Tok, points(in.Index, in.Field == nil), in.CommaOk, in.Default, len(in.Cases))
		if in.Callee != nil {
			b.WriteString(v.name(in.Callee))
		}
		if in.Field != nil {
			b.WriteString(v.rename.Replace(in.Field.Class))
		}
		if in.Dst != nil {
			b.WriteString(v.rename.Replace(in.Dst.Type.Name))
		}
		for arg := range in.Operands() {
			if arg.IsLocal() {
				fmt.Fprint(&b, " %", arg.Slot)
			} else {
				fmt.Fprint(&b, " ", v.rename.Replace(arg.String()))
			}
		}
		if in == in.Block.Last() {
			for _, succ := range in.Block.Succs {
				fmt.Fprint(&b, " >", succ.Index)
			}
		}
	}
	h := fnv.New64a()
	io.WriteString(h, b.String())
	v.prints[f] = h.Sum64()
	return v.prints[f]
}

// namesake returns the function of the other version that has the name of f, or nil.
func (v *version) namesake(f *model.Func) *model.Func {
	if f == v.Init {
		return v.twin.Init
	}
	if rest, ok := strings.CutPrefix(strings.TrimLeft(f.Name, "(*"), v.Path+"."); ok {
		return v.twin.Lookup(f.Name[:len(f.Name)-len(v.Path+"."+rest)] + v.twin.Path + "." + v.toTwin(rest))
	}
	return v.twin.Lookup(v.name(f))
}

// isEdited reports whether f is in both versions, with different code.
func (v *version) isEdited(f *model.Func) bool {
	g := v.namesake(f)
	return g != nil && v.print(f) != v.twin.print(g)
}

func (v *version) hasChanges() bool {
	return v.isEdited(v.Init) || slices.ContainsFunc(v.Funcs, func(f *model.Func) bool { return v.namesake(f) == nil || v.isEdited(f) })
}

// A usage is the classes of memory that some code may read and write.
type usage struct{ reads, writes bitset }

// anyClass is the number of the class of all memory that has no other.
const anyClass = 0

func (u *usage) merge(w usage) {
	u.reads, u.writes = u.reads.union(w.reads), u.writes.union(w.writes)
}

// mayWrite reports whether u may write what w may touch.
func (u usage) mayWrite(w usage) bool {
	touches, touchesAny := len(w.reads)+len(w.writes) > 0, w.reads.has(anyClass) || w.writes.has(anyClass)
	return u.meets(w) || u.writes.has(anyClass) && touches || len(u.writes) > 0 && touchesAny
}

// meets reports whether u writes a named class that w touches.
func (u usage) meets(w usage) bool {
	for class := range u.writes.except(nil) {
		if class != anyClass && (w.reads.has(class) || w.writes.has(class)) {
			return true
		}
	}
	return false
}

// A summary is what one function does by itself.
type summary struct {
	usage
	globals bool // it mentions a variable of the package
	changed bool

	boxed   []*model.Func // the methods of the values that it puts into interfaces
	invoked []string      // the names of the methods that it calls on interfaces
}

func (v *version) summary(f *model.Func) *summary {
	s := v.summaries[f]
	if s != nil {
		return s
	}
	s = &summary{changed: v.isEdited(f) || f.Is(model.Local) && v.namesake(f) == nil}
	v.summaries[f] = s
	for in := range f.Body().Instrs() {
		for arg := range in.Operands() {
			s.globals = s.globals || arg.Kind == model.Global && v.Declares(arg.Name)
		}
		if in.Op == model.OpBox {
			for _, name := range slices.Sorted(maps.Keys(in.Dst.Type.Methods())) {
				if g := in.Args[0].Type.Methods()[name]; isCode(g) {
					s.boxed = append(s.boxed, g)
				}
			}
		} else if in.Callee != nil && in.Callee.Is(model.Abstract) {
			s.invoked = append(s.invoked, in.Callee.Ident)
		}
		reads, writes := memoryUse(in)
		if !reads && !writes || isPrivate(in.Args[0]) {
			continue
		}
		class := anyClass // a struct covers the classes of its fields
		if name := model.ClassOf(in.Args[0]); name != "" && (in.Args[0].Type.Deref().Kind != model.Struct || in.IsCall()) {
			class = int(number(v.classes, name))
		}
		if reads {
			s.reads = s.reads.with(class)
		}
		if writes {
			s.writes = s.writes.with(class)
		}
	}
	return s
}

// A reach is what a call of a function may run.
type reach struct {
	funcs  []*model.Func
	has    map[*model.Func]bool
	calls  map[*model.Func]int // from the root to each
	print  uint64              // of all the code, and of the package's initialisation if it may matter
	traits model.Traits

	usage
	levels  []usage // of the functions that are so many calls away
	globals bool

	changed  usage // of the functions that changed
	toChange int   // calls to the nearest of them
}

// far is the distance, in calls, to what cannot be reached.
const far = 16

func (v *version) reach(root *model.Func) *reach {
	if r := v.reaches[root]; r != nil {
		return r
	}
	r := &reach{funcs: []*model.Func{root}, has: map[*model.Func]bool{root: true}, calls: map[*model.Func]int{}, toChange: far}
	v.reaches[root] = r
	var boxed []*model.Func
	invoked := map[string]bool{}
	for done := 0; done < len(r.funcs); {
		var level usage
		for _, f := range r.funcs[done:] {
			s := v.summary(f)
			r.calls[f] = len(r.levels)
			level.merge(s.usage)
			r.print, r.traits, r.globals = r.print+v.print(f), r.traits|f.Traits, r.globals || s.globals
			if s.changed {
				r.changed.merge(s.usage)
				r.toChange = min(r.toChange, len(r.levels))
			}
			r.include(v.calleesOf(f)...)
			for _, name := range s.invoked {
				invoked[name] = true
			}
			boxed = append(boxed, s.boxed...)
			done++
		}
		// The call graph stops at the package, so a method of a boxed value goes by its name.
		boxed = slices.DeleteFunc(boxed, func(g *model.Func) bool {
			if invoked[g.Ident] {
				r.include(g)
			}
			return r.has[g]
		})
		r.merge(level)
		r.levels = append(r.levels, level)
	}
	if r.globals && root != v.Init {
		r.print += v.reach(v.Init).print
	}
	return r
}

func (r *reach) include(funcs ...*model.Func) {
	for _, f := range funcs {
		if !r.has[f] {
			r.has[f], r.funcs = true, append(r.funcs, f)
		}
	}
}

// toConflict returns the number of calls to the nearest function that conflicts with u.
func (r *reach) toConflict(u usage) int {
	for calls, level := range r.levels {
		if level.meets(u) || u.meets(level) {
			return calls
		}
	}
	return far
}

// memoryUse says what an instruction does to the memory that its first argument refers to.
func memoryUse(in *model.Instr) (reads, writes bool) {
	switch prim := in.Prim(); {
	case prim.IsAtomic():
		return prim != model.AtomicStore, prim.IsAtomicWrite()
	case prim == model.Append, prim == model.CopySlice, prim == model.Delete, prim == model.Clear:
		return true, true
	case prim == model.Len, in.Op == model.OpLookup, in.Op == model.OpRange:
		return in.Args[0].Type.Kind == model.Map, false
	case in.Op == model.OpCall && in.Callee != nil && strings.HasPrefix(in.Callee.Name, "(*sync.Map)."):
		return true, true
	}
	return in.Op == model.OpLoad, in.Op == model.OpStore || in.Op == model.OpMapUpdate
}

// isPrivate reports whether addr is in a local variable that no other goroutine can
// come by, or in the array of a variadic call of a function like fmt.Println.
func isPrivate(addr *model.Value) bool {
	for in := addr.Def; in != nil && (in.Op == model.OpFieldAddr || in.Op == model.OpIndexAddr); in = addr.Def {
		addr = in.Args[0]
	}
	return addr.DefinedBy(model.OpAlloc) != nil && staysLocal(addr)
}

func staysLocal(addr *model.Value) bool {
	return !slices.ContainsFunc(addr.Uses(), func(in *model.Instr) bool {
		switch in.Op {
		case model.OpLoad:
			return false
		case model.OpStore:
			return in.Args[1] == addr
		case model.OpFieldAddr, model.OpIndexAddr, model.OpSlice:
			return !staysLocal(in.Dst)
		case model.OpCall:
			return in.Prim() != model.Format && (in.Prim() != model.Append || in.Args[0] == addr)
		}
		return true
	})
}

func isCode(f *model.Func) bool { return f != nil && f.Prim == model.NoPrim && f.Body() != nil }

// calleesOf lists the functions with bodies that f calls or makes values of.
func (v *version) calleesOf(f *model.Func) []*model.Func {
	list, ok := v.callees[f]
	if ok {
		return list
	}
	add := func(funcs ...*model.Func) {
		for _, g := range funcs {
			if isCode(g) && !slices.Contains(list, g) {
				list = append(list, g)
			}
		}
	}
	for in := range f.Body().Instrs() {
		add(in.Callee)
		for arg := range in.Operands() {
			add(arg.Func)
		}
		add(v.targets(in)...)
	}
	v.callees[f] = list
	return list
}

// targets lists what in may call, if it is a dynamic call in the package.
func (v *version) targets(in *model.Instr) (list []*model.Func) {
	if in.IsDynamic() && in.Func().Is(model.Local) {
		list, _ = share.For(v.Program, in.Func()).Callees(in)
	}
	return list
}
