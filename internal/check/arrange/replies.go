package arrange

import (
	"go/types"
	"slices"

	"github.com/concvet/concvet/internal/explore/script"
)

// stub returns a function or an interface value that does nothing. Where a nil result
// could crash the caller, it returns another value.
func (e *editor) stub(t types.Type) *script.Expr {
	stub := &script.Expr{Kind: script.Stub, Type: t, ID: e.newID()}
	methods := []string{""}
	if iface, ok := t.Underlying().(*types.Interface); ok {
		methods = nil
		for m := range iface.Methods() {
			methods = append(methods, m.Name())
		}
	}
	for _, method := range methods {
		sig := signatureOf(stub, method)
		if e.depth < maxDepth-2 && slices.ContainsFunc(slices.Collect(sig.Results().Variables()), isUsedUnchecked) {
			stub.Replies = append(stub.Replies, &script.Reply{Method: method, Results: e.usualResults(sig)})
		}
	}
	return stub
}

// isUsedUnchecked reports whether a caller is likely to use v without asking if it is nil.
func isUsedUnchecked(v *types.Var) bool {
	switch u := v.Type().Underlying().(type) {
	case *types.Pointer, *types.Signature:
		return true
	case *types.Map:
		return packageOf(v.Type()) != nil // its methods store into it, as those of http.Header do
	case *types.Interface:
		return !u.Empty() && !script.IsError(v.Type())
	}
	return false
}

func (e *editor) usualResults(sig *types.Signature) (results []*script.Expr) {
	inner := *e
	inner.inReply, inner.varies, inner.depth = sig, false, max(e.depth+1, maxDepth-3)
	for v := range sig.Results().Variables() {
		if isUsedUnchecked(v) {
			results = append(results, inner.value(v.Type()))
		} else {
			results = append(results, zero(v.Type()))
		}
	}
	return results
}

// A stubCall is one call of a stub in some run.
type stubCall struct {
	id     int
	method string
	nth    int // from 0
}

// repliesTo returns the replies of a stub to one of its methods.
func repliesTo(stub *script.Expr, method string) []*script.Reply {
	return slices.DeleteFunc(slices.Clone(stub.Replies), func(r *script.Reply) bool { return r.Method != method })
}

// maxReplies bounds the calls of one method that are told apart.
const maxReplies = 4

// changeReply changes what a stub does on one of the calls, or on that and all later ones.
func (e *editor) changeReply(call stubCall) {
	s, ok := e.plan.stub(call.id)
	if !ok {
		return
	}
	stub, sig := *s.expr, signatureOf(*s.expr, call.method)
	e.at, e.inReply, e.depth = s.step, sig, maxDepth-3
	nth := min(call.nth, maxReplies-2)
	e.spellOut(stub, call.method, nth+1+e.rand.IntN(2))
	reply := repliesTo(stub, call.method)[nth]
	switch n := e.rand.IntN(20); {
	case n < 7:
		e.gate(reply)
	case n < 8:
		reply.Panics = !reply.Panics
	case n < 16 && script.YieldOf(sig) != nil:
		e.yield(reply, sig)
	case n < 11:
		reply.Call = e.callBack(sig)
	case n < 16 && script.IsTransfer(sig, call.method, "Read"):
		reply.Results = []*script.Expr{usualScalar(types.Typ[types.Int]), zero(sig.Results().At(1).Type())}
		stub.Replies = append(stub.Replies, &script.Reply{Method: call.method})
	case sig.Results().Len() > 0:
		e.changeResult(reply, sig)
	}
}

// yield makes the reply of an iterator yield some values.
func (e *editor) yield(reply *script.Reply, iterator *types.Signature) {
	callee := &script.Expr{Kind: script.Argument, Type: iterator.Params().At(0).Type()}
	reply.Call = e.withArguments(&script.Expr{Kind: script.Apply, Signature: script.YieldOf(iterator), Parts: []*script.Expr{callee}})
	reply.Yields = pick(e.rand, []int{0, 2, 3, 8})
}

