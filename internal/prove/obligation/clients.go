package obligation

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// A finiteblock on a type is proved of its most general client. That gets a value from a
// constructor, and starts goroutines that call each operation: the exported methods, and the
// exported functions that take the value. They are handed no
// obligation, and only credit that is never used up, so each stands for any number of
// calls. There are two for each method, so that the run learns what the calls share.
//
// The constructor may leave its caller owing the close of a channel, if some method
// discharges that. Clients are assumed to call that method in the end. Any of them may be
// the one, so each method is also checked in a goroutine that still owes the close.

// clientRoots returns the roots that prove d: one for each constructor or, if there is
// none, one for the zero value, and one for each other function that builds a
// value and hands it out.
func (p *prover) clientRoots(d *unit.Directive) (roots []root) {
	var exported, helpers, builders []*model.Func
	for _, fn := range p.u.Funcs {
		switch {
		case fn.Parent != nil || fn.Is(model.InTest) || len(resultsWith(fn, d.Named)) == 0:
		case isConstructor(fn, d.Named) && fn.Is(model.Exported):
			exported = append(exported, fn)
		case isConstructor(fn, d.Named):
			helpers = append(helpers, fn)
		case !fn.Is(model.Exported) || !p.builds(fn, d.Named, map[*model.Func]bool{}):
		case valueParam(fn, d.Named) < 0 && yields(fn, d.Named):
			exported = append(exported, fn) // a method of a builder or a factory
		default:
			builders = append(builders, fn)
		}
	}
	makers := exported
	if makers == nil {
		makers = helpers
	}
	if makers == nil {
		roots = append(roots, root{fn: p.operationsOf(d.Named)[0], clients: d, ofZero: true})
	}
	for _, fn := range slices.Concat(makers, builders) {
		roots = append(roots, root{fn: fn, clients: d})
	}
	return roots
}

// isConstructor reports whether fn is no method, and returns a t or a pointer to one.
func isConstructor(fn *model.Func, t *model.Named) bool { return fn.Recv == nil && yields(fn, t) }

func yields(fn *model.Func, t *model.Named) bool {
	is := func(typ *model.Type) bool { return typ.Deref().Origin == t.Type.Origin }
	return len(resultsWhere(fn, is)) > 0
}

// resultsWith returns the indices of the results of fn by which a client gets a t.
func resultsWith(fn *model.Func, t *model.Named) []int {
	return resultsWhere(fn, func(typ *model.Type) bool { return shows(typ, t) })
}

// resultsWhere returns the indices of the results of fn whose type passes the test, as it
// is declared or in an interface.
func resultsWhere(fn *model.Func, test func(*model.Type) bool) (found []int) {
	body := fn.Body()
	if body == nil {
		return nil
	}
	for i, result := range body.Results {
		gives := func(b *model.Block) bool {
			return b.Last().Op == model.OpReturn && test(model.Unwrap(b.Last().Args[i]).Type)
		}
		if test(result.Type) || slices.ContainsFunc(body.Blocks, gives) {
			found = append(found, i)
		}
	}
	return found
}

// builds reports whether fn makes a t, itself or by a helper, and not by an exported constructor.
func (p *prover) builds(fn *model.Func, t *model.Named, seen map[*model.Func]bool) bool {
	if seen[fn] || fn.Body() == nil || fn.Is(model.Exported) && isConstructor(fn, t) {
		return false
	}
	seen[fn] = true
	helperBuilds := func(helper *model.Func) bool { return p.builds(helper, t, seen) }
	for in := range fn.Body().Instrs() {
		if in.Op == model.OpAlloc && in.Dst.Type.Elem.Origin == t.Type.Origin {
			return true
		}
		if slices.ContainsFunc(p.mayRun(in), helperBuilds) {
			return true
		}
	}
	return false
}

// mayRun returns the functions in sight that in may call, or makes a closure of.
func (p *prover) mayRun(in *model.Instr) []*model.Func {
	switch {
	case in.Op == model.OpClosure:
		return []*model.Func{in.Callee}
	case !in.IsCall():
		return nil
	}
	callees, _ := p.classes.share.Callees(in)
	callbacks, _ := p.classes.share.Callbacks(in)
	return slices.Concat(callees, callbacks)
}

// operationsOf returns what clients can call with a t.
func (p *prover) operationsOf(t *model.Named) (fns []*model.Func) {
	for _, m := range methodsOf(t.Pointer) {
		if m.fn.Is(model.Exported) {
			fns = append(fns, m.fn)
		}
	}
	for _, fn := range p.u.Funcs {
		isPlain := fn.Recv == nil && fn.Parent == nil && fn.Is(model.Exported) && !fn.Is(model.InTest)
		if isPlain && fn.Body() != nil && valueParam(fn, t) >= 0 {
			fns = append(fns, fn)
		}
	}
	return fns
}

// valueParam returns the index of the first parameter of fn that is a t or points to one, or -1.
func valueParam(fn *model.Func, t *model.Named) int {
	return slices.IndexFunc(fn.Body().Params, func(p *model.Value) bool { return p.Type.Deref().Origin == t.Type.Origin })
}

