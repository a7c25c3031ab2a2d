package locks

import (
	"go/token"
	"iter"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/find/waitgraph"
	"github.com/concvet/concvet/internal/model"
)

// This file finds the operations that can end a wait for an event, and the locks that
// stand in their way.

// A debt is a lock that the counterpart of a wait needs first.
type debt struct {
	lock Lock
	edge *waitgraph.Edge
}

// A use is an operation on a channel, wait group or condition.
type use struct {
	in      *model.Instr
	subject *model.Value
	pos     model.Pos
	ends    event  // the waits that it can end
	verb    string // "closes"
}

// A census lists the uses of one channel, wait group or condition.
type census struct {
	uses     []use
	escapes  bool // there may be others
	buffered bool
	seen     map[*model.Value]bool
}

func (a *analysis) census(class string) *census {
	c := &census{seen: map[*model.Value]bool{}}
	if v := a.locals[class]; v != nil {
		c.value(v)
		return c
	}
	c.escapes = !a.Declares(class) || token.IsExported(class[strings.LastIndexByte(class, '.')+1:])
	for _, in := range a.Index().Accesses[class] {
		for v := range in.Operands() {
			if !in.Func().Is(model.InTest) && model.ClassOf(v) == class {
				c.use(in, v)
			}
		}
	}
	return c
}

func (c *census) value(v *model.Value) {
	if c.seen[v] {
		return
	}
	c.seen[v] = true
	if made := v.DefinedBy(model.OpMakeChan); made != nil && !made.Args[0].IsZero() {
		c.buffered = true
	}
	for _, in := range v.Uses() {
		c.use(in, v)
	}
}

var verbs = map[model.Prim]use{
	model.Close:         {ends: message, verb: "closes"},
	model.WaitGroupDone: {ends: done, verb: "calls Done on"},
	model.WaitGroupGo:   {ends: done, verb: "returns to"},
	model.CondSignal:    {ends: signal, verb: "signals"},
	model.CondBroadcast: {ends: signal, verb: "signals"},
}

func (c *census) use(in *model.Instr, v *model.Value) {
	add := func(pos model.Pos, ends event, verb string) { c.uses = append(c.uses, use{in, v, pos, ends, verb}) }
	switch {
	case in.Op == model.OpLoad || in.Op == model.OpCopy:
		c.value(in.Dst)
	case in.Op == model.OpStore && in.Args[0] == v:
		switch stored := model.Unwrap(in.Args[1]); {
		case stored.DefinedBy(model.OpMakeChan) != nil && len(stored.Uses()) == 1:
			c.buffered = c.buffered || !stored.Def.Args[0].IsZero()
		case !stored.IsZero() && (stored.Def == nil || stored.Def.Prim() != model.NewCond):
			c.escapes = true
		}
	case in.Op == model.OpClosure && in.Callee.Body() != nil:
		c.value(in.Callee.Body().Free[slices.Index(in.Args, v)])
	case in.Op == model.OpSend && in.Args[0] == v:
		add(in.Pos, message, "sends on")
	case in.Op == model.OpRecv:
		add(in.Pos, receiver, "receives from")
	case in.Op == model.OpSelect:
		for _, k := range in.Cases {
			if c.escapes = c.escapes || k.Send == v; k.Chan == v && k.Send != nil {
				add(k.Pos, message, "sends on")
			} else if k.Chan == v {
				add(k.Pos, receiver, "receives from")
			}
		}
	case in.Prim() != model.NoPrim:
		if u, ok := verbs[in.Prim()]; ok {
			add(in.Pos, u.ends, u.verb)
		}
	case in.Op != model.OpBinary:
		c.escapes = true
	}
}

