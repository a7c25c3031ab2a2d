package obligation

import (
	"cmp"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// A callers maps each function to the package's functions that call or mention it.
type callers map[*model.Func][]*model.Func

// mentioned returns the functions that in may call, makes a value of, or makes callable
// through an interface.
func (p *prover) mentioned(in *model.Instr) (fns []*model.Func) {
	if in.Callee != nil {
		fns = append(fns, in.Callee)
	}
	if in.IsDynamic() {
		callees, _ := p.classes.share.Callees(in)
		fns = append(fns, callees...)
	}
	for v := range in.Operands() {
		if v.Kind == model.FuncRef {
			fns = append(fns, v.Func)
		}
	}
	if in.Op == model.OpBox && in.Dst.Type.Kind == model.Interface {
		for _, m := range methodsOf(in.Args[0].Type) {
			fns = append(fns, m.fn)
		}
	}
	return fns
}

// findCallers fills in p.callers, p.bodies and p.reached, following wrappers and instances.
func (p *prover) findCallers() {
	p.callers = callers{}
	p.bodies = slices.DeleteFunc(append(slices.Clone(p.u.Funcs), p.u.Init), func(f *model.Func) bool { return f == nil })
	for i := 0; i < len(p.bodies); i++ {
		for _, fn := range p.addCalls(p.bodies[i]) {
			if fn.Is(model.Synthetic) && fn != p.u.Init {
				p.bodies = append(p.bodies, fn)
			}
		}
	}
	p.instanceCallers = map[model.Pos][]*model.Func{}
	for _, fn := range p.bodies {
		if isInstance(fn) {
			p.instanceCallers[fn.Pos] = append(p.instanceCallers[fn.Pos], p.callers[fn]...)
		}
	}
	for _, fn := range p.classes.share.Funcs() {
		if !fn.Is(model.Local) && !slices.Contains(p.bodies, fn) {
			p.reached = append(p.reached, fn)
			p.addCalls(fn)
		}
	}
}

// addCalls records what caller mentions, and returns what nothing had mentioned before.
func (p *prover) addCalls(caller *model.Func) (news []*model.Func) {
	for in := range caller.Body().Instrs() {
		for _, fn := range p.mentioned(in) {
			list := p.callers[fn]
			if list == nil {
				news = append(news, fn)
			}
			if len(list) == 0 || list[len(list)-1] != caller {
				p.callers[fn] = append(list, caller)
			}
		}
	}
	return news
}

// involve marks fn as bearing on some claim. So do its callers, which give it its context.
func (p *prover) involve(fn *model.Func) {
	for work := []*model.Func{fn}; len(work) > 0; work = work[1:] {
		if fn := work[0]; !p.relevant[fn] {
			if p.relevant[fn] = true; !p.isModular(fn) || p.contractOf(fn).isOpen(fn) {
				work = append(work, p.callers[fn]...)
			}
		}
	}
}

// claimsIn returns the directives that an instruction can break.
func (p *prover) claimsIn(in *model.Instr) []*unit.Directive {
	found := slices.Concat(p.makes[in], p.classes.indirect[in])
	for _, st := range p.classes.funcStores[in] {
		found = append(found, st.by)
	}
	if in.Seq == 0 {
		found = append(found, p.invariants[in.Block]...)
	}
	for _, fn := range p.mentioned(in) {
		k := p.contractOf(fn)
		found = slices.Concat(found, k.requires, k.ensures)
	}
	if len(p.channels) > 0 {
		for v := range in.Operands() {
			found = append(found, p.invariantFor(v.Type, model.ClassOf(v))...)
		}
		if in.Dst != nil {
			found = append(found, p.invariantFor(in.Dst.Type, "")...)
		}
		if in.Op == model.OpField {
			found = append(found, p.channels[in.Field.Class]...)
		}
	}
	return found
}

// findRelevant marks the functions that the directives call for.
func (p *prover) findRelevant() {
	for _, fn := range p.bodies {
		if p.claims[fn] != nil || p.whole != nil && fn == p.u.Init {
			p.involve(fn)
		}
		for in := range fn.Body().Instrs() {
			if len(p.claimsIn(in)) > 0 {
				p.involve(fn)
			}
		}
	}
	// Imported code can break this package's directives too, with what it is handed.
	isOwn := func(d *unit.Directive) bool { return d.Pkg == p.u.Path }
	for _, fn := range p.reached {
		for in := range fn.Body().Instrs() {
			if slices.ContainsFunc(p.claimsIn(in), isOwn) {
				p.involve(fn)
			}
		}
	}
}

// touchedBy returns the promises and shared levels that fn, or what it mentions, has to do with.
func (p *prover) touchedBy(fn *model.Func) (levels []level) {
	seen := map[*model.Func]bool{fn: true}
	for work := []*model.Func{fn}; len(work) > 0; work = work[1:] {
		if d := p.claims[work[0]]; d != nil {
			levels = append(levels, p.promiseOf(d))
		}
		for in := range work[0].Body().Instrs() {
			for _, d := range p.claimsIn(in) {
				levels = append(levels, p.promiseOf(d))
			}
			levels = append(levels, p.sharedIn(in)...)
			for _, next := range p.mentioned(in) {
				matters := next.Has(model.Synchronises|model.CallsBack) || p.relevant[next]
				if matters && !seen[next] && !p.isModular(next) && next.Prim == model.NoPrim {
					seen[next], work = true, append(work, next)
				}
			}
		}
	}
	return union(nil, levels, equal)
}

// sharedIn returns the shared levels on which in may take an obligation.
func (p *prover) sharedIn(in *model.Instr) (levels []level) {
	if in.Dst != nil && in.Dst.Type.Kind == model.Chan && p.classes.isSemaphore(holderOf(in.Dst)) {
		return []level{{shared, holderOf(in.Dst), slots}, {shared, holderOf(in.Dst), tokens}}
	}
	if !in.IsCall() || len(in.Args) == 0 {
		return nil
	}
	callees, _ := p.classes.share.Callees(in)
	for _, fn := range callees {
		var r role
		switch prim := cmp.Or(fn.Prim, p.lockMethod(fn)); {
		case prim.IsLockOp() || prim == model.OnceDo:
			r = locks
		case prim == model.WaitGroupAdd || prim == model.WaitGroupGo:
			r = dones
		default:
			continue
		}
		if class := p.classes.lockClass(in.Args[0]); class != "" && !in.IsDynamic() {
			levels = append(levels, level{shared, class, r})
		} else if in.Args[0].DefinedBy(model.OpAlloc) == nil || escapes(in.Args[0]) {
			levels = append(levels, level{shared, anyClass, r})
		}
	}
	return levels
}

// escapes reports whether the address of a local variable goes anywhere but to its methods.
func escapes(addr *model.Value) bool {
	return slices.ContainsFunc(addr.Uses(), func(in *model.Instr) bool { return in.Prim() == model.NoPrim })
}

// isExempt reports whether the body of fn goes unchecked.
func (p *prover) isExempt(fn *model.Func) bool {
	return p.contractOf(fn.Outermost()).trusted != nil || p.lockMethod(fn.Outermost()) != model.NoPrim && p.claims[fn.Outermost()] == nil && !p.isModular(fn.Outermost())
}

// isOpening reports whether code that the proof does not see may call fn.
func (p *prover) isOpening(fn *model.Func) bool {
	switch {
	case p.loose[fn] || fn == p.u.Init:
		return true
	case fn.Parent != nil || fn.Is(model.Synthetic):
		return false
	case fn.Recv == nil && (fn.Is(model.Exported) || fn.Ident == "init" || fn.Ident == "main"):
		return true
	case fn.Recv != nil && fn.Is(model.Exported) && share.For(p.u.Program, fn).IsOpen(fn):
		return true
	}
	// Nothing gives it a context.
	return !slices.ContainsFunc(p.callersOf(fn), func(caller *model.Func) bool {
		return caller.Outermost() != fn && (fn.Is(model.InTest) || !caller.Outermost().Is(model.InTest)) && !p.isExempt(caller) && caller != p.u.Init &&
			(!caller.Is(model.Synthetic) || p.callers[caller] != nil)
	})
}

// callersOf returns the callers of fn and, if it is generic, of its instances.
func (p *prover) callersOf(fn *model.Func) []*model.Func {
	return slices.Concat(p.callers[fn], p.instanceCallers[fn.Pos])
}

// implementations returns the methods that the package lets stand for an interface
// method: those of its own types, and of other types that it converts to the interface.
func (p *prover) implementations(method *model.Func) []*model.Func {
	found, ok := p.implemented[method]
	if ok {
		return found
	}
	add := func(t *model.Type) bool {
		m := t.Methods()[method.Ident]
		if m != nil && !m.Is(model.Abstract) && !slices.Contains(found, m) {
			found = append(found, m)
		}
		return m != nil
	}
	for _, n := range p.u.Named {
		if p.cfg.Implements(n, method) && !add(n.Type) {
			add(n.Pointer)
		}
	}
	for _, fn := range p.bodies {
		for in := range fn.Body().Instrs() {
			for _, t := range p.convertedBy(in, method) {
				if !p.isNamed(t) {
					add(t)
				}
			}
		}
	}
	p.implemented[method] = found
	return found
}

// convertedBy returns the dynamic types that in may convert to an interface with the method.
func (p *prover) convertedBy(in *model.Instr, method *model.Func) (types []*model.Type) {
	has := func(t *model.Type) bool { return t.Kind == model.Interface && t.Methods()[method.Ident] == method }
	switch {
	case in.Op == model.OpBox && has(in.Dst.Type):
		types = []*model.Type{in.Args[0].Type}
	case in.Op == model.OpCopy && has(in.Dst.Type), in.Op == model.OpTypeAssert && has(in.Type):
		types, _ = p.classes.share.Types(in.Args[0])
	}
	return types
}

// isNamed reports whether t is one of the package's declared types, or points to one,
// and has no type arguments.
func (p *prover) isNamed(t *model.Type) bool {
	return !t.Generic && slices.ContainsFunc(p.u.Named, func(n *model.Named) bool { return n.Type.Name == t.Deref().Name })
}

// checkContracts checks the body of each function against the contracts that bind it.
func (p *prover) checkContracts() {
	for _, fn := range p.modular {
		switch k := p.contracts[fn]; {
		case k.trusted != nil:
		case fn.Is(model.Abstract):
			for _, m := range p.implementations(fn) {
				p.bound[m], p.bound[unwrapped(m)] = true, true
				r := root{fn: m, kind: contracted, via: fn}
				if m.Body() == nil {
					p.summaries[r] = p.brokenSummary(r, &Fault{Pos: k.first().Pos, Message: "the code of its implementation " + m.Short + " is not known"})
					p.order = append(p.order, r)
				}
				if p.contractOf(m).trusted == nil {
					p.roots = append(p.roots, r)
				}
			}
		case fn.Is(model.Local) && fn.Body() != nil && !p.isExempt(fn):
			p.roots = append(p.roots, root{fn: fn, kind: contracted})
		}
	}
	for _, r := range p.roots {
		p.summaryOf(r)
	}
}

func (k contract) first() *unit.Directive { return slices.Concat(k.requires, k.ensures)[0] }

// checkOpenings checks the relevant functions that nothing gives a context, until
// that turns up no more of them.
func (p *prover) checkOpenings() {
	check := func(fn *model.Func) bool {
		r := root{fn: fn}
		if p.summaries[r] != nil || fn.Body() == nil || p.isModular(fn) || p.bound[fn] && !p.loose[fn] || p.isExempt(fn) {
			return false
		}
		p.roots = append(p.roots, r)
		p.summaryOf(r)
		return true
	}
	for again := true; again; {
		again = false
		for _, fn := range p.bodies {
			if (p.relevant[fn] || p.isClaimed(fn) || p.whole != nil && p.loose[fn]) && p.isOpening(fn) && !p.isBoundMethod(fn) {
				again = check(fn) || again
			}
		}
		for _, fn := range p.reached {
			if p.relevant[fn] && p.loose[fn] {
				again = check(fn) || again
			}
		}
		for _, d := range p.u.Directives {
			// No claim passes unchecked, even in code that is never run.
			if isClaim(d) && d.Func != nil && !again && !p.entered[d.Func] {
				again = check(d.Func)
			}
		}
		for i := 0; i < len(p.supplied); i++ {
			if r := p.supplied[i]; !slices.Contains(p.roots, r) {
				p.roots, again = append(p.roots, r), true
				p.summaryOf(r)
			}
		}
		for _, fn := range p.foreign {
			again = check(fn) || again
		}
		again = again || p.involveHolders()
	}
}

// isBoundMethod reports whether fn is checked against the contract of an interface method.
func (p *prover) isBoundMethod(fn *model.Func) bool {
	if fn.Is(model.Synthetic) && fn.Recv != nil {
		return slices.ContainsFunc(slices.Collect(fn.Body().Instrs()), func(in *model.Instr) bool { return p.bound[in.Callee] })
	}
	return p.bound[fn]
}

// involveHolders marks the functions that may hold what a claim waits for, and
// reports whether there were new ones.
func (p *prover) involveHolders() (more bool) {
	awaited := p.awaitedClasses()
	if slices.Contains(awaited, anyClass) && !p.sought[anyClass] {
		for _, fn := range p.bodies {
			if fn.Has(model.Locks|model.Signals) || p.sharesIn(fn) {
				p.involve(fn)
			}
		}
	}
	for _, class := range awaited {
		if p.sought[class] {
			continue
		}
		p.sought[class], more = true, true
		if class == anyClass {
			continue
		}
		for _, x := range p.classes.operationsOn(class) {
			p.involve(x.Instr.Func())
		}
		if p.u.Declares(class) {
			continue
		}
		for _, fn := range p.cfg.Exports(class) {
			if sum := p.imported[fn.Name]; sum != nil {
				p.borrowed = append(p.borrowed, sum)
			} else if fn.Has(model.Locks|model.Signals) && !fn.Is(model.Abstract) && fn.Prim == model.NoPrim {
				p.foreign = append(p.foreign, fn)
			}
		}
	}
	return more
}

// sharesIn reports whether fn itself may take an obligation on a shared level.
func (p *prover) sharesIn(fn *model.Func) bool {
	for in := range fn.Body().Instrs() {
		if len(p.sharedIn(in)) > 0 {
			return true
		}
	}
	return false
}

// awaitedClasses returns the classes that some claim may wait for, directly or not.
func (p *prover) awaitedClasses() (found []string) {
	world := p.world()
	for _, sum := range p.all() {
		g := sum.graph(world)
		for _, lv := range g.levels {
			if p.claimOn(sum, lv) == nil {
				continue
			}
			g.walk(lv, func(to level, _ []edge) bool {
				if to.Scope == shared && !slices.Contains(found, to.Name) {
					found = append(found, to.Name)
				}
				return true
			})
		}
	}
	return found
}

// unsupported returns a fault for a directive that stands where it cannot be checked.
func (p *prover) unsupported(d *unit.Directive) *Fault {
	if fn := d.Func; fn != nil && fn.Body() == nil && p.contractOf(fn).trusted == nil && (!fn.Is(model.Abstract) || d.Word == spec.FiniteBlock) {
		return &Fault{Pos: fn.Pos, Message: fn.Short + " has no body to check", Advice: "move the claim to a function that has one"}
	}
	if d.Site == spec.OnFuncHolder && !p.isTrustedHolder(d) && (d.Class == "" || p.classes.isUnchecked(d.Class)) {
		f := &Fault{Pos: d.Pos, Message: "its elements can be set without a check"}
		return f.advise("move the claim to a named function type, and give the elements that type")
	}
	if slices.Contains(p.types, d) {
		return p.uncheckableType(d)
	}
	if d.Word == spec.Invariant && d.RangeBody != nil {
		return &Fault{Pos: d.Pos, Message: "a range over a function takes no written invariant; the loop is the iterator's, and its invariant is inferred"}
	}
	return nil
}
