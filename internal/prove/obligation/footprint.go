package obligation

import (
	"maps"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/stdlib"
)

// This file is about the memory that a call may change when it is not entered. A call that
// does not synchronise shows its caller no writes but its own, since there is no data race.

// writeThrough forgets what a function of the standard library may write through its arguments.
// The functions that it calls back are checked apart.
func (un *unseenCode) writeThrough(s *state, fn *model.Func, c call) {
	for i, arg := range c.args {
		t := opaqueType
		if !c.indirect && len(c.in.Args) == len(c.args) {
			t = c.in.Args[i].Type
		}
		elements, isSpan := arg.(span)
		_, isNumber := arg.(smt.Term)
		switch {
		case isNumber, t.IsScalar(), t.Kind == model.Signature, isSpan && elements.array == nil:
		case isSpan && t.Kind == model.Slice && t.Elem.IsScalar():
			un.containers.overwrite(s, elements, span{})
		case fn.Pkg == "time" && eachPart(arg, func(value) {}) == nil:
		case fn.Recv != nil && i == 0 && t.Deref().Kind == model.Struct:
			un.memory.drop(s, un.mayBeLibraryState)
		default:
			un.memory.forget(s)
		}
	}
}

// mayBeLibraryState reports whether the methods of a library's struct may write to l: it is a
// field of such a struct, or an element of a slice that one was made from or has handed out.
func (un *unseenCode) mayBeLibraryState(l *loc) bool {
	isForeign := l.class != "" && l.class != layoutClass && !un.written.u.Declares(l.class)
	return isForeign && !strings.HasPrefix(l.class, listPackage) || isByte(l) || mayBeElement(l)
}

// isByte reports whether any output may change l, as a bytes.Buffer writes to the slice that it was made from.
func isByte(l *loc) bool { return l.typ.Bits == 8 && l.typ.Unsigned }

func mayBeElement(l *loc) bool {
	if l.parent == nil {
		return l.owner == nil && l.class == ""
	}
	return l.parent.typ.Kind != model.Struct && l.parent.typ.Kind != model.Map
}

// A footprint is all that a call may write, given that it does not synchronise.
type footprint struct {
	*classes
	runs []*model.Func
}

// footprintOf returns the footprint of a call with the effect e, if it has one.
func (c *classes) footprintOf(e *effect.Effect) (footprint, bool) {
	isOpaque := func(fn *model.Func) bool {
		for in := range fn.Body().Instrs() {
			if in.Callee != nil && stdlib.Synchronises(in.Callee) {
				return true
			}
		}
		return fn.Body() == nil || !c.share.Covers(fn)
	}
	return footprint{c, e.Runs}, e.Only(prompt&^model.Atomics|model.Loops) && !slices.ContainsFunc(e.Runs, isOpaque)
}

// covers reports whether the call may write to l.
func (f footprint) covers(l *loc) bool {
	writes, ok := f.writesToLoc(l)
	return !ok || slices.ContainsFunc(writes, f.includes)
}

// writesToLoc returns the instructions that may change l once other code can see it, if those are known.
func (c *classes) writesToLoc(l *loc) (writes []*model.Instr, ok bool) {
	if l.class == layoutClass {
		return slices.Collect(maps.Keys(c.insertions())), true
	}
	places, ok := c.placesOf(l)
	if !ok {
		return nil, false
	}
	for _, x := range places.Accesses(share.Write) {
		if isLate(x) {
			writes = append(writes, x.Instr)
		}
	}
	return writes, true
}

// includes reports whether the call may run in. An effect does not list the library's functions.
func (f footprint) includes(in *model.Instr) bool {
	return stdlib.HasBodies(in.Func().Pkg) || slices.Contains(f.runs, in.Func())
}

// forgetWrites drops what the callee, or another goroutine that it deals with, may have written.
func (a *application) forgetWrites(s *state) {
	f, ok := a.prover.classes.footprintOf(a.prover.effects.Func(a.callee.fn))
	if !ok || a.unseen {
		a.memory.forget(s)
		a.containers.disturbMaps(s)
		return
	}
	a.memory.drop(s, f.covers)
	a.containers.disturb(s, func(r mapRange) bool {
		length := a.containers.mapLen(r.over)
		return length.changeable() && r.over.isExposed() && f.covers(length)
	})
}
