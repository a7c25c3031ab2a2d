package locks

import (
	"slices"

	"github.com/concvet/concvet/internal/find/waitgraph"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// This file deals with waits under a lock that only a shutdown is sure to end.

// awaitedCase returns the one case of a blocking select that is no signal, and the classes
// of the others. Until a signal comes, the select is a wait for that case.
func awaitedCase(in *model.Instr) (c model.Case, unless []string, ok bool) {
	var others []model.Case
	for _, c := range in.Cases {
		if class := signalClass(c.Chan); class != "" && c.Send == nil {
			unless = append(unless, class)
		} else {
			others = append(others, c)
		}
	}
	if in.Default || len(others) != 1 {
		return c, nil, false
	}
	return others[0], unless, true
}

// endsOnlyByShutdown reports whether the signals that the stall of f also watches belong to
// the object of its lock, are only ever closed, and not by f.
func (a *analysis) endsOnlyByShutdown(f *model.Func, x stall) bool {
	return all(x.unless, func(class string) bool {
		if share.Owner(class) != share.Owner(x.held.Class) || closes(f, class) {
			return false
		}
		ends := a.endpointsOf(Lock{Class: class, Event: message})
		return !ends.open && all(ends.list, func(e endpoint) bool { return e.in.Prim() == model.Close })
	})
}

// closes reports whether a call of f may close a channel of the class.
func closes(f *model.Func, class string) bool {
	return runs(f, func(in *model.Instr) bool { return closedClass(in) == class })
}

func closedClass(in *model.Instr) string {
	if in.Prim() != model.Close {
		return ""
	}
	return model.ClassOf(source(in.Args[0]))
}

// closerDebt returns the closer that needs the lock of the stall x of f, if only a further
// call by the package's user can end that wait. One who calls the closer makes no more calls.
func (a *analysis) closerDebt(f *model.Func, x stall) (_ debt, ok bool) {
	if x.inPart || x.event.Event != message && x.event.Event != receiver {
		return debt{}, false
	}
	for _, closer := range a.Funcs {
		out := a.outcomes[closer]
		if out == nil || len(out.heldAt) == 0 || closer.Outermost() == f.Outermost() || closer.Is(model.InTest) {
			continue
		}
		for in := range closer.Body().Instrs() {
			class := closedClass(in)
			if class == "" {
				continue
			}
			e := endpoint{in, in.Args[0], in.Pos, "closes"}
			held := a.heldAt(e)
			i := slices.IndexFunc(held, func(h hold) bool { return h.Class == x.held.Class })
			if i >= 0 && a.isLeftToUser(x, class) {
				h := held[i]
				edge := debtEdge(x.event, e, closer, waitgraph.End{Class: h.Class}, h.waitSteps())
				edge.Owes = "closes " + ClassName(class)
				edge.Steps[0].Text = "has yet to get to where it " + edge.Owes
				return debt{lock: h.Lock, edge: edge}, true
			}
		}
	}
	return debt{}, false
}

// isLeftToUser reports whether only the package's user can be the counterpart of x, and
// the close of a channel of the class is what would call their meeting off.
func (a *analysis) isLeftToUser(x stall, closed string) bool {
	ends := a.endpointsOf(x.event)
	others := without(ends.list, func(e endpoint) bool { return closedClass(e.in) == closed })
	isUsers := func(e endpoint) bool {
		f := e.in.Func()
		return f.Parent == nil && f.Is(model.Exported) && len(a.calls(f)) == 0 && a.isOpen(f)
	}
	watches := func(e endpoint) bool { return receivesFrom(e.in.Func(), closed) }
	concerns := x.event.Class == closed || slices.Contains(x.unless, closed) || slices.ContainsFunc(others, watches)
	return !ends.buffered && (len(others) > 0 || ends.open) && all(others, isUsers) && concerns
}

func receivesFrom(f *model.Func, class string) bool {
	for in := range f.Body().Instrs() {
		if slices.ContainsFunc(receivesOf(in), func(r receive) bool { return model.ClassOf(source(r.channel)) == class }) {
			return true
		}
	}
	return false
}

// isOwnChannel reports whether there is one receive, in a call that has made the channel for itself.
func isOwnChannel(ends []endpoint) bool {
	root := model.PathOf(ends[0].subject).Root
	return len(ends) == 1 && (share.IsNew(root) || root.DefinedBy(model.OpMakeChan) != nil)
}

// neededOnLeaving returns the locks that the receiver at e waits for once it has given up
// receiving for a reason of its own, such as its context or a timer.
func (a *analysis) neededOnLeaving(x Lock, e endpoint) []debt {
	leaves := without(receivesOf(e.in), func(r receive) bool { return r.channel == e.subject || a.Declares(slotOf(r.channel)) })
	if len(leaves) == 0 {
		return nil
	}
	list := debtList{scope: a.newScope(e.in.Func()), callees: callees{a: a}, event: x, end: e}
	list.addCalls(func(in *model.Instr) bool {
		isCall := func(other *model.Instr) bool { return other == in }
		receivesAgain := func(other *model.Instr) bool { return other == e.in }
		follows := func(r receive) bool { return r.leadsTo(isCall, receivesAgain, r.isEmptyBranch) }
		return in.Op == model.OpDefer || in.Op == model.OpCall && slices.ContainsFunc(leaves, follows)
	})
	for i := range list.debts {
		d := &list.debts[i]
		d.leaver, d.edge.Owes = e.in.Func(), "has withdrawn "+ClassName(x.Class)+", from which it no longer receives"
		d.edge.Steps[0].Text = "stops receiving from " + ClassName(x.Class)
	}
	return list.debts
}
