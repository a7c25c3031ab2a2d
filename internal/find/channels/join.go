package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// enders returns the operations that can end the bare wait w, if all are the package's own.
func (f *finder) enders(w *op) []*op {
	switch {
	case w.verb == groupWait && w.isPrivate(share.Sync):
		return f.peers(w, done)
	case w.verb == receive && w.isBare() && w.makers() != nil && w.isPrivate(share.Send|share.Close):
		return f.peers(w, send, closeChan)
	}
	return nil
}

// checkSelfWait suspects a wait for the end of a goroutine that calls its way to that wait.
func (f *finder) checkSelfWait(w *op) {
	for _, t := range filter(f.threads(w.fn()), thread.isGoroutine) {
		body, owed := f.owedAtEnd(t, w)
		if owed == nil || f.isMadeBelow(w, t.root) {
			continue
		}
		found := f.suspect(SelfWait, w, owed, nil)
		found.Started = t.start
		if calls := f.plainCalls(body, owed, w); calls != nil {
			steps := []model.Step{step(1, t.start, "starts goroutine 2")}
			for _, call := range calls[:len(calls)-1] {
				steps = append(steps, step(2, call, "calls %s", call.Callee.Ident))
			}
			found.stand(nil, append(steps, w.step(2, "waits for %s"))...)
			return
		}
	}
}

// owedAtEnd returns the function of t and the operation by which its end releases w, if any does.
func (f *finder) owedAtEnd(t thread, w *op) (*model.Func, *op) {
	body := t.root
	if below := f.below(body); flow.IsWrapper(body) && len(below) > 1 {
		body = below[1]
	}
	if t.start.Prim() == model.WaitGroupGo && f.info.At(t.start.Args[0]).Shares(w.at) {
		return body, &op{Op: Op{Instr: t.start, Value: t.start.Args[0], Pos: t.start.Pos, Text: t.start.Text}}
	}
	enders := f.enders(w)
	if w.verb == receive && len(enders) > 1 {
		return nil, nil
	}
	return body, first(enders, func(o *op) bool { return o.Instr.Op == model.OpDefer && o.fn() == body })
}

// isMadeBelow reports whether a call of fn may make the object of o.
func (f *finder) isMadeBelow(o *op, fn *model.Func) bool {
	makers, _ := o.at.Makers()
	return len(f.calling(makers...).within(fn)) > 0
}

// plainCalls returns the calls by which body comes to w while owed is still to come, and w
// itself. They pass on one receiver, and none may be ruled out.
func (f *finder) plainCalls(body *model.Func, owed, w *op) []*model.Instr {
	leads := f.calling(w.Instr)
	var visit func(fn *model.Func, self *model.Value, depth int) []*model.Instr
	visit = func(fn *model.Func, self *model.Value, depth int) []*model.Instr {
		for _, in := range leads.within(fn) {
			if depth == 0 || f.mayBeRuledOut(in, body) || fn == owed.fn() && !flow.Reaches(owed.Instr, in, nil) {
				continue
			}
			if path := model.PathOf(w.Value); in == w.Instr && path.Root == self && !slices.ContainsFunc(path.Steps, isElement) {
				return []*model.Instr{in}
			}
			if inner := passedOn(in, self); inner != nil {
				if rest := visit(inner.Body.Func, inner, depth-1); rest != nil {
					return slices.Insert(rest, 0, in)
				}
			}
		}
		return nil
	}
	params := body.Body().Params
	for _, self := range slices.Concat(params[:min(1, len(params))], body.Body().Free) {
		if calls := visit(body, self, maxDepth); calls != nil {
			return calls
		}
	}
	return nil
}

// passedOn returns the name that v has in what call runs: a method of v, or a literal for Once.Do.
func passedOn(call *model.Instr, v *model.Value) *model.Value {
	if call.Prim() == model.OnceDo {
		if made := call.Args[1].DefinedBy(model.OpClosure); made != nil && slices.Contains(made.Args, v) {
			return made.Callee.Body().Free[slices.Index(made.Args, v)]
		}
	} else if call.IsCall() && !call.IsDynamic() && isOwn(call.Callee) && len(call.Args) > 0 && call.Args[0] == v {
		return call.Callee.Body().Params[0]
	}
	return nil
}

// mayBeRuledOut reports whether in depends on a parameter or on something that root writes,
// or is a close that root, having met no error, may make only after another's.
func (f *finder) mayBeRuledOut(in *model.Instr, root *model.Func) bool {
	if in.Func() == root && !followsFailure(in) && f.hasGate(in) {
		return true
	}
	return slices.ContainsFunc(flow.Guards(in), func(t flow.Turn) bool {
		subject, _, _ := test(t.If.Args[0])
		writes := f.calling(f.writersOf(t.If.Args[0].Def, 3)...)
		isOwnWrite := func(write *model.Instr) bool { return !f.calling(in)[write] }
		return subject.Kind == model.Param || in.Func() != root && slices.ContainsFunc(writes.within(root), isOwnWrite)
	})
}

// hasGate reports whether what call runs may do nothing the second time.
func (f *finder) hasGate(call *model.Instr) bool {
	return slices.ContainsFunc(f.callees(call), func(fn *model.Func) bool {
		isOnce := func(in *model.Instr) bool { return in.Prim() == model.OnceDo }
		return len(fn.Body().Blocks) > 1 || slices.ContainsFunc(fn.Body().Blocks[0].Instrs, isOnce)
	})
}
