package obligation

import (
	"fmt"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// A pledge is a directive's word for functions that other code supplies: a returns(f), or a
// finiteblock or trusted on what holds functions.
//
// It has a shared wait level, as a lock does. A call of such a function waits for that level,
// and each function that is supplied is checked as a root that holds it until it returns.
// So the function must end, and a wait for what its caller holds closes a cycle.
type pledge struct {
	by      *unit.Directive
	name    string
	methods []string // of an interface
}

func (pl *pledge) level() level { return level{shared, pl.name, returns} }

// started is the level of the claim that no goroutine which such a function starts is blocked for ever.
func (pl *pledge) started() level { return level{shared, pl.name, whole} }

func (pl *pledge) isTrusted() bool { return pl.by.Word == spec.Trusted }

func (pl *pledge) assumption() string {
	if pl.isTrusted() {
		return fmt.Sprintf("%s is trusted: %s", pl.name, pl.by.Reason)
	}
	return pl.name + " returns and waits for nothing that its caller holds or owes, which is checked where it is supplied"
}

// A backing says that a pledge covers a value, on the paths on which holds does.
type backing struct {
	*pledge
	holds smt.Term
}

// pledgeOf returns the pledge of the clause a of d, which is a returns.
func (w *directives) pledgeOf(d *unit.Directive, a *spec.Expr) *pledge {
	if w.pledges[a] == nil {
		w.pledges[a] = &pledge{d, fmt.Sprintf("the %s of %s", a.Args[0].Text, d.Func), strings.Fields(a.Str)}
	}
	return w.pledges[a]
}

// pledgeOfParam returns the pledge that covers a parameter in every call, or nil.
func (w *directives) pledgeOfParam(p *model.Value) *pledge {
	for _, d := range w.contractOf(p.Body.Func).requires {
		for _, a := range conjuncts(d.Expr) {
			if a.Op == spec.Returns && a.Args[0].Op == spec.Var && slices.Index(d.Params, a.Args[0].Name) == p.Slot {
				return w.pledgeOf(d, a)
			}
		}
	}
	return w.holders[p.Type.Origin]
}

func conjuncts(a *spec.Expr) []*spec.Expr {
	if a.Op == spec.Binary && a.Sort == spec.Resource {
		return slices.Concat(conjuncts(a.Args[0]), conjuncts(a.Args[1]))
	}
	return []*spec.Expr{a}
}

// A cover is all that a function value may be: some known functions, and what pledges speak for.
type cover struct {
	funcs   []*model.Func
	pledges []*pledge
}

// coverOf returns the cover of the values in places, if they have one.
func (w *directives) coverOf(places share.Places) (c cover, ok bool) {
	params, ok := places.Suppliers()
	c.funcs, _ = places.Funcs()
	for _, p := range params {
		pl := w.pledgeOfParam(p)
		if pl == nil {
			return cover{}, false
		}
		c.pledges = union(c.pledges, []*pledge{pl}, equal)
	}
	return c, ok
}

// A pledges checks the functions that are supplied under a pledge, and finds the pledges for a call.
type pledges struct {
	journal  *journal
	logic    *logic
	levels   *levels
	waits    *waits
	homes    *homes
	written  *directives
	classes  *classes
	coverage *coverage
	goal     *goal
	prover   *prover
}

// grant records that pl covers v in s.
func (ps *pledges) grant(s *state, v value, pl *pledge) {
	if r, ok := v.(ref); ok && r.to != nil {
		holds := ps.logic.newVar(smt.SortBool, source{})
		r.to.backings = append(r.to.backings, backing{pl, holds})
		s.assume(holds)
	}
}

// granted returns the pledge that s has for calls of v, or of the named methods of v, or nil.
func (ps *pledges) granted(s *state, v value, methods ...string) *pledge {
	r, _ := v.(ref)
	if r.to == nil {
		return nil
	}
	for _, b := range r.to.backings {
		lacks := func(name string) bool { return !slices.Contains(b.methods, name) }
		if !slices.ContainsFunc(methods, lacks) && ps.logic.follows(s, b.holds) {
			return b.pledge
		}
	}
	return nil
}

// coverOf returns the cover of v, which is a function, or an interface with the methods.
func (ps *pledges) coverOf(s *state, v value, methods ...string) (cover, bool) {
	if pl := ps.granted(s, v, methods...); pl != nil {
		return cover{pledges: []*pledge{pl}}, true
	}
	switch v := v.(type) {
	case closure:
		return cover{funcs: []*model.Func{v.fn}}, true
	case canceller:
		return cover{}, true
	case box:
		return coverOfMethods(v.typ, methods)
	case ref:
		if v.to == nil {
			return cover{}, true
		} else if len(methods) == 0 {
			return ps.coverOfForeign(v.to)
		}
	}
	return cover{}, false
}

func coverOfMethods(t *model.Type, names []string) (c cover, ok bool) {
	for _, name := range names {
		c.funcs = append(c.funcs, t.Methods()[name])
	}
	return c, len(names) > 0 && !slices.Contains(c.funcs, nil)
}

func (ps *pledges) coverOfForeign(l *loc) (cover, bool) {
	if pl := ps.written.holderOfFunc(l); pl != nil {
		return cover{pledges: []*pledge{pl}}, true
	}
	switch {
	case l.seen != nil:
		return ps.written.coverOf(ps.classes.share.At(l.seen))
	case l.holder != "" && !strings.HasSuffix(l.holder, "[]"):
		return ps.written.coverOf(ps.classes.share.Class(l.holder).Contents())
	}
	return cover{}, false
}

// await records that s waits for calls of the functions for which the pledges speak.
func (ps *pledges) await(s *state, pledges []*pledge) {
	for _, pl := range pledges {
		if ps.journal.assumes(pl.assumption()); pl.isTrusted() {
			continue
		}
		ps.waits.wait(s, ps.levels.at(pl.level()))
		for _, claim := range ps.levels.claimants(s) {
			ps.journal.link(claim, ps.levels.at(pl.started()), model.Step{Pos: s.pos, Text: s.who() + " calls " + pl.name})
		}
	}
}

// demand checks that v, which the source calls text, is as pl says.
func (ps *pledges) demand(s *state, v value, pl *pledge, text string) {
	if c, ok := ps.coverOf(s, v, pl.methods...); ok {
		ps.supply(s, c, pl)
	} else {
		f := s.fault("%s supplies %s, which may be any code and so may never return", s.who(), text)
		ps.breach(s, pl, ps.suggest(f, call{fn: v}))
	}
}

func (ps *pledges) breach(s *state, pl *pledge, f *Fault) {
	f.final = true
	ps.journal.fail(f, ps.levels.at(pl.level()), ps.levels.promise(pl.by))
}

// supply makes pl stand or fall with all that is in c.
func (ps *pledges) supply(s *state, c cover, pl *pledge) {
	own := ps.levels.at(pl.level())
	step := model.Step{Pos: s.pos, Text: fmt.Sprintf("%s supplies %s", s.who(), pl.name)}
	ps.journal.link(ps.levels.promise(pl.by), own, step)
	if pl.by.Word == spec.FiniteBlock {
		ps.journal.link(ps.levels.promise(pl.by), ps.levels.at(pl.started()), step)
	}
	for _, other := range c.pledges {
		ps.journal.assumes(other.assumption())
		if other != pl && !other.isTrusted() {
			ps.journal.link(own, ps.levels.at(other.level()), step)
			ps.journal.link(ps.levels.at(pl.started()), ps.levels.at(other.started()), step)
		}
	}
	for _, fn := range c.funcs {
		ps.homes.checkLoose(s, fn)
		switch trusted := ps.written.contractOf(fn.Outermost()).trusted; {
		case trusted != nil && !fn.Has(model.NoReturn):
			ps.journal.assumes(fmt.Sprintf("%s is trusted: %s", fn.Outermost(), trusted.Reason))
		case fn.Body() != nil && fn.Prim == model.NoPrim:
			ps.coverage.supplied = union(ps.coverage.supplied, []root{{fn: fn, under: pl}}, equal)
		case !ps.prover.effects.Func(fn).Only(prompt):
			ps.breach(s, pl, s.fault("%s supplies %s, which may never return", s.who(), qualified(fn)).
				advise("supply a function that returns without waiting"))
		}
	}
}

// checkStore checks what the instruction in puts into a field, variable or type that holds functions.
func (ps *pledges) checkStore(s *state, in *model.Instr, args []value) {
	for _, st := range ps.classes.funcStores[in] {
		switch {
		case st.operand >= 0:
			noteSeen(args[st.operand], in.Args[st.operand])
			ps.demand(s, args[st.operand], st.pledge, "a function")
		case st.elements != nil:
			ps.supply(s, *st.elements, st.pledge)
		default:
			ps.breach(s, st.pledge, s.fault("%s may change %s in a way that is not followed", s.who(), st.name).
				advise("assign each function by the holder's own name, from a literal or a parameter with //verify:requires returns(...)"))
		}
	}
}

// suggest adds to f, the fault at a call of unknown code, the precondition that would remove it.
func (ps *pledges) suggest(f *Fault, c call) *Fault {
	v := c.fn
	if c.method != nil {
		v = c.args[0]
	}
	r, _ := v.(ref)
	f.Fixes = ps.fixesFor(r.to)
	switch {
	case c.method != nil && isConnMethod(c.method):
		f.Fixes = nil
		return f.advise("set a deadline from time.Now on the connection first, and clear none anywhere in the package")
	case f.Fixes != nil:
		return f.advise("add %s to %s", f.Fixes[0].Directive, f.Fixes[0].Target)
	case c.method != nil || r.to != nil && r.to.typ.Kind == model.Interface:
		return f.advise("say //verify:requires returns(x) of the interface value x, or give the method a contract")
	}
	return f.advise("say //verify:requires returns(f) where it comes in, or put //verify:finiteblock on the field or named type that holds it")
}

// isSupplied reports whether v is a function or an interface that the run has not made.
func (ps *pledges) isSupplied(v value) bool {
	r, ok := v.(ref)
	return ok && r.to != nil
}

// fixesFor returns the directives that would cover the function or interface l, or nil.
func (ps *pledges) fixesFor(l *loc) (fixes []Fix) {
	requires := func(fn *model.Func, subject string) Fix {
		return Fix{Target: fn.Short, Pos: fn.Pos, Directive: fmt.Sprintf("//verify:requires returns(%s)", subject)}
	}
	if l == nil {
		return nil
	}
	if root := ps.rootOf(l); l.typ.Kind == model.Interface && root != nil && canHaveContract(root) {
		return []Fix{requires(root, l.name)}
	}
	for _, p := range ps.suppliersOf(l) {
		if fn := p.Body.Func; ps.written.pledgeOfParam(p) == nil && canHaveContract(fn) && p.Name != "_" && p.Name != "" {
			fixes = append(fixes, requires(fn, p.Name))
		}
	}
	if fixes == nil && l.typ.Kind == model.Signature {
		return ps.claimOnHolder(l)
	}
	return fixes
}

// claimOnHolder returns a claim on the named type of the function l, or else on its field.
func (ps *pledges) claimOnHolder(l *loc) []Fix {
	origin, field := l.typ.Origin, ""
	if !ps.written.u.Declares(origin) && l.seen != nil && fieldBehind(l.seen) != nil {
		f := fieldBehind(l.seen).Field
		origin, field = share.Owner(f.Class), f.Name
	}
	for _, t := range ps.written.u.Named {
		if t.Type.Origin == origin && (field != "" || len(t.Pointer.Methods()) == 0) {
			return []Fix{{Directive: "//verify:finiteblock", Target: strings.TrimSuffix(t.Ident+"."+field, "."), Pos: t.Pos, Field: field}}
		}
	}
	return nil
}

// rootOf returns the root, if it can name l as one of its parameters or by fields that do not change.
func (ps *pledges) rootOf(l *loc) *model.Func {
	first, _, _ := strings.Cut(l.name, ".")
	fn := ps.goal.root.fn
	isNamed := slices.ContainsFunc(fn.Body().Params, func(p *model.Value) bool { return p.Name == first && first != "_" && first != "" })
	if isNamed && l.born <= ps.goal.begun && !strings.Contains(l.name, "[") {
		return fn
	}
	return nil
}

// suppliersOf returns the parameters by which the function or interface l came in, if that is all.
func (ps *pledges) suppliersOf(l *loc) []*model.Value {
	if l == nil || l.seen == nil {
		return nil
	}
	if params, complete := ps.classes.share.Suppliers(l.seen); complete {
		return params
	}
	if l.isPassedIn() {
		return []*model.Value{l.seen}
	}
	return nil
}

func canHaveContract(fn *model.Func) bool {
	return fn.Is(model.Local) && fn.Parent == nil && !fn.Is(model.Synthetic)
}