// shows reports whether a client may find a t in a value of type typ, or put one there.
func shows(typ *model.Type, t *model.Named) bool {
	is := func(typ *model.Type) bool { return typ != nil && typ.Deref().Origin == t.Type.Origin }
	inField := func(f model.Field) bool { return is(f.Type) && (f.Exported || f.Embedded) }
	return is(typ) || is(typ.Deref().Elem) || slices.ContainsFunc(typ.Deref().Fields, inField)
}

// Clients says what the clients in a claim on a type may do.
type Clients struct {
	Makers     []*model.Func // the constructors that are no methods
	FromZero   bool          // clients start from the zero value
	Operations []*model.Func
}

func (p *prover) clientsOf(d *unit.Directive) Clients {
	c := Clients{Operations: p.operationsOf(d.Named)}
	for _, r := range p.clientRoots(d) {
		if r.ofZero {
			c.FromZero = true
		} else if isConstructor(r.fn, d.Named) {
			c.Makers = append(c.Makers, r.fn)
		}
	}
	return c
}

// checkClients checks the claims on types.
func (p *prover) checkClients() {
	for _, d := range p.types {
		if p.uncheckableType(d) == nil {
			for _, r := range p.clientRoots(d) {
				p.roots = append(p.roots, r)
				p.summaryOf(r)
			}
		}
	}
}

// uncheckableType returns a fault if d is about a type of which not all methods are known.
func (p *prover) uncheckableType(d *unit.Directive) *Fault {
	if d.Named == nil || d.Named.Type.Kind == model.Interface {
		return &Fault{Pos: d.Pos, Message: "only a type that is declared at the top of the package, and is no interface, has clients that can be checked"}
	}
	methods := p.operationsOf(d.Named)
	if len(methods) == 0 || slices.ContainsFunc(methods, func(fn *model.Func) bool { return fn.Body() == nil }) {
		return &Fault{Pos: d.Pos, Message: "the code of some method of " + d.Named.Ident + " is not known; put the claim on its methods instead"}
	}
	return nil
}

// runClients runs the most general client of the type that the root makes.
func (x *run) runClients(s *state) {
	t, fn := x.goal.root.clients.Named, x.goal.root.fn
	x.journal.assumes("clients use " + t.Ident + " only by its exported methods and the exported functions that take it, not by its fields or by functions that it returns")
	if x.goal.root.ofZero {
		x.useValue(s, x.variableOf(s, t))
		return
	}
	for _, s := range x.callAsClient(s, fn, x.goal.params) {
		for _, i := range resultsWith(fn, t) {
			s, v := x.paths.clone(s), s.result
			if results, ok := v.(tuple); ok && len(fn.Body().Results) > 1 {
				v = results[i]
				x.memory.escape(s, slices.Concat(results[:i], results[i+1:]))
			}
			x.useResult(s, v, fn.Body().Results[i].Type)
		}
	}
}

func (x *run) variableOf(s *state, t *model.Named) ref {
	l := x.memory.newLoc(t.Type, source{site: x.goal.sites.part(t)})
	l.owner, l.made, l.variable, s.made[l] = s.thread, t.Pos, true, true
	return ref{l}
}

// useResult runs the clients of v, a result of type typ.
func (x *run) useResult(s *state, v value, typ *model.Type) {
	t := x.goal.root.clients.Named
	if b, ok := v.(box); ok {
		v, typ = b.val, b.typ
	}
	switch {
	case s.control != running || typ.Origin != t.Type.Origin && same(v, ref{}):
		x.endClient(s, nil)
	case typ.Origin == t.Type.Origin:
		variable := x.variableOf(s, t)
		x.memory.store(s, variable.to, v)
		x.useValue(s, variable)
	case typ.Deref().Origin == t.Type.Origin:
		x.useValue(s, v)
	default:
		x.memory.escape(s, v)
		x.useValue(s, x.memory.unknown(t.Pointer, source{}))
	}
}

// useValue runs the clients of the value that receiver points to.
func (x *run) useValue(s *state, receiver value) {
	methods := x.prover.operationsOf(x.goal.root.clients.Named)
	x.startClients(s, receiver, methods)
	owed := x.ledger.owed(s)
	left := slices.Clone(owed)
	for _, m := range methods {
		ends := x.callMethod(x.paths.clone(s), m, receiver)
		for _, end := range ends {
			x.endClient(end, owed)
		}
		// A method whose precondition cannot hold is one that no client may call.
		ends = slices.DeleteFunc(ends, func(end *state) bool { return end.isPanicking() || x.logic.isAbsurd(end) })
		left = slices.DeleteFunc(left, func(k node) bool {
			keeps := func(end *state) bool { return end.entry(k).n == one }
			if k.role != closes || len(ends) == 0 || slices.ContainsFunc(ends, keeps) {
				return false
			}
			x.journal.assumes(fmt.Sprintf("some client calls %s in the end, or another method that does as much", unwrapped(m)))
			return true
		})
	}
	s.pos = x.goal.root.fn.Pos
	x.waits.checkLeaks(s, left, "a client that has called every method may end")
}

