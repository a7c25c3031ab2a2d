package hang

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// This file says what code that no scenario runs can do with a value.

const (
	maxNesting = 3 // structs into which expose looks
	maxCallees = 3 // of a dynamic call that count as run by its function
)

// share returns who can touch what in the package, tests apart. The first call analyses
// the whole package.
func (f *finder) share() *share.Info { return share.Of(f.prog) }

// entries returns the methods that users of a type call: the exported ones, and those that
// start or end it and that other code of the package calls. What these and the constructor do
// to a value, directly or not, the scenarios can do too.
func (f *finder) entries(named *model.Named, construct *model.Func) []*model.Func {
	methods := methodsOf(named)
	entries := slices.DeleteFunc(slices.Clone(methods), func(method *model.Func) bool { return !method.Is(model.Exported) })
	own := slices.DeleteFunc(methods, func(method *model.Func) bool { return !isLifeCycle(method) })
	if len(own) == 0 {
		return entries
	}
	inside := f.reachable(append(slices.Clip(entries), construct))
	for _, method := range own {
		if !inside[method] && f.usedOutside(method, inside) {
			entries = append(entries, method)
		}
	}
	return entries
}

// isLifeCycle reports whether an unexported method does so little besides starting or ending
// its value that other code of the package can be expected to call it as a user would.
func isLifeCycle(method *model.Func) bool {
	if method.Is(model.Exported) || takesWork(method) || returnsData(method) {
		return false
	}
	return mayEnd(method) || has(method, 0, func(in *model.Instr) bool {
		return in.Op == model.OpGo || in.Op == model.OpSelect && loopAround(in) != nil
	})
}

// reachable returns the roots and the package's functions that they mention or may call, directly or not.
func (f *finder) reachable(roots []*model.Func) map[*model.Func]bool {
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
			for _, callee := range f.callees(in) {
				add(callee)
			}
			for v := range in.Operands() {
				add(v.Func)
			}
		}
	}
	return seen
}

// callees returns the function that in names or, for a call through an interface or a
// function value, the few that it can run.
func (f *finder) callees(in *model.Instr) []*model.Func {
	if in.IsDynamic() && !in.Func().Is(model.InTest) {
		if all, _ := f.share().Callees(in); len(all) <= maxCallees {
			return all
		}
		return nil
	}
	if in.Callee == nil {
		return nil
	}
	return []*model.Func{in.Callee}
}

// usedOutside reports whether code of the package other than that inside may call method.
func (f *finder) usedOutside(method *model.Func, inside map[*model.Func]bool) bool {
	return slices.ContainsFunc(f.share().Callers(method), func(c share.Call) bool {
		return !inside[c.Instr.Func()] || !inside[method]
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
		visible := public && (promotes || field.Exported && !f.isResult(field))
		use := f.usesOutside(field, inside)
		if (use&sets != 0 || visible && !promotes) && s.Load(addr).IsZero() && !machine.HoldsSync(field.Type) {
			s.Store(addr, s.Unknown())
		}
		switch {
		case use&anything != 0 || use&^sets == receives|feeds || visible && !promotes && !field.Type.RecvOnly:
			s.Escape(addr)
		case use&feeds != 0:
			s.FeedOutside(s.Load(addr))
		case use&receives != 0 || visible && field.Type.RecvOnly:
			s.EscapeAs(s.Load(addr), &model.Type{Kind: model.Chan, RecvOnly: true})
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

// isResult reports whether the package fills in an exported field once the value is in use,
// with something other than a default for what the user has left out. Users only read such a
// field. It must hold another package's data, through which they can release no goroutine here.
func (f *finder) isResult(field model.Field) bool {
	t := field.Type.Deref()
	if t.Kind != model.Struct || f.prog.Declares(t.Origin) || machine.HoldsSync(t) {
		return false
	}
	return slices.ContainsFunc(f.share().Class(field.Class).Stores(), func(x share.Access) bool {
		return !share.Builds(x.Instr) && x.Instr.Func().Has(model.Signals) && !isDefault(x.Instr)
	})
}

// isDefault reports whether a store is all the difference that a test of the same field makes.
func isDefault(store *model.Instr) bool {
	preds, succs := store.Block.Preds, store.Block.Succs
	if len(preds) != 1 || len(succs) != 1 || !slices.Contains(preds[0].Succs, succs[0]) {
		return false
	}
	test := preds[0].Last().Args[0].DefinedBy(model.OpBinary)
	if test == nil || !test.Args[1].IsZero() {
		return false
	}
	load := test.Args[0].DefinedBy(model.OpLoad)
	return load != nil && model.ClassOf(load.Args[0]) == model.ClassOf(store.Args[0])
}

// A fieldUse is a set of things that code does with a field.
type fieldUse uint8

const (
	sets     fieldUse = 1 << iota
	receives          // from the channel in it
	feeds             // it sends on that channel
	anything          // it may change it at any time, or use what it holds in any way
)

// usesOutside returns what code of the package other than that inside does with a field.
// What such code builds is another value.
func (f *finder) usesOutside(field model.Field, inside map[*model.Func]bool) (use fieldUse) {
	for _, x := range f.share().Class(field.Class).Mentions() {
		switch in := x.Instr; {
		case x.Extent != share.Exact || inside[in.Func()] || share.Builds(in):
		case in.Op == model.OpLoad && field.Type.Kind == model.Chan:
			use |= channelUse(in.Dst)
		case in.Op == model.OpLoad, in.Prim() == model.AtomicLoad:
			if field.Type.Kind > model.String && !f.onlySelects(in.Dst) {
				use |= anything
			}
		case in.Op == model.OpStore && !in.Func().Has(model.Synchronises):
			use |= sets // as an option does, before the value is in use
		default:
			use |= sets | anything
		}
	}
	return use
}

// onlySelects reports whether p points to a struct of the package, and serves only to reach
// its fields. The use of each of those is judged by itself.
func (f *finder) onlySelects(p *model.Value) bool {
	return p != nil && f.prog.Declares(p.Type.Deref().Origin) && !slices.ContainsFunc(p.Uses(), func(in *model.Instr) bool {
		return in.Op != model.OpFieldAddr && in.Op != model.OpBinary
	})
}

func channelUse(c *model.Value) (use fieldUse) {
	for _, in := range c.Uses() {
		isRead := !slices.ContainsFunc(in.Cases, func(k model.Case) bool { return k.Send == c || k.Send != nil && k.Chan == c })
		switch {
		case in.Op == model.OpBinary, in.Prim() == model.Len, in.Prim() == model.Cap:
		case in.Op == model.OpRecv, in.Op == model.OpSelect && isRead, in.Op == model.OpCopy && in.Dst.Type.RecvOnly:
			use |= receives
		case in.Op == model.OpSend && in.Args[1] != c, in.Op == model.OpSelect && onlySendsOn(in, c):
			use |= feeds
		default:
			use |= anything
		}
	}
	return use
}

func onlySendsOn(sel *model.Instr, c *model.Value) bool {
	return !slices.ContainsFunc(sel.Cases, func(k model.Case) bool { return k.Send == c || k.Send == nil && k.Chan == c })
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
