package lower

import (
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
	"github.com/concvet/concvet/internal/share"
)

// This file gives the meaning of container/list. While no element is added or moved, Next
// and Prev follow one order of finitely many elements, and each removal of a member leaves
// fewer. Lists are plain memory, so with no data race others can change one only after the
// call has let them in. All that is known of lists is among the facts, and is dropped then.

// listOp executes a method of a list or an element.
func (r *run) listOp(c *call) {
	var result *term
	if c.in.Dst != nil && !c.stays {
		result = r.unknown(c.in.Dst.Type)
	}
	note := func(op symbolic.Op) {
		if result != nil && !r.Access.OverwritesElements() {
			r.facts = r.facts.With(r.tb.Pair(op, c.args[0], result))
		}
	}
	switch c.callee.Ident {
	case "Len":
	case "Front", "Back":
		// The elements of a copy belong to the original, so that Remove leaves them.
		if c.static && !r.mayBeCopy(c.subject()) {
			note(symbolic.Member)
		}
	case "Next":
		note(symbolic.After)
	case "Prev":
		note(symbolic.Before)
	case "Remove":
		if r.facts.Has(symbolic.Member, c.args[0], c.args[1]) {
			r.wearList(r.norm(r.here(), "removals"))
		}
		r.facts = r.facts.Without(func(f *term) bool { return f.Op == symbolic.Member })
	case "Init", "PushFront", "PushBack", "InsertBefore", "InsertAfter", "MoveToFront", "MoveToBack", "MoveBefore", "MoveAfter":
		r.forgetLists()
	default:
		r.forgetLists()
		r.skip(c)
		return
	}
	if r.expectsPanic() {
		r.fork().raise(flow.Panic)
	}
	r.edge.Passed, r.edge.Skipped = append(r.edge.Passed, c.in), append(r.edge.Skipped, c.callee)
	r.publish(c.args...)
	r.finish(c.stays, result)
}

// mayBeCopy reports whether the list that v points to may have been given the value of another.
func (r *run) mayBeCopy(v *model.Value) bool {
	lists := r.Access.Share.At(v)
	for _, path := range lists.Paths() {
		// A client may bring back the struct that it was given by value.
		for _, class := range slices.Backward(path) {
			if fields := r.Access.Share.Class(class); class != access.Element && !fields.IsEmpty() {
				lists = lists.Union(fields)
				break
			}
		}
	}
	// A list points into itself, so even the copy that a constructor returns is no new one.
	if lists.Inherits() || len(lists.Accesses(share.Copy)) > 0 {
		return true
	}
	return slices.ContainsFunc(lists.Accesses(share.Write), func(x share.Access) bool {
		if in := x.Instr; in.Op != model.OpStore {
			return in.Callee == nil || in.Callee.Pkg != access.ListPackage
		}
		v := x.Instr.Args[1]
		return !isScalar(v.Type) && v.Type.Kind != model.Interface && !v.IsZero()
	})
}

// steady returns the fact that no list has grown or been reordered since the norm was reset.
func (r *run) steady(norm int) *term {
	return r.tb.Pair(symbolic.Steady, r.tb.Const(int64(norm), symbolic.Int), r.tb.Zero())
}

// wearList lowers a norm that counts elements, after counting them anew if need be.
func (r *run) wearList(norm int) {
	if !slices.Contains(r.facts, r.steady(norm)) {
		r.reset(norm, ListLength)
		r.facts = r.facts.With(r.steady(norm))
	}
	r.lower(norm)
}

// walkList notes that the element v of a loop goes from old to next. Both are nil at its start.
func (r *run) walkList(v *model.Value, old, next *term) {
	for _, way := range []symbolic.Op{symbolic.After, symbolic.Before} {
		norm := r.variableNorm(v, "elements"+string('a'+rune(way)))
		if r.facts.Has(way, old, next) {
			r.wearList(norm)
		} else {
			r.facts = r.facts.Without(func(f *term) bool { return f == r.steady(norm) })
		}
	}
}

func isElement(v *model.Value) bool { return v.Type.Elem.Origin == access.ListPackage+".Element" }

func isAboutLists(f *term) bool { return symbolic.Member <= f.Op && f.Op <= symbolic.Steady }

func (r *run) forgetLists() {
	r.facts, r.listsOffered = r.facts.Without(isAboutLists), false
}
