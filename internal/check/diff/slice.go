package diff

import (
	"fmt"
	"maps"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// A touch is what one instruction does to shared data or to something that goroutines wait on.
type touch struct {
	place string // a class, or the type of what has none
	kind  touchKind
	op    model.Op
	prim  model.Prim
}

type touchKind uint8

const (
	reading touchKind = 1 << iota
	writing
	locking
	signalling
)

// A slice holds the places that some code touches, and how.
type slice map[string]touchKind

// conflicts reports whether code that makes the touch t can interfere with s. A lock is
// not enough for that: it matters only through the data that it guards.
func (s slice) conflicts(t touch) bool {
	kinds := s[t.place]
	return t.kind == reading && kinds&writing != 0 || t.kind == writing && kinds != 0 || t.kind == signalling && kinds&signalling != 0
}

// touches lists what f does by itself, other than to fill in the objects that it makes.
func (v *version) touches(f *model.Func) []touch {
	list, known := v.touched[f]
	if known {
		return list
	}
	for in := range f.Body().Instrs() {
		add := func(x *model.Value, kind touchKind) { list = append(list, touch{v.placeOf(x), kind, in.Op, in.Prim()}) }
		switch reads, writes := memoryUse(in); {
		case (reads || writes) && (isPrivate(in.Args[0]) || share.Builds(in)):
		case reads || writes:
			kind := reading
			if writes {
				kind = writing
			}
			add(in.Args[0], kind)
			for _, class := range fieldsOf(in.Args[0].Type.Deref()) {
				list = append(list, touch{v.rename.Replace(class), kind, in.Op, in.Prim()})
			}
		case in.Prim().IsLockOp():
			add(in.Args[0], locking)
		case signals(in):
			add(in.Args[0], signalling)
		}
		for _, c := range in.Cases {
			add(c.Chan, signalling)
		}
		// A callee cannot name the field whose address it is lent.
		if in.IsCall() && in.Prim() == model.NoPrim {
			for _, arg := range in.Args {
				if model.ClassOf(arg) != "" && !isPrivate(arg) && arg.Type.Deref().Kind != model.Struct {
					add(arg, writing)
				}
			}
		}
	}
	v.touched[f] = list
	return list
}

// fieldsOf returns the classes of the fields that are copied with a value of type t.
func fieldsOf(t *model.Type) (classes []string) {
	if t.Kind == model.Struct && !t.Atomic && !isLibrary(t) {
		for _, f := range t.Fields {
			classes = append(append(classes, f.Class), fieldsOf(f.Type)...)
		}
	}
	return classes
}

func signals(in *model.Instr) bool {
	p := in.Prim()
	return in.Op == model.OpSend || in.Op == model.OpRecv || p == model.Close || p == model.OnceDo ||
		model.WaitGroupAdd <= p && p <= model.WaitGroupGo || model.CondWait <= p && p <= model.CondBroadcast
}

// placeOf names what x refers to, alike in both versions.
func (v *version) placeOf(x *model.Value) string {
	if class := model.ClassOf(x); class != "" {
		return v.rename.Replace(class)
	} else if x.Type.Generic { // functions may name their type parameters differently
		return fmt.Sprint(x.Type.Kind, v.rename.Replace(x.Type.Deref().Origin))
	}
	return v.rename.Replace(x.Type.Name)
}

// builds maps each place that f fills in, of a new object or as it initialises the
// package, to a spelling of the values that it puts there.
func (v *version) builds(f *model.Func) map[string]string {
	values := map[string]string{}
	for in := range f.Body().Instrs() {
		if share.Builds(in) && !isPrivate(in.Args[0]) || in.Op == model.OpStore && f == v.Init {
			values[v.placeOf(in.Args[0])] += v.rename.Replace(spellValue(in.Args[1], maxFlow))
		}
	}
	return values
}

func spellValue(x *model.Value, depth int) string {
	in := x.Def
	switch {
	case !x.IsLocal():
		return x.String()
	case in == nil:
		return fmt.Sprint("%", x.Slot)
	case depth == 0:
		return "_"
	}
	text := fmt.Sprint("(", in.Op, in.Tok, model.ClassOf(x))
	if in.Callee != nil {
		text += in.Callee.Name
	}
	for arg := range in.Operands() {
		text += " " + spellValue(arg, depth-1)
	}
	return text + ")"
}

// rebuiltBy returns the places to which f gives other first values than its namesake does.
func (v *version) rebuiltBy(f *model.Func) (places []string) {
	if f.Recv != nil || !v.isEdited(f) {
		return nil
	}
	own, other := v.builds(f), v.twin.builds(v.namesake(f))
	for _, place := range slices.Concat(slices.Collect(maps.Keys(own)), slices.Collect(maps.Keys(other))) {
		if own[place] != other[place] {
			places = append(places, place)
		}
	}
	return places
}

// isAffected reports whether the change bears on what f itself does: f has changed, or it
// uses a field that now starts with another value, or a helper that has changed synchronises
// for it. A constructor that only fills in other values leaves that to those who use them.
func (v *version) isAffected(f *model.Func) bool {
	if affected, known := v.affected[f]; known {
		return affected
	}
	if v.rebuilt == nil {
		v.rebuilt = map[string]bool{}
		for _, g := range append(slices.Clip(v.Funcs), v.Init) {
			for _, place := range v.rebuiltBy(g) {
				v.rebuilt[place] = true
			}
		}
	}
	v.affected[f] = false // for a function that calls itself
	onlyBuilds := len(v.rebuiltBy(f)) > 0 && slices.Equal(v.touches(f), v.twin.touches(v.namesake(f)))
	v.affected[f] = v.summary(f).changed && !onlyBuilds ||
		slices.ContainsFunc(v.touches(f), func(t touch) bool { return v.rebuilt[t.place] }) ||
		slices.ContainsFunc(v.calleesOf(f), func(g *model.Func) bool { return v.synchronisesForCaller(g) && v.isAffected(g) })
	return v.affected[f]
}

// synchronisesForCaller reports whether f locks, unlocks or signals for data that it does not write itself.
func (v *version) synchronisesForCaller(f *model.Func) bool {
	var kinds touchKind
	var locks, unlocks bool
	for _, t := range v.touches(f) {
		kinds |= t.kind
		locks, unlocks = locks || t.kind == locking && !isRelease(t.prim), unlocks || t.kind == locking && isRelease(t.prim)
	}
	return locks != unlocks || kinds&signalling != 0 && len(v.reach(f).writes) == 0
}

// affectedIn lists the affected functions that a call of f may run.
func (v *version) affectedIn(f *model.Func) []*model.Func {
	if f == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(v.reach(f).funcs), func(g *model.Func) bool { return !v.isAffected(g) })
}