func (x *run) startClients(s *state, receiver value, methods []*model.Func) {
	defer x.clock.repeat()()
	before, adds := x.paths.clone(s), len(x.journal.adds)
	for _, m := range slices.Concat(methods, methods) {
		s.pos = unwrapped(m).Pos
		x.goroutines.spawn(s, x.prover.clientCall(m), true, func(client *state) []*state { return x.callMethod(client, m, receiver) })
		for _, k := range s.keys() {
			if k.role.isCount() && s.entry(k).n != before.entry(k).n {
				x.waits.block(s, s.fault("each call of %s needs %s, and clients may call it any number of times", unwrapped(m), k))
				x.ledger.set(s, k, before.entry(k).n)
			}
		}
	}
	for _, k := range x.journal.adds[adds:] {
		if before.made[k.loc.whole()] {
			x.journal.assumes(fmt.Sprintf("callers do not go on adding to %s for ever while it is waited for", k.loc))
		}
	}
}

// clientCall returns the instruction by which clients call fn, the same in every run.
func (p *prover) clientCall(fn *model.Func) *model.Instr {
	if p.clientCalls[fn] == nil {
		p.clientCalls[fn] = &model.Instr{Op: model.OpCall, Callee: fn, Pos: fn.Pos}
	}
	return p.clientCalls[fn]
}

func (x *run) callMethod(s *state, m *model.Func, receiver value) []*state {
	if same(receiver, ref{}) {
		return nil
	}
	t, at := x.goal.root.clients.Named, s.siteOf(m)
	var args []value
	for i, p := range m.Body().Params {
		switch {
		case i != valueParam(m, t):
			if shows(p.Type, t) {
				x.memory.escape(s, receiver) // a client may pass the same value twice
			}
			args = append(args, x.memory.unknown(p.Type, source{name: p.Name, site: at.part(i)}))
			noteSeen(args[i], p)
		case p.Type.Origin == t.Type.Origin:
			args = append(args, x.memory.load(s, x.memory.cell(s, receiver, p.Type)))
		default:
			args = append(args, receiver)
		}
	}
	ends := x.callAsClient(s, m, args)
	for _, end := range ends {
		x.memory.escape(end, end.result)
	}
	return ends
}

// callAsClient runs a call of fn by a client that keeps to its contract.
func (x *run) callAsClient(s *state, fn *model.Func, args []value) []*state {
	var k contract
	if declared := unwrapped(fn); fn.Recv == nil || declared.Recv.Deref().Origin == fn.Recv.Deref().Origin {
		k = x.written.contractOf(declared)
	}
	exchangeOf := func(d *unit.Directive) *exchange {
		return &exchange{assertions: x.assertions, d: d, when: "when " + fn.Short + " returns", scope: scope{names: bind(d, args)}}
	}
	isFollowed := !k.moves() || k.needsCreditOnly()
	if k.moves() && isFollowed {
		x.journal.assumes(fmt.Sprintf("what clients give %s credit for comes about without a wait for %s", fn, x.goal.root.clients.Named.Ident))
	}
	if !isFollowed || k.uses(spec.WaitLevel) {
		x.waits.block(s, s.fault("the contract of %s moves obligations, which a claim on its type does not follow; put the claim on the methods instead", fn))
	}
	states := []*state{s}
	for _, d := range k.requires {
		states = each(states, func(s *state) []*state { return exchangeOf(d).inhale(s, d.Expr) })
	}
	return each(states, func(s *state) []*state {
		for _, t := range s.moved {
			x.clientCredits = append(x.clientCredits, t.loc)
		}
		s.moved, s.pos = nil, unwrapped(fn).Pos
		c := call{in: x.prover.clientCall(fn), fn: closure{fn: fn}, args: args, indirect: true, byLibrary: true}
		if k.trusted != nil || !isFollowed {
			return x.goroutines.calls.invoke(s, c)
		}
		return x.interpreter.enter(s, fn.Body(), c)
	})
}

// checkClientCredits fails the locks that are held during a wait for a client, which may be
// waiting for the lock in another call.
func (x *run) checkClientCredits() {
	for _, k := range x.journal.links {
		if k.from.role == locks && slices.Contains(x.clientCredits, k.to.loc) {
			wait := k.steps[len(k.steps)-1]
			f := &Fault{Pos: wait.Pos, Message: wait.Text + ", and the client that is to see to it may need the lock first"}
			x.journal.fail(f.advise("release %s before the wait", k.from.loc), k.from)
		}
	}
}

// endClient checks that a call leaves nothing owed that was not owed before.
func (x *run) endClient(s *state, owed []node) {
	s.pos = s.left
	if s.isPanicking() {
		x.unseen.crash(s)
		return
	}
	x.waits.checkLeaks(s, slices.DeleteFunc(s.keys(), func(k node) bool { return slices.Contains(owed, k) }), "a client's call returns")
}