// spellOut gives a method at least n replies, without changing what it does.
func (e *editor) spellOut(stub *script.Expr, method string, n int) {
	for replies := repliesTo(stub, method); len(replies) < n; replies = repliesTo(stub, method) {
		reply := &script.Reply{Method: method}
		if len(replies) > 0 {
			reply = replies[len(replies)-1].Clone()
			e.renew(&script.Expr{Replies: []*script.Reply{reply}})
		}
		stub.Replies = append(stub.Replies, reply)
	}
}

// gate holds the goroutine that comes to reply, until some later step or the end.
func (e *editor) gate(reply *script.Reply) {
	if reply.Gate != 0 {
		reply.Gate = 0
		return
	}
	reply.Gate = e.newID()
	if e.oneIn(2) {
		e.at += 1 + e.rand.IntN(len(e.Steps)-e.at)
		e.insert(&script.Step{Action: script.Open, Target: reply.Gate, Settles: true})
	}
}

// endLoop makes a stub that is called without end wait instead, and then fail, as a read does
// at which nothing arrives. It reports false if the stub cannot fail.
func (e *editor) endLoop(call stubCall) bool {
	s, ok := e.plan.stub(call.id)
	if !ok {
		return false
	}
	stub, sig := *s.expr, signatureOf(*s.expr, call.method)
	last := sig.Results().Len() - 1
	if last < 0 || !script.IsError(sig.Results().At(last).Type()) {
		return false
	}
	e.spellOut(stub, call.method, 1)
	replies := repliesTo(stub, call.method)
	reply := replies[len(replies)-1]
	reply.Gate, reply.Results = e.newID(), e.usualResults(sig)
	reply.Results[last] = e.failure(sig.Results().At(last).Type())
	return true
}

func (e *editor) changeResult(reply *script.Reply, sig *types.Signature) {
	if reply.Results == nil {
		reply.Results = e.usualResults(sig)
	}
	last := len(reply.Results) - 1
	if t := sig.Results().At(last).Type(); script.IsError(t) && reply.Results[last].Kind == script.Zero && !e.oneIn(3) {
		reply.Results[last] = e.failure(t)
		return
	}
	i := e.rand.IntN(last + 1)
	reply.Results[i] = e.value(sig.Results().At(i).Type())
}

// callBack returns a call that a stub may make: of a function or a value that it is given, or
// of what the script holds. It returns nil if there is none.
//
// A callback that calls into the package can make almost any of them wait for itself, so it
// does that only where the finding's own client does.
func (e *editor) callBack(sig *types.Signature) *script.Expr {
	var given []*script.Expr
	for i := range sig.Params().Len() {
		t := sig.Params().At(i).Type()
		_, isFunc := t.Underlying().(*types.Signature)
		if isFunc || script.IsType(t, "io.Writer") || script.IsType(t, "io.Reader") || e.api.target.CallsBack {
			given = append(given, &script.Expr{Kind: script.Argument, Type: t, Index: i})
		}
	}
	if e.api.target.CallsBack && e.oneIn(2) {
		given = append(given, e.held()...)
	}
	e.varies = e.oneIn(3)
	return e.choose(e.usesOf(given))
}

// breaksStream reports whether a stub breaks the rules of io.Reader or io.Writer, or is a
// reader that never ends.
func breaksStream(stub *script.Expr) bool {
	return slices.ContainsFunc(stub.Replies, func(r *script.Reply) bool {
		sig := signatureOf(stub, r.Method)
		if r.Results == nil || !script.IsTransfer(sig, r.Method, "Read") && !script.IsTransfer(sig, r.Method, "Write") {
			return false
		}
		n, fails := r.Results[0], r.Results[1].Kind != script.Zero
		if fails {
			return n.Kind != script.Zero
		}
		reads := repliesTo(stub, "Read")
		return r.Method == "Write" || r == reads[len(reads)-1] || n.Value == nil || n.Value.ExactString() != "1"
	})
}
