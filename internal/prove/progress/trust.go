package progress

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/prove/progress/lower"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
	"github.com/concvet/concvet/rgcore"
)

// claimsOf returns the directives on f and, if it is an exported method, on its type.
func (p *Prover) claimsOf(f *model.Func) []*unit.Directive {
	p.indexClaims()
	if f.Recv != nil && f.Is(model.Exported) && !f.Is(model.Abstract|model.Synthetic) {
		return slices.Concat(p.claims[f], p.typeClaims[access.Receiver(f)])
	}
	return p.claims[f]
}

func (p *Prover) indexClaims() {
	if p.claims != nil {
		return
	}
	p.claims = map[*model.Func][]*unit.Directive{}
	p.typeClaims, p.holderClaims = map[string][]*unit.Directive{}, map[string][]*unit.Directive{}
	for _, d := range slices.Concat(p.unit.Directives, p.unit.Imported) {
		switch d.Site {
		case spec.OnFunc, spec.OnInterfaceMethod:
			p.claims[d.Func] = append(p.claims[d.Func], d)
		case spec.OnType:
			p.typeClaims[d.Class] = append(p.typeClaims[d.Class], d)
		case spec.OnFuncHolder:
			p.holderClaims[d.Class] = append(p.holderClaims[d.Class], d)
		}
	}
}

// Trusted returns the directive by which the claims of f are taken on trust, or nil.
func (p *Prover) Trusted(f *model.Func) *unit.Directive {
	claims := p.claimsOf(f.Outermost())
	if i := slices.IndexFunc(claims, func(d *unit.Directive) bool { return d.Word == spec.Trusted }); i >= 0 {
		return claims[i]
	}
	return nil
}

// Waived returns the claims of f whose findings an ignore can silence.
func (p *Prover) Waived(f *model.Func) []*unit.Directive {
	return slices.DeleteFunc(slices.Clone(p.claimsOf(f)), func(d *unit.Directive) bool { return d.Waived == "" || d.Word == spec.Mutex })
}

// trust returns what a caller may take for granted of f: its claims, if they are
// trusted, or were checked in another package whose state is out of sight from here.
func (p *Prover) trust(f *model.Func, own bool) *lower.Trust {
	claims := p.claimsOf(f)
	if len(claims) == 0 {
		return nil
	}
	checked := !f.Is(model.Local|model.Abstract) && f.Has(model.Loops|model.Locks|model.Signals) && (!own || f.Body() == nil || !p.isSelfContained(f))
	// Claims that rest on a precondition say nothing of a call that passes other code.
	checked = checked && len(p.Returning(f)) == 0
	if !checked && p.Trusted(f) == nil {
		return nil
	}
	t := &lower.Trust{}
	for _, d := range claims {
		if class, ok := ClassOf(d.Word); ok {
			t.Classes |= classes[class].implies
		} else if d.Word == spec.Bound && d.CAS && t.CASes == nil {
			t.CASes = trustedBound(f, d)
		} else if d.Word == spec.Bound && !d.CAS && t.Repeats == nil {
			t.Repeats = trustedBound(f, d)
		}
	}
	if p.Trusted(f) == nil {
		scale(t, p.callsInto(f))
	}
	if t.Classes == 0 && t.Repeats == nil && t.CASes == nil {
		return nil
	}
	return t
}

// scale turns claims about the operations of another package into claims about those
// of this one, each of which may make so many calls of the former.
func scale(t *lower.Trust, calls rgcore.Bound) {
	if calls.IsInf() && t.Classes&lower.StarvationFree == 0 {
		t.Classes &= lower.ObstructionFree // one operation may be all that keeps completing them
	} else if calls.IsInf() && t.Classes&lower.WaitFree == 0 {
		t.Classes &^= lower.LockFree
	}
	for _, bound := range []*func(lower.Sizes) rgcore.Bound{&t.Repeats, &t.CASes} {
		inner := *bound
		*bound = func(size lower.Sizes) rgcore.Bound { return inner(size).WithRivals(calls) }
		if inner == nil || (*bound)(func(int, bool) rgcore.Bound { return rgcore.Var("size") }).IsInf() {
			*bound = nil
		}
	}
}

// isSelfContained reports whether the body of an imported function synchronises
// only on fields of its receiver, and so on nothing that its caller does not own.
func (p *Prover) isSelfContained(f *model.Func) bool {
	for in := range f.Body().Instrs() {
		if prim := in.Prim(); prim.IsAtomic() || prim.IsLockOp() {
			path := model.PathOf(in.Args[0])
			if path.Root.Kind != model.Param || path.Root.Slot != 0 ||
				slices.ContainsFunc(path.Steps, func(step *model.Instr) bool { return step.Op == model.OpLoad }) {
				return false
			}
		}
	}
	return true
}

func trustedBound(f *model.Func, d *unit.Directive) func(lower.Sizes) rgcore.Bound {
	return func(size lower.Sizes) rgcore.Bound {
		// Leaving the divisor out only makes the bound greater.
		sizes := map[string]rgcore.Bound{}
		b, _ := polynomial(d.Expr, func(name string, length bool) rgcore.Bound {
			i := slices.Index(d.Params, name)
			if i < 0 {
				return rgcore.Inf()
			}
			name = fmt.Sprint(i, length)
			sizes[name] = size(i, length)
			return rgcore.Var(name)
		})
		// The sizes are upper limits, so they must not be subtracted.
		b = b.Max(rgcore.Bound{}).Subst(func(name string) rgcore.Bound { return sizes[name] })
		if d.BigO {
			b = b.Add(rgcore.Const(1)).Mul(rgcore.Var(hiddenFactor + f.Short + ")"))
		}
		return b
	}
}

// HasClaims reports whether a class or a bound is claimed of f.
func (p *Prover) HasClaims(f *model.Func) bool {
	return slices.ContainsFunc(p.claimsOf(f), func(d *unit.Directive) bool {
		_, isClass := ClassOf(d.Word)
		return isClass || d.Word == spec.Bound
	})
}
