package emit

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// Claim starts the record of a directive's outcome.
func (r *Reporter) Claim(d *unit.Directive, status string) report.Claim {
	claim := report.Claim{Package: r.unit.Path, Name: r.unit.Name, Position: r.Position(d.Pos), Directive: d.Text, Status: status}
	claim.OnPackage = d.Site == spec.OnPackage
	switch {
	case d.Func != nil:
		claim.Name = d.Func.Short
	case d.Class != "":
		claim.Name = model.ShortClass(d.Class)
	}
	for _, f := range r.unit.Funcs {
		if speaksOf(d, f) {
			claim.Functions = append(claim.Functions, f.Short)
		}
	}
	return claim
}

// speaksOf reports whether d says something of f. Only finiteblock speaks of the
// goroutines and literals of a function too.
func speaksOf(d *unit.Directive, f *model.Func) bool {
	if d.Word == spec.FiniteBlock && f != d.Func {
		f = f.Outermost()
	}
	switch {
	case d.Site == spec.OnPackage:
		return d.Word == spec.FiniteBlock && !f.Is(model.InTest)
	case d.Site != spec.OnType:
		return f == d.Func
	case f.Parent != nil || f.Recv == nil || f.Recv.Deref().Origin != d.Class:
		return false
	case d.Word == spec.Mutex:
		return slices.Contains(d.Names, f.Ident)
	}
	return token.IsExported(f.Ident)
}
