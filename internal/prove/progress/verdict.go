package progress

import (
	"cmp"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/lower"
	"github.com/concvet/concvet/internal/skip"
)

// A Verdict is all that is proved of one function.
type Verdict struct {
	// Guarantees are its classes, in the order of Classes.
	Guarantees []Class

	// Next is a class that it lacks, the weakest or the one just above its own, and
	// Obstacle is why. A wait-free function has neither.
	Next     Class
	Obstacle *Obstacle

	Repeats Count
	Loops   []LoopCount

	// Operations are those that it was analysed beside.
	Operations []*model.Func

	// Trusted are the functions whose claims it rests on, and Fair says that it rests
	// on locks being fair.
	Trusted []*model.Func
	Fair    bool

	// Assumed are the calls of unknown code that the source promises to return.
	Assumed []lower.Assumption

	// Conditional is set if it has no class, but would have one if some calls returned.
	// If it would not, Beyond may say why.
	Conditional *Conditional
	Beyond      *Obstacle

	// Prints says that it rests on writes to standard output or the default logger returning.
	Prints bool

	// Modelled says that it is a store of atomic.Value, whose fair classes are what its
	// callers assume of it, and are not proved from its body.
	Modelled bool
}

// A LoopCount is the repeats of one loop, summed over one call.
type LoopCount struct {
	Pos model.Pos
	Count
}

// Verdict returns the verdict on f.
func (p *Prover) Verdict(f *model.Func) (v Verdict) {
	var assumed lower.Classes
	if t := p.trust(f, true); t != nil {
		assumed, v.Trusted = t.Classes, []*model.Func{f}
	}
	if v.Modelled = f.Prim.IsAtomicWrite() && f.Has(model.Loops); v.Modelled {
		assumed |= lower.Fair
	}
	obstacles := map[Class]*Obstacle{}
	for _, class := range Classes {
		implied := slices.ContainsFunc(v.Guarantees, func(c Class) bool { return c.Implies(class) })
		if !implied && assumed&lower.Classes(class) == 0 {
			if obstacles[class] = p.Class(f, class); obstacles[class] == nil {
				v.Assumed = append(v.Assumed, p.assumed...)
			}
		}
		if obstacles[class] == nil {
			v.Guarantees = append(v.Guarantees, class)
		}
	}
	switch {
	case len(v.Guarantees) == 0:
		v.Next = DeadlockFree
	case v.Guarantees[0] == LockFree:
		v.Next = WaitFree
	case v.Guarantees[0] != WaitFree:
		v.Next = LockFree
	}
	v.Obstacle, v.Repeats = obstacles[v.Next], p.Count(f, Measure{})
	if !p.IsStraight(f) && f.Body() != nil && (v.Obstacle == nil || v.Obstacle.Cause != skip.Panic) {
		p.detail(f, &v)
	}
	v.Assumed = distinct(v.Assumed)
	if len(v.Guarantees) == 0 && v.Obstacle.Cause != skip.Panic {
		v.Conditional, v.Beyond = p.conditional(f)
	}
	return v
}

// detail adds the loops of f to its verdict, and what that rests on.
func (p *Prover) detail(f *model.Func, v *Verdict) {
	defer catch(f, &v.Obstacle)
	o := p.objectOf(f)
	if o.hopeless(f) != nil && !LoopsOn(f, func(p model.Prim) bool { return p == model.AtomicCAS }) {
		return
	}
	g, err := o.lower(f, watch{}, nil)
	if err != nil {
		return
	}
	seen := map[Measure]bool{{}: true}
	for _, e := range g.Edges {
		v.Trusted, v.Assumed = append(v.Trusted, e.Trusted...), append(v.Assumed, e.Assumed...)
		v.Prints = v.Prints || e.Prints && len(v.Guarantees) > 0
		for _, l := range e.Waits {
			if len(v.Guarantees) > 0 {
				v.Fair, v.Operations = true, append(v.Operations, o.rivalsOf(l.Loc, watch{}).operations()...)
			}
		}
		if r := e.Repeat; r != nil && r.Own {
			if m := (Measure{Loop: r.Loop, RangeBody: r.RangeBody}); !seen[m] && len(seen) <= maxLoops {
				seen[m] = true
				v.Loops = append(v.Loops, LoopCount{r.Pos, p.Count(f, m)})
			}
		}
	}
	if s := o.systems[g]; s != nil {
		v.Operations = append(v.Operations, s.operations()...)
		for _, other := range s.others {
			for _, e := range other.Edges {
				v.Trusted = append(v.Trusted, e.Trusted...)
			}
		}
	}
	slices.SortStableFunc(v.Loops, func(a, b LoopCount) int { return a.Pos.Compare(b.Pos) })
	v.Operations, v.Trusted = inOrder(v.Operations), inOrder(v.Trusted)
}

// LoopsOn reports whether a loop of f itself calls such a primitive.
func LoopsOn(f *model.Func, is func(model.Prim) bool) bool {
	return f.Has(model.Loops) && f.Body() != nil && slices.ContainsFunc(f.Body().Loops, func(l *model.Loop) bool {
		return l.Parent == nil && slices.ContainsFunc(l.Blocks, func(b *model.Block) bool {
			return slices.ContainsFunc(b.Instrs, func(in *model.Instr) bool { return is(in.Prim()) })
		})
	})
}

// maxLoops is how many loops a verdict lists.
const maxLoops = 16

func inOrder(funcs []*model.Func) []*model.Func {
	slices.SortFunc(funcs, func(f, g *model.Func) int { return cmp.Or(f.Pos.Compare(g.Pos), cmp.Compare(f.Name, g.Name)) })
	return slices.Compact(funcs)
}