// debts returns the locks for which whoever owes the event x may have to wait first.
func (a *analysis) debts(x Lock, contexts map[*model.Func]*callContext) (debts []debt) {
	c := a.census(x.Class)
	uses := slices.DeleteFunc(c.uses, func(u use) bool { return u.ends != x.Event })
	if x.Event == done {
		// Any one goroutine of the group can hold up the wait.
		for _, u := range uses {
			// A goroutine that is done twice serves two waits, and it is not known which is which.
			if !slices.ContainsFunc(uses, func(v use) bool { return v.in.Func() == u.in.Func() && inSequence(u.in, v.in) }) {
				debts = append(debts, a.neededBefore(x, u, contexts)...)
			}
		}
		return debts
	}
	closed := slices.ContainsFunc(uses, func(u use) bool { return u.in.Prim() == model.Close })
	if len(uses) == 0 || c.escapes || c.buffered && (x.Event == receiver || !closed) || x.Event == signal && a.lockOfCond(x.Class) == "" {
		return nil
	}
	first, _ := deferrer(uses[0].in)
	alone := !slices.ContainsFunc(uses, func(u use) bool {
		at, _ := deferrer(u.in)
		return at.Func() != first.Func()
	})
	if alone && x.Event != signal && a.context(first.Func(), contexts).goroutine != "" {
		for _, u := range uses {
			debts = append(debts, a.neededBefore(x, u, contexts)...)
		}
		return debts
	}
	if closed {
		return nil // the wait may come only once the channel is closed
	}
	return a.heldAtAll(x, uses)
}

// deferrer returns the defer statement of the literal around in, and that literal's
// closure. If in is in no deferred literal it returns in.
func deferrer(in *model.Instr) (at, closure *model.Instr) {
	if f := in.Func(); f.Parent != nil {
		for d := range f.Parent.Body().Instrs() {
			if d.Op == model.OpDefer && d.Callee == f {
				if d.Fn != nil {
					closure = d.Fn.Def
				}
				return d, closure
			}
		}
	}
	return in, nil
}

// neededBefore returns the locks that the goroutine of u may wait for on its way to u.
func (a *analysis) neededBefore(x Lock, u use, contexts map[*model.Func]*callContext) (debts []debt) {
	at, closure := deferrer(u.in)
	f := at.Func()
	if u.in.Prim() != model.WaitGroupGo && !a.isGoroutine(f, 2) {
		return nil
	}
	sc, callees := a.newScope(f), callees{a: a}
	subject := Lock{Ref: newNamer(u.in.Block.Body).term(u.subject)}
	if closure != nil {
		b, _ := sc.bindValue(closure.Dst, mapped(at.Args, sc.term))
		subject.Ref = b.term(subject.Ref)
	}
	seen := map[waitgraph.End]bool{}
	consider := func(g *model.Func, l Lock, y wait) {
		if y.Hole != nil || y.Event != noEvent || y.Guessed || l.Class == "" || l.Once || len(y.Trace) > maxGuessedTrace {
			return
		}
		if x.isLocal() && u.in.Prim() != model.WaitGroupGo {
			l = a.inParent(f, a.locals[x.Class].Body.Func, l)
		} else if !x.isLocal() && !akin(subject, l) {
			return
		}
		e := debtEdge(x, u, g, sc.end(l), y.Trace)
		if !seen[e.To] || x.isLocal() {
			if u.in.Prim() != model.WaitGroupGo {
				e.Goroutine = a.context(f, contexts).goroutine
			}
			seen[e.To], debts = true, append(debts, debt{l, e})
		}
	}
	if u.in.Prim() == model.WaitGroupGo {
		if b, ok := sc.bindValue(u.in.Args[1], nil); ok && at == u.in {
			for _, y := range callees.summary(b.fn).Waits {
				consider(b.fn, sc.calleeLock(b, y.Lock), y)
			}
		}
		return debts
	}
	eval := evaluator{names: sc.namer}
	for in := range leadingTo(at) {
		if op := a.lockOp(in); op == model.Lock || op == model.RLock {
			l := sc.operand(op, in)
			consider(f, l, sc.waitFor(l, in))
		} else if b, ok := sc.bindCall(in); ok && op == model.NoPrim {
			for _, y := range callees.summary(b.fn).Waits {
				if _, feasible := eval.translate(&state{}, b, y.When); feasible {
					y.Trace = joinTraces([]model.Step{{Pos: in.Pos, Text: "calls " + b.fn.Short}}, y.Trace)
					consider(f, sc.calleeLock(b, y.Lock), y)
				}
			}
		}
	}
	return debts
}

func debtEdge(x Lock, u use, f *model.Func, to waitgraph.End, trace []model.Step) *waitgraph.Edge {
	owes := u.verb + " " + ClassName(x.Class)
	return &waitgraph.Edge{
		From: waitgraph.End{Class: x.Class, Owner: x.Event.direction()}, To: to, Owes: owes, Func: f.Short, Pos: trace[0].Pos,
		Steps: slices.Concat([]model.Step{{Pos: u.pos, Text: "has yet to get to where it " + owes}}, trace),
	}
}