// leadsToChange reports whether a call of f may run an affected function.
func (v *version) leadsToChange(f *model.Func) bool {
	leads, known := v.leads[f]
	if !known {
		leads = slices.ContainsFunc(v.reach(f).funcs, v.isAffected)
		v.leads[f] = leads
	}
	return leads
}

// inEither reports whether something holds of f, or of its namesake in the other version.
func (v *version) inEither(f *model.Func, holds func(*version, *model.Func) bool) bool {
	return isCode(f) && (holds(v, f) || isCode(v.namesake(f)) && holds(v.twin, v.namesake(f)))
}

// precedesChange reports whether a call may follow on the block that leads to an affected function in either version.
func (v *version) precedesChange(from *model.Block) bool {
	leads := func(f *model.Func) bool { return v.inEither(f, (*version).leadsToChange) }
	if !leads(from.Body.Func) {
		return false
	}
	callsIt := func(in *model.Instr) bool { return leads(in.Callee) || slices.ContainsFunc(v.targets(in), leads) }
	blocks := []*model.Block{from}
	for i := 0; i < len(blocks); i++ {
		for _, next := range blocks[i].Succs {
			if slices.ContainsFunc(next.Instrs, callsIt) {
				return true
			} else if !slices.Contains(blocks, next) {
				blocks = append(blocks, next)
			}
		}
	}
	return false
}

// sliceOf returns what the affected functions in some calls touch, with their callees, in either version.
func (c *comparison) sliceOf(calls ...twins) slice {
	s := slice{}
	for side, v := range c.versions {
		for _, f := range calls {
			for g := range v.underChange(f[side]) {
				for _, t := range v.touches(g) {
					s[t.place] |= t.kind
				}
			}
		}
	}
	return s
}

// outside returns the fields and package variables that p uses and the change does not,
// and those that nothing writes once p is set up.
func (c *comparison) outside(p *program) map[string]bool {
	inside, used := c.sliceOf(p.entries()...), slice{}
	for side, v := range c.versions {
		for i, f := range p.entries() {
			if f[side] == nil {
				continue
			}
			under := v.underChange(f[side])
			for _, g := range v.reach(f[side]).funcs {
				for _, t := range v.touches(g) {
					used[t.place] |= t.kind
				}
				// An object may be published before it is filled in.
				for place := range v.builds(g) {
					if under[g] {
						inside[place] |= writing
					}
					if under[g] || i < len(p.calls) {
						used[place] |= writing
					}
				}
			}
		}
	}
	places := map[string]bool{}
	for place, kinds := range used {
		places[place] = inside[place] == 0 || kinds&writing == 0
	}
	return places
}

// underChange returns the affected functions that a call of f may run, and all that they call.
func (v *version) underChange(f *model.Func) map[*model.Func]bool {
	funcs := map[*model.Func]bool{}
	for _, g := range v.affectedIn(f) {
		if !funcs[g] {
			maps.Copy(funcs, v.reach(g).has)
		}
	}
	return funcs
}
