package progress

import (
	"cmp"
	"go/token"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/lower"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// Returning returns the values that f requires to return, as paths from its parameters.
func (p *Prover) Returning(f *model.Func) (paths []string) {
	for _, d := range p.claimsOf(f) {
		if d.Word == spec.Requires && d.Func == f {
			paths = append(paths, returning(d.Expr)...)
		}
	}
	return paths
}

// Unpromised returns an obstacle if d stands on an interface or its method, and the implementation
// f requires something to return that the method does not. Callers would not know of that.
func (p *Prover) Unpromised(d *unit.Directive, f *model.Func) *Obstacle {
	method := d.Func
	if d.Site == spec.OnType && d.Named != nil {
		method = d.Named.Type.Methods()[f.Ident]
	}
	if method == nil || !method.Is(model.Abstract) || f.Body() == nil {
		return nil
	}
	var params []string
	if claims := p.claimsOf(method); len(claims) > 0 {
		params = claims[0].Params
	}
	promised := p.Returning(method)
	for _, path := range p.Returning(f) {
		root, _, _ := strings.Cut(path, ".")
		i := slices.IndexFunc(f.Body().Params, func(v *model.Value) bool { return v.Name == root })
		if i < 0 || i >= len(params) || !slices.Contains(promised, params[i]+path[len(root):]) {
			return obstacle(f.Pos, "requires that %s returns, which the interface does not", path).
				advise("require that on the method of the interface too")
		}
	}
	return nil
}

// returning leaves out what is required only under a condition.
func returning(e *spec.Expr) []string {
	switch {
	case e.Op == spec.Binary && e.Tok == token.LAND:
		return append(returning(e.Args[0]), returning(e.Args[1])...)
	case e.Op == spec.Returns && pathOf(e.Args[0]) != "":
		return []string{pathOf(e.Args[0])}
	}
	return nil
}

func pathOf(e *spec.Expr) string {
	switch {
	case e.Op == spec.Var:
		return e.Name
	case e.Op == spec.Select && pathOf(e.Args[0]) != "":
		return pathOf(e.Args[0]) + "." + e.Name
	}
	return ""
}

// OnHolder returns the directives on a field, package variable or named type that holds functions.
func (p *Prover) OnHolder(class string) []*unit.Directive {
	p.indexClaims()
	return p.holderClaims[class]
}

// Claimed returns the classes that are claimed of the functions in such a holder.
func (p *Prover) Claimed(class string) (all lower.Classes) {
	for _, d := range p.OnHolder(class) {
		if c, ok := ClassOf(d.Word); ok {
			all |= classes[c].implies
		}
	}
	return all
}

// TrustedHolder returns the directive by which the claims on such a holder are taken on trust, or nil.
func (p *Prover) TrustedHolder(class string) *unit.Directive {
	claims := p.OnHolder(class)
	if i := slices.IndexFunc(claims, func(d *unit.Directive) bool { return d.Word == spec.Trusted }); i >= 0 {
		return claims[i]
	}
	return nil
}

// mayAbort reports whether a holder may have an importer's function that is only proved to
// have a class, which allows a panic or a Goexit. One holder may be filled from another.
func (p *Prover) mayAbort(class string) bool {
	if p.TrustedHolder(class) != nil {
		return false
	}
	for other, claims := range p.holderClaims {
		isOpen := claims[0].Named != nil || token.IsExported(other[strings.LastIndex(other, ".")+1:])
		if isOpen && p.Claimed(other) != 0 && p.TrustedHolder(other) == nil {
			return true
		}
	}
	return false
}

// distinct returns the assumptions in source order, each once.
func distinct(all []lower.Assumption) []lower.Assumption {
	all = slices.Clone(all)
	slices.SortFunc(all, func(a, b lower.Assumption) int {
		return cmp.Or(a.Pos.Compare(b.Pos), cmp.Compare(a.Text, b.Text), cmp.Compare(a.Func.Name, b.Func.Name), cmp.Compare(a.Path, b.Path))
	})
	return slices.Compact(all)
}
