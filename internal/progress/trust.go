package progress

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/progress/access"
	"github.com/concvet/concvet/internal/progress/lower"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
	"github.com/concvet/concvet/rgcore"
)

// claimsOf returns the directives on f and, if it is an exported method, on its type.
func (p *Prover) claimsOf(f *model.Func) []*unit.Directive {
	if p.claims == nil {
		p.claims, p.typeClaims = map[*model.Func][]*unit.Directive{}, map[string][]*unit.Directive{}
		for _, d := range slices.Concat(p.unit.Directives, p.unit.Imported) {
			switch d.Site {
			case spec.OnFunc, spec.OnInterfaceMethod:
				p.claims[d.Func] = append(p.claims[d.Func], d)
			case spec.OnType:
				p.typeClaims[d.Class] = append(p.typeClaims[d.Class], d)
			}
		}
	}
	if f.Recv != nil && f.Is(model.Exported) && !f.Is(model.Abstract|model.Synthetic) {
		return slices.Concat(p.claims[f], p.typeClaims[access.Receiver(f)])
	}
	return p.claims[f]
}

// Trusted returns the directive by which the claims of f are taken on trust, or nil.
func (p *Prover) Trusted(f *model.Func) *unit.Directive {
	claims := p.claimsOf(f.Outermost())
	if i := slices.IndexFunc(claims, func(d *unit.Directive) bool { return d.Word == spec.Trusted }); i >= 0 {
		return claims[i]
	}
	return nil
}

// trust returns what a caller may take for granted of f: its claims, if they are
// trusted, or were checked in another package whose state is out of sight from here.
func (p *Prover) trust(f *model.Func, own bool) *lower.Trust {
	claims := p.claimsOf(f)
	if len(claims) == 0 {
		return nil
	}
	checked := !f.Is(model.Local|model.Abstract) && f.Has(model.Loops|model.Locks|model.Signals) && (!own || f.Body() == nil || !p.isSelfContained(f))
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
	if t.Classes == 0 && t.Repeats == nil && t.CASes == nil {
		return nil
	}
	return t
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

func trustedBound(f *model.Func, d *unit.Directive) func(func(int, bool) rgcore.Bound) rgcore.Bound {
	return func(size func(arg int, length bool) rgcore.Bound) rgcore.Bound {
		// Leaving the divisor out only makes the bound greater.
		b, _ := polynomial(d.Expr, func(name string, length bool) rgcore.Bound {
			if i := slices.Index(d.Params, name); i >= 0 {
				return size(i, length)
			}
			return rgcore.Inf()
		})
		if b = b.Max(rgcore.Bound{}); d.BigO {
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
