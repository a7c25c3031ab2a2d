package views

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/effect"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// A protocol is what the directives say of one type.
type protocol struct {
	*layout
	unit        *unit.Unit
	sharing     *share.Info
	effects     *effect.Analysis
	claims      []*unit.Directive
	atoms       []*atom
	constraints []*constraint
	contracts   map[*model.Func]*contract
	marks       map[*model.Instr][]mark
	mutexes     []Mutex
	assumptions []string

	// open says that inference may add to what the declared atoms mean.
	open bool
}

// A mark is the view that adjacent assert or invariant lines give to a point.
type mark []*unit.Directive

// A contract is the view before and after a method.
type contract struct {
	fn                *model.Func
	requires, ensures []*unit.Directive

	// takes and gives are implied by mutex directives. Their arguments are the
	// method's parameters and results.
	takes *atom
	gives []*atom
	try   bool // it gives only if its last result is true, or a node

	// spare is set if callers supply the node. Then that is the argument of gives, and
	// the node is spare whenever the caller does not hold the lock with it.
	spare *atom

	// The parameters and results that the written views show to be nodes.
	nodeParams, nodeResults []int

	// What the lowering has learnt: a call may end without a return, and a caller that goes
	// on from there counts on the atoms that the contract both takes and gives.
	panics, caught bool
}

func (c *contract) implied() bool { return len(c.requires)+len(c.ensures) == 0 }

// demands reports whether a caller must hold something.
func (c *contract) demands() bool {
	return c.takes != nil || c.spare != nil || slices.ContainsFunc(c.requires, namesAtoms)
}

// supplies reports whether a caller may gain something.
func (c *contract) supplies() bool {
	return len(c.gives) > 0 || slices.ContainsFunc(c.ensures, namesAtoms)
}

func namesAtoms(d *unit.Directive) bool { return d.Expr.Op != spec.Emp }

// hasMarks reports whether an assert or invariant stands in f, or in a literal inside it.
func (p *protocol) hasMarks(f *model.Func) bool {
	for _, d := range p.claims {
		for g := d.Func; g != nil && d.At != nil; g = g.Parent {
			if g == f {
				return true
			}
		}
	}
	return false
}

// A Mutex is a pair of methods between which goroutines exclude each other.
type Mutex struct {
	Claim        *unit.Directive
	Lock, Unlock *model.Func
}

func newProtocol(u *unit.Unit, named *model.Named, directives []*unit.Directive) *protocol {
	sharing, effects := share.Of(u.Program), effect.Of(u.Program)
	inTest := func(f *model.Func) bool { return f.Is(model.InTest) }
	if i := slices.IndexFunc(u.Funcs, inTest); i >= 0 && named.InTest {
		sharing, effects = share.For(u.Program, u.Funcs[i]), effect.For(u.Program, u.Funcs[i])
	}
	p := &protocol{
		layout:    newLayout(u.Program, sharing, named),
		unit:      u,
		sharing:   sharing,
		effects:   effects,
		contracts: map[*model.Func]*contract{},
		marks:     map[*model.Instr][]mark{},
	}
	p.openValues()
	for _, d := range directives {
		if d.Word == spec.View {
			a := &atom{name: d.Atoms[0].Name, decl: d}
			for i, param := range d.Atoms[0].Args {
				if param.Str != "" {
					a.nodes = append(a.nodes, i)
				}
				a.params = append(a.params, smt.Var(param.Name, sortOf(param)))
			}
			p.atoms = append(p.atoms, a)
		} else {
			p.claims = append(p.claims, d)
		}
	}
	return p
}

// read takes in the claims.
func (p *protocol) read() {
	for _, d := range p.claims {
		switch d.Word {
		case spec.Constraint:
			p.constraints = append(p.constraints, p.constraint(d))
		case spec.Requires:
			c := p.contract(d.Func)
			c.requires = append(c.requires, d)
			p.noteTokens(c, d, d.Expr)
		case spec.Ensures:
			c := p.contract(d.Func)
			c.ensures = append(c.ensures, d)
			p.noteTokens(c, d, d.Expr)
		case spec.Invariant, spec.Assert:
			p.addMark(d)
		}
	}
	for _, d := range p.claims {
		if d.Word == spec.Mutex {
			p.addMutex(d)
		}
	}
	if p.hasSpares() {
		p.constrainSpares()
	}
	for _, f := range p.nodeFields() {
		if slices.ContainsFunc(p.constraints, func(c *constraint) bool { return p.names(c, f) }) {
			p.checkSelected(f)
		}
	}
}

