package locks

import (
	"slices"

	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/find/waitgraph"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// This file finds the locks that stand in the way of whoever is to end a wait for an event.

// A debt is a lock that the counterpart of a wait needs first.
type debt struct {
	lock Lock
	edge *waitgraph.Edge

	ofOwner bool        // the lock is not in the event's object, but may be in one of which that is a part
	isLoose bool        // the counterpart was handed what it closes or sends on, so any object may have that
	leaver  *model.Func // if set, the counterpart needs the lock as it leaves this function
}

// holdsUp reports whether d concerns the objects of the stall x.
func (d debt) holdsUp(x stall) bool {
	switch {
	case d.leaver != nil && slices.ContainsFunc(x.unless, func(class string) bool { return closes(d.leaver, class) }):
		return false
	case x.event.isLocal():
		return d.lock.is(x.held) // the goroutines of a local variable name their locks as its function does
	case x.inPart:
		return d.ofOwner && d.lock.Class == x.held.Class
	}
	return !d.ofOwner || d.isLoose && d.lock.Class == x.held.Class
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
	case x.Event == receiver && isOwnChannel(ends.list) && !a.inOneGoroutine(ends.list):
		return a.neededOnLeaving(x, ends.list[0])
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
			list.goroutine = a.context(at.Func()).goroutine
			list.addCalls(func(in *model.Instr) bool { return runsBefore(in, at) && !a.enrols(in, x) })
		}
		debts = append(debts, list.debts...)
	}
	return debts
}

// enrols reports whether the call in puts the object of the event x into a map or a list,
// itself or under the lock that it takes. Until then, nobody finds that object to wait for it.
func (a *analysis) enrols(in *model.Instr, x Lock) bool {
	owner := share.Owner(x.Class)
	isObject := func(v *model.Value) bool { return v.Type.Kind == model.Pointer && v.Type.Elem.Origin == owner }
	files := func(in *model.Instr) bool {
		isElement := in.Op == model.OpStore && in.Args[0].DefinedBy(model.OpIndexAddr) != nil
		return (in.Op == model.OpMapUpdate || isElement) && slices.ContainsFunc(in.Args[1:], isObject)
	}
	switch {
	case in.Op == model.OpDefer || in.Block.Index > 0 || in.Block.InLoop():
		return false
	case a.lockOp(in) == model.NoPrim:
		return slices.ContainsFunc(in.Args, isObject) && runs(in.Callee, files)
	}
	section := in.Block.Instrs[in.Seq+1:]
	end := slices.IndexFunc(section, func(next *model.Instr) bool { return files(next) || a.lockOp(next) != model.NoPrim })
	return end >= 0 && files(section[end])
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

// addCalls adds the waits of those calls of the endpoint's function that are chosen.
func (dl *debtList) addCalls(chosen func(*model.Instr) bool) {
	sc := dl.scope
	dl.object = sc.objectOfEndpoint(dl.end)
	for in := range sc.fn.Body().Instrs() {
		if !in.IsCall() || !chosen(in) {
			continue
		}
		op := sc.a.lockOp(in)
		switch b, isBound := sc.bindCall(in); {
		case op == model.Lock || op == model.RLock:
			dl.add(sc.fn, sc.waitFor(sc.operand(op, in), in))
		case op != model.NoPrim:
		case isBound:
			dl.addCallee(in, b)
		default:
			dl.add(sc.fn, wait{Hole: sc.holeAt(in), Trace: []model.Step{{Pos: in.Pos}}})
		}
	}
}

// addWired adds the locks of an owner that the code which it has put into the hole y takes.
func (dl *debtList) addWired(f *model.Func, y wait) {
	if y.Hole.Slot == "" || dl.event.isLocal() {
		return
	}
	for _, w := range dl.scope.a.wiring().wires[y.Hole.Slot] {
		if b := w.bind(y.Hole, term.Unnamed); b.fn != nil {
			dl.addOwnersLocks(f, w.owner.Deref().Origin, b.fn, y.Trace, 0)
		}
	}
}

// addOwnersLocks adds the locks of the type owner that target takes. The trace leads from f
// to the call of target, with so many guesses.
func (dl *debtList) addOwnersLocks(f *model.Func, owner string, target *model.Func, trace []model.Step, guesses int) {
	trace = slices.Clone(trace)
	trace[len(trace)-1].Text = "calls " + target.Short
	for _, y := range dl.callees.summary(target).Waits {
		y.Trace = joinTraces(trace, y.Trace)
		if y.Hole == nil && y.isMutex() && share.Owner(y.Class) == owner {
			dl.addDebt(f, y, true)
		} else if y.Hole != nil && y.Hole.isLocal() && guesses < maxGuesses {
			targets := dl.scope.a.targets(y.Hole)
			for _, next := range targets[:min(len(targets), maxTargets)] {
				dl.addOwnersLocks(f, owner, next, y.Trace, guesses+1)
			}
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
	if y.Hole != nil {
		dl.addWired(f, y)
	}
	if !y.isMutex() || y.isGuessed() || len(y.Trace) > maxGuessedTrace {
		return
	}
	switch a := dl.scope.a; {
	case dl.event.isLocal() && dl.end.in.Prim() != model.WaitGroupGo:
		y.Lock = a.inParent(dl.scope.fn, a.locals[dl.event.Class].Body.Func, y.Lock)
		dl.addDebt(f, y, false)
	case dl.event.isLocal() || akin(dl.object, y.Lock):
		dl.addDebt(f, y, false)
	case y.Back == alwaysBack || y.Ref.Root().Op() == term.OpParam && y.Ref.Loads() == 0:
		dl.addDebt(f, y, true)
	}
}

func (dl *debtList) addDebt(f *model.Func, y wait, ofOwner bool) {
	e := debtEdge(dl.event, dl.end, f, dl.scope.end(y.Lock), y.Trace)
	isNew := all(dl.debts, func(d debt) bool { return d.edge.To != e.To || d.ofOwner != ofOwner })
	if e.Goroutine = dl.goroutine; dl.event.isLocal() || isNew {
		isLoose := dl.object.Ref.Fields() == 0 && dl.event.Event != receiver
		dl.debts = append(dl.debts, debt{lock: y.Lock, edge: e, ofOwner: ofOwner, isLoose: isLoose})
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
			edge := debtEdge(x, ends[0], ends[0].in.Func(), waitgraph.End{Class: h.Class}, h.waitSteps())
			debts = append(debts, debt{lock: h.Lock, edge: edge})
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
