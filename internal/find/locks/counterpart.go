package locks

import (
	"slices"

	"github.com/concvet/concvet/internal/find/waitgraph"
	"github.com/concvet/concvet/internal/model"
)

// This file finds the locks that stand in the way of whoever is to end a wait for an event.

// A debt is a lock that the counterpart of a wait needs first.
type debt struct {
	lock Lock
	edge *waitgraph.Edge
}

// debts returns the locks for which whoever owes the event x may have to wait first.
func (a *analysis) debts(x Lock) []debt {
	ends := a.endpointsOf(x)
	closed := slices.ContainsFunc(ends.list, func(e endpoint) bool { return e.in.Prim() == model.Close })
	switch {
	case x.Event == done:
		// Any one goroutine of the group can hold up the wait. But one that is done twice
		// serves two waits, and it is not known which is which.
		return a.neededBeforeAny(x, without(ends.list, func(e endpoint) bool { return followsAnother(e, ends.list) }))
	case len(ends.list) == 0 || ends.open || ends.buffered && (x.Event == receiver || !closed):
		return nil
	case x.Event == signal && a.lockOfCond(x.Class) == "":
		return nil
	case x.Event != signal && a.inOneGoroutine(ends.list):
		return a.neededBeforeAny(x, ends.list)
	case closed:
		return nil // the wait may come only once the channel is closed
	}
	return a.heldAtAll(x, ends.list)
}

func followsAnother(e endpoint, ends []endpoint) bool {
	precedes := func(other endpoint) bool { return runsBefore(other.in, e.in) }
	return e.in.Prim() == model.WaitGroupDone && slices.ContainsFunc(ends, precedes)
}

// inOneGoroutine reports whether one function has all the endpoints, and one goroutine runs it.
func (a *analysis) inOneGoroutine(ends []endpoint) bool {
	f := ends[0].statement().Func()
	return all(ends, func(e endpoint) bool { return e.statement().Func() == f }) && a.context(f).goroutine != ""
}

// neededBeforeAny returns the locks that a goroutine may wait for on its way to one of the endpoints.
func (a *analysis) neededBeforeAny(x Lock, ends []endpoint) (debts []debt) {
	for _, e := range ends {
		at := e.statement()
		list := debtList{scope: a.newScope(at.Func()), callees: callees{a: a}, event: x, end: e}
		if e.in.Prim() == model.WaitGroupGo {
			list.addTask(at)
		} else if a.isGoroutine(at.Func(), 2) {
			list.addCallsBefore(at)
		}
		debts = append(debts, list.debts...)
	}
	return debts
}

// A debtList gathers the locks that a goroutine may wait for on its way to one endpoint.
type debtList struct {
	scope   *scope
	callees callees
	event   Lock
	end     endpoint

	object    Lock // of the endpoint, in the terms of scope
	goroutine string
	debts     []debt
}

// addTask adds the waits of the function that at, a call of WaitGroup.Go, starts.
func (dl *debtList) addTask(at *model.Instr) {
	if at != dl.end.in {
		return
	}
	if b, ok := dl.scope.bindValue(at.Args[1], nil); ok {
		dl.object = dl.end.object()
		for _, y := range dl.callees.summary(b.fn).Waits {
			y.Lock = dl.scope.calleeLock(b, y.Lock)
			dl.add(b.fn, y)
		}
	}
}

// addCallsBefore adds the waits of the calls that can run before at.
func (dl *debtList) addCallsBefore(at *model.Instr) {
	sc := dl.scope
	dl.object, dl.goroutine = dl.end.object(), sc.a.context(sc.fn).goroutine
	if at != dl.end.in && at.Fn != nil {
		b, _ := sc.bindCall(at)
		dl.object.Ref = b.term(dl.object.Ref)
	}
	for in := range at.Block.Body.Instrs() {
		if !runsBefore(in, at) {
			continue
		}
		if op := sc.a.lockOp(in); op == model.Lock || op == model.RLock {
			dl.add(sc.fn, sc.waitFor(sc.operand(op, in), in))
		} else if b, ok := sc.bindCall(in); ok && op == model.NoPrim {
			dl.addCallee(in, b)
		}
	}
}

func (dl *debtList) addCallee(in *model.Instr, b binding) {
	eval := evaluator{names: dl.scope.namer}
	for _, y := range dl.callees.summary(b.fn).Waits {
		if _, feasible := eval.translate(&state{}, b, y.When); feasible {
			y.Lock = dl.scope.calleeLock(b, y.Lock)
			y.Trace = joinTraces([]model.Step{{Pos: in.Pos, Text: "calls " + b.fn.Short}}, y.Trace)
			dl.add(dl.scope.fn, y)
		}
	}
}

// add considers the wait y, which f makes.
func (dl *debtList) add(f *model.Func, y wait) {
	isMutex := y.Hole == nil && y.Event == noEvent && !y.Once && y.Class != ""
	if !isMutex || y.isGuessed() || len(y.Trace) > maxGuessedTrace {
		return
	}
	a, l, local := dl.scope.a, y.Lock, dl.event.isLocal()
	if local && dl.end.in.Prim() != model.WaitGroupGo {
		l = a.inParent(dl.scope.fn, a.locals[dl.event.Class].Body.Func, l)
	} else if !local && !akin(dl.object, l) {
		return
	}
	e := debtEdge(dl.event, dl.end, f, dl.scope.end(l), y.Trace)
	if e.Goroutine = dl.goroutine; local || all(dl.debts, func(d debt) bool { return d.edge.To != e.To }) {
		dl.debts = append(dl.debts, debt{l, e})
	}
}

func debtEdge(x Lock, e endpoint, f *model.Func, to waitgraph.End, trace []model.Step) *waitgraph.Edge {
	owes := e.verb + " " + ClassName(x.Class)
	return &waitgraph.Edge{
		From: waitgraph.End{Class: x.Class, Owner: x.Event.direction()}, To: to, Owes: owes, Func: f.Short, Pos: trace[0].Pos,
		Steps: slices.Concat([]model.Step{{Pos: e.pos, Text: "has yet to get to where it " + owes}}, trace),
	}
}

// inParent names the lock l of the literal f as the function parent around it does.
func (a *analysis) inParent(f, parent *model.Func, l Lock) Lock {
	if calls := a.calls(f); len(calls) == 1 && calls[0].Func() == parent {
		sc := a.newScope(parent)
		if b, ok := sc.bindCall(calls[0]); ok {
			return sc.calleeLock(b, l)
		}
	}
	return l.anonymous()
}

// heldAtAll returns the locks that are held at every one of the endpoints.
func (a *analysis) heldAtAll(x Lock, ends []endpoint) (debts []debt) {
	for _, h := range a.heldAt(ends[0]) {
		sameClass := func(g hold) bool { return g.Class == h.Class }
		if all(ends[1:], func(e endpoint) bool { return slices.ContainsFunc(a.heldAt(e), sameClass) }) {
			trace := []model.Step{{Pos: h.At, Text: "waits for " + h.Name + " in " + h.In}}
			debts = append(debts, debt{h.Lock, debtEdge(x, ends[0], ends[0].in.Func(), waitgraph.End{Class: h.Class}, trace)})
		}
	}
	return debts
}

// heldAt returns the exclusive locks of its own object that are held at e.
func (a *analysis) heldAt(e endpoint) []hold {
	out := a.outcomes[e.in.Func()]
	if out == nil {
		return nil
	}
	object := e.object()
	return without(out.heldAt[e.in], func(h hold) bool { return h.Read || h.Class == "" || !akin(object, h.Lock) })
}