func (p *protocol) contract(f *model.Func) *contract {
	if p.contracts[f] == nil {
		p.contracts[f] = &contract{fn: f}
	}
	return p.contracts[f]
}

func (p *protocol) atom(name string) *atom {
	return p.atoms[slices.IndexFunc(p.atoms, func(a *atom) bool { return a.name == name })]
}

func (p *protocol) addMark(d *unit.Directive) {
	if p.trusts(d.Func) {
		return
	}
	switch {
	case d.At != nil:
	case d.RangeBody != nil:
		giveUp(d.Pos, "the proof cannot place an invariant on a range over a function; assert the view in its body")
	case d.Word == spec.Invariant:
		giveUp(d.Pos, "the loop under this invariant is unreachable, or has no repeats of its own; assert the view at a statement")
	default:
		giveUp(d.Pos, "the statement under this %s is unreachable, or has no point at which a view could hold; move it to the next call or assignment", d.Word)
	}
	marks := p.marks[d.At]
	if n := len(marks) - 1; n >= 0 {
		if last := marks[n][len(marks[n])-1]; last.Word == d.Word && (d.Word == spec.Invariant && last.Loop == d.Loop || last.Pos.Line+1 == d.Pos.Line) {
			marks[n] = append(marks[n], d)
			return
		}
	}
	p.marks[d.At] = append(marks, mark{d})
}

// addMutex turns a mutex directive into an atom that excludes itself, unless
// the outline has one already.
func (p *protocol) addMutex(d *unit.Directive) {
	methods := p.named.Pointer.Methods()
	lock, unlock := methods[d.Names[0]], methods[d.Names[1]]
	if lock == nil || unlock == nil || lock.Body() == nil || unlock.Body() == nil {
		giveUp(d.Pos, "the code of %s and %s is not known; declare both methods in this package", d.Names[0], d.Names[1])
	}
	p.mutexes = append(p.mutexes, Mutex{d, lock, unlock})
	if slices.ContainsFunc(p.outlinedMutexes(), func(m Mutex) bool { return m.Lock == lock && m.Unlock == unlock }) {
		return
	}
	// Inference could make such an atom exclude the lock's own, and prove unlock by default.
	for _, a := range p.atoms {
		names := func(d *unit.Directive) bool { return mentions(d.Expr, a) }
		if slices.ContainsFunc(p.contract(unlock).requires, names) && !slices.ContainsFunc(p.contract(lock).ensures, names) {
			giveUp(d.Pos, "%s requires %s(), which %s does not ensure; ensure it there, or drop the requirement", unlock, a.name, lock)
		}
	}
	p.open = true
	held := p.imply("held", lock, unlock, methods)
	p.constraints = append(p.constraints, &constraint{decl: d, slots: pattern(held, held), body: smt.False})

	// The readers of a readers-writer lock keep to the same discipline.
	rlock, runlock := methods["R"+d.Names[0]], methods["R"+d.Names[1]]
	if rlock != nil && runlock != nil && p.contracts[rlock] == nil && p.contracts[runlock] == nil {
		p.imply("reading", rlock, runlock, methods)
	}
}

// takenBy returns the atom that unlock takes, which is declared if need be. If unlock takes
// just what lock returns, that is the atom's argument.
//
// All ways to lock share the one atom. No caller could hold one for each, and so unlock
// would be proved by default.
func (p *protocol) takenBy(name string, lock, unlock *model.Func) *atom {
	c, params := p.contract(unlock), unlock.Body().Params[1:]
	passesTokens := p.areTokens(lock.Body().Results, unlock)
	if c.takes == nil {
		c.takes = &atom{name: freshName(name, p.atoms)}
		p.atoms = append(p.atoms, c.takes)
		if !passesTokens && p.takesOnlyNode(lock) && p.takesOnlyNode(unlock) {
			c.spare = p.spareAtom()
		}
		for i := 0; (passesTokens || c.spare != nil) && i < len(params); i++ {
			c.takes.params = append(c.takes.params, smt.IntVar(fmt.Sprint("token", i)))
			if params[i].Type.Kind != model.Int {
				c.takes.nodes = append(c.takes.nodes, i)
			}
		}
	}
	if len(c.takes.params) > 0 && !p.suits(lock, lock.Body().Results, c) {
		giveUp(lock.Pos, "%s does not return what %s takes; give all ways to lock the same results", lock, unlock)
	}
	return c.takes
}

