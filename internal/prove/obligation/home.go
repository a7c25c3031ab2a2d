package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// A homes checks that channels with invariants, and functions with contracts, go only
// where those are still known. It is the observer of the memory.
type homes struct {
	journal   *journal
	levels    *levels
	protocols *protocols
	classes   *classes
	written   *directives
	coverage  *coverage
}

// checkLoose checks a function that has been handed to code which will not check its calls.
func (hs *homes) checkLoose(s *state, fn *model.Func) {
	if fn.Is(model.Synthetic) && !hs.written.isModular(fn) {
		return // a wrapper becomes a root of its own
	}
	k := hs.written.contractOf(fn)
	for _, d := range slices.Concat(k.requires, k.ensures) {
		if d.Word == spec.Requires && d.Expr.Op != spec.Terminates || d.Expr.Sort == spec.Resource && d.Word == spec.Ensures {
			hs.journal.fail(s.fault("%s is used as a value here, so its calls cannot be checked", fn), hs.levels.promise(d))
		}
	}
}

// checkBox checks an interface value through which other packages could call a method
// with a contract, unawares. The package's own calls are checked where they are made.
func (hs *homes) checkBox(s *state, in *model.Instr) {
	declared := in.Dst.Type.Methods()
	if len(hs.written.contracts) == 0 || len(declared) == 0 && isVariadicArgument(in.Dst) {
		return
	}
	for _, m := range methodsOf(in.Args[0].Type) {
		fn, abstract := unwrapped(m.fn), declared[m.fn.Ident]
		shown := len(declared) == 0 || abstract != nil && !hs.written.isModular(abstract)
		if shown && !fn.Is(model.Abstract) && fn.Is(model.Exported) && hs.written.isModular(fn) && hs.classes.share.IsHandedOut(in) {
			hs.checkLoose(s, fn)
		}
	}
}

// isVariadicArgument reports whether v only goes into the slice of a call, as for a logger.
func isVariadicArgument(v *model.Value) bool {
	return !slices.ContainsFunc(v.Uses(), func(use *model.Instr) bool {
		element := use.Op == model.OpStore && use.Args[0].DefinedBy(model.OpIndexAddr) != nil
		return !element || use.Args[0].Def.Args[0].DefinedBy(model.OpAlloc) == nil
	})
}

// escapedCode records the functions in v that can now be called without a check. Where
// the package itself calls them, package share tells the target.
func (hs *homes) escapedCode(s *state, v value) {
	switch v := v.(type) {
	case closure:
		// No function passes unchecked, even if nothing calls it yet.
		if hs.classes.hasUnseenCallers(v.fn) || len(hs.classes.share.Callers(v.fn)) == 0 {
			hs.coverage.loose[v.fn] = true
			hs.checkLoose(s, v.fn)
		}
	case box:
		for _, m := range methodsOf(v.typ) {
			if m.fn.Is(model.Local|model.Synthetic) && hs.classes.hasUnseenCallers(m.fn) {
				hs.coverage.loose[m.fn] = true
			}
		}
	}
}

// checkHome checks that a channel has the invariant of the place that it goes to.
func (hs *homes) checkHome(s *state, v value, t *model.Type, class string) {
	r, ok := v.(ref)
	if !ok || r.to == nil || t.Kind != model.Chan {
		return
	}
	for _, d := range hs.written.invariantFor(t, class) {
		if !slices.Contains(hs.protocols.channelAt(r.to).invariant, d) {
			hs.journal.fail(s.fault("%s was not made with this invariant, so its senders need not keep it", r.to), hs.levels.promise(d))
		}
	}
}

func (hs *homes) stored(s *state, l *loc, v value) {
	hs.checkHome(s, v, l.typ, l.class)
	if d := l.sentUnder; d != nil {
		hs.journal.fail(s.fault("%s changes %s after sending it, and the receiver may rely on the old value", s.who(), l), hs.levels.promise(d))
	}
}

// checkUnentered checks the arguments of a call whose stores the run will not see.
func (hs *homes) checkUnentered(s *state, fn *model.Func, v value) {
	l := eachPart(v, func(part value) { hs.checkUnentered(s, fn, part) })
	if l == nil {
		return
	}
	if d := l.sentUnder; d != nil && hs.mayChange(l) {
		f := s.fault("%s hands %s to %s after sending it, and the receiver may rely on its value", s.who(), l, fn)
		hs.journal.fail(f, hs.levels.promise(d))
	}
	for _, part := range l.sortedParts() {
		hs.checkUnentered(s, fn, ref{part})
	}
}

func (hs *homes) mayChange(l *loc) bool {
	return l.class == "" || hs.classes.constancyOf(l.class, l.typ) != keeps
}

func (hs *homes) checkConversion(s *state, v value, t *model.Type) {
	hs.checkHome(s, v, t, "")
	if r, ok := v.(ref); ok && r.to != nil && r.to.typ.Kind == model.Chan && len(hs.written.channels) > 0 {
		c := hs.protocols.channelAt(r.to)
		c.stripped = c.stripped || slices.ContainsFunc(c.invariant, func(d *unit.Directive) bool { return d.Site == spec.OnType && d.Class != t.Origin })
	}
}

// checkIndirect checks that the run knows which field l is, if in may reach one with an invariant.
func (hs *homes) checkIndirect(s *state, in *model.Instr, l *loc) {
	for _, d := range hs.classes.indirect[in] {
		if l.owner == nil && l.class != d.Class && hs.classes.mayAlias(l.class, d.Class) {
			hs.journal.fail(s.fault("%s may use the field by another name, which does not show its invariant", s.who()), hs.levels.promise(d))
		}
	}
}

// escapedObject checks that code which is checked apart, and finds l in home or as a
// bare value, will know its invariant.
func (hs *homes) escapedObject(s *state, l, home *loc) {
	if !l.isChannel() || len(hs.written.channels)+len(hs.written.makes) == 0 {
		return
	}
	for _, d := range hs.protocols.channelAt(l).invariant {
		shown := d.Site == spec.OnType && !l.channel.stripped
		if home != nil && home.typ.Kind == model.Chan {
			shown = slices.Contains(hs.written.invariantFor(home.typ, home.class), d)
		}
		if !shown {
			hs.journal.fail(s.fault("%s is handed to code that cannot tell its invariant from its type or field", l), hs.levels.promise(d))
		}
	}
}