// inParent names the lock l of the literal f as the function parent around it does.
func (a *analysis) inParent(f, parent *model.Func, l Lock) Lock {
	if calls := a.Index().Calls[f]; len(calls) == 1 && calls[0].Func() == parent {
		sc := a.newScope(parent)
		if b, ok := sc.bindCall(calls[0]); ok {
			return sc.calleeLock(b, l)
		}
	}
	return l.anonymous()
}

// isGoroutine reports whether f is started by a go statement, or is called, through at
// most depth calls, only by functions that are.
func (a *analysis) isGoroutine(f *model.Func, depth int) bool {
	calls := slices.DeleteFunc(slices.Clone(a.Index().Calls[f]), func(call *model.Instr) bool { return call.Func().Is(model.InTest) })
	return len(calls) > 0 && !slices.ContainsFunc(calls, func(call *model.Instr) bool {
		return call.Op != model.OpGo && (depth == 0 || !a.isGoroutine(call.Func(), depth-1))
	})
}

// leadingTo yields the calls that can run before the operation at, in the same frame.
func leadingTo(at *model.Instr) iter.Seq[*model.Instr] {
	// A deferred operation comes after all that follows its defer statement.
	next := func(b *model.Block) []*model.Block { return b.Preds }
	if at.Op == model.OpDefer {
		next = func(b *model.Block) []*model.Block { return b.Succs }
	}
	reached := map[*model.Block]bool{}
	for work := slices.Clone(next(at.Block)); len(work) > 0; work = work[1:] {
		if !reached[work[0]] {
			reached[work[0]], work = true, append(work, next(work[0])...)
		}
	}
	return func(yield func(*model.Instr) bool) {
		for in := range at.Block.Body.Instrs() {
			before := reached[in.Block] || in.Block == at.Block && (in.Seq > at.Seq) == (at.Op == model.OpDefer)
			if before && in != at && (in.Op == model.OpCall || in.Op == model.OpDefer && at.Op == model.OpDefer) && !yield(in) {
				return
			}
		}
	}
}

// inSequence reports whether the Done at earlier can be followed by the one at later.
func inSequence(later, earlier *model.Instr) bool {
	if later.Prim() != model.WaitGroupDone {
		return false
	}
	for in := range leadingTo(later) {
		if in == earlier {
			return true
		}
	}
	return false
}

// heldAtAll returns the locks that are held at every one of the uses.
func (a *analysis) heldAtAll(x Lock, uses []use) (debts []debt) {
	heldAt := func(u use) []hold {
		out := a.outcomes[u.in.Func()]
		if out == nil {
			return nil
		}
		subject := Lock{Ref: newNamer(u.in.Block.Body).term(u.subject)}
		return slices.DeleteFunc(slices.Clone(out.heldAt[u.in]), func(h hold) bool { return h.Read || h.Class == "" || !akin(subject, h.Lock) })
	}
	for _, h := range heldAt(uses[0]) {
		if !slices.ContainsFunc(uses[1:], func(u use) bool {
			return !slices.ContainsFunc(heldAt(u), func(g hold) bool { return g.Class == h.Class })
		}) {
			trace := []model.Step{{Pos: h.At, Text: "waits for " + h.Name + " in " + h.In}}
			debts = append(debts, debt{h.Lock, debtEdge(x, uses[0], uses[0].in.Func(), waitgraph.End{Class: h.Class}, trace)})
		}
	}
	return debts
}

// lockOfCond returns the class of the lock that a condition releases while it waits,
// or "" if that is not known.
func (a *analysis) lockOfCond(class string) (lock string) {
	for _, in := range a.Index().Accesses[class] {
		if in.Op != model.OpStore || in.Args[1].Def == nil || in.Args[1].Def.Prim() != model.NewCond {
			continue
		}
		if lock != "" {
			return ""
		}
		l := a.newScope(in.Func()).lockAt(in.Args[1].Def.Args[0], "")
		if lock = l.Class; lock == "" || l.Ref.IsLoad() {
			return ""
		}
	}
	return lock
}