// imply returns an atom that lock and its Try variant give, and unlock takes.
func (p *protocol) imply(name string, lock, unlock *model.Func, methods map[string]*model.Func) *atom {
	a := p.takenBy(name, lock, unlock)
	taker, givers := p.contract(unlock), []string{lock.Ident}
	for _, f := range []*model.Func{lock, methods["Try"+lock.Ident], methods["try"+capital(lock.Ident)]} {
		if f == nil || f.Body() == nil {
			continue
		}
		try := strings.HasPrefix(capital(f.Ident), "Try") && p.isTry(f, taker)
		// An unexported variant of an exported method is one of its helpers.
		if f == lock || try && f.Is(model.Exported) == lock.Is(model.Exported) {
			c := p.contract(f)
			c.try, c.spare = try, taker.spare
			if !slices.Contains(c.gives, a) {
				c.gives = append(c.gives, a)
			}
			if f != lock {
				givers = append(givers, "a successful "+f.Ident)
			}
		}
	}
	assumption := fmt.Sprintf("each call of %s ends one earlier %s", unlock.Ident, strings.Join(givers, " or "))
	if taker.spare != nil {
		assumption += fmt.Sprintf(", and is passed the same node, which the caller has made and lends to no other call until %s returns", unlock.Ident)
	} else if len(a.params) > 0 {
		assumption += ", and is passed its result"
	}
	p.assume(assumption)
	return a
}

func capital(s string) string { return strings.ToUpper(s[:1]) + s[1:] }

// outlinedMutexes returns the pairs of methods that give and take an atom of
// which a constraint forbids two.
func (p *protocol) outlinedMutexes() []Mutex {
	var mutexes []Mutex
	for _, c := range p.constraints {
		if c.body != smt.False || len(c.slots) != 2 || c.slots[0].atom != c.slots[1].atom || !c.isGeneral() {
			continue
		}
		for _, give := range p.claims {
			for _, take := range p.claims {
				a := c.slots[0].atom
				if give.Word == spec.Ensures && take.Word == spec.Requires && give.Func != take.Func && isAtom(give.Expr, a) && isAtom(take.Expr, a) {
					mutexes = append(mutexes, Mutex{c.decl, give.Func, take.Func})
				}
			}
		}
	}
	return mutexes
}

func isAtom(e *spec.Expr, a *atom) bool { return e.Op == spec.Atom && e.Name == a.name }

func mentions(e *spec.Expr, a *atom) bool {
	return isAtom(e, a) || slices.ContainsFunc(e.Args, func(arg *spec.Expr) bool { return mentions(arg, a) })
}

// trusts reports whether f is exempt from checking.
func (p *protocol) trusts(f *model.Func) bool { return p.unit.Trusted(f.Outermost()) != nil }

func (p *protocol) assume(text string) {
	if !slices.Contains(p.assumptions, text) {
		p.assumptions = append(p.assumptions, text)
	}
}

// goalOf returns the claim that a failure of the whole proof is about: a mutex
// directive, or else the written constraint with the most atoms.
func goalOf(claims []*unit.Directive) *unit.Directive {
	rank := func(d *unit.Directive) int {
		switch {
		case d.Word == spec.Mutex:
			return 1 << 30
		case d.Word != spec.Constraint:
			return 0
		case d.Expr == nil:
			return 1
		case d.Expr.Op == spec.Const:
			return 3 + 2*len(d.Atoms)
		}
		return 2 + 2*len(d.Atoms)
	}
	return slices.MaxFunc(claims, func(a, b *unit.Directive) int { return cmp.Compare(rank(a), rank(b)) })
}

// freshName returns name, numbered if one of the atoms has it already.
func freshName(name string, atoms []*atom) string {
	fresh := name
	for i := 2; slices.ContainsFunc(atoms, func(a *atom) bool { return a.name == fresh }); i++ {
		fresh = fmt.Sprint(name, i)
	}
	return fresh
}
