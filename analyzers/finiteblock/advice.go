package finiteblock

import (
	"cmp"
	"go/ast"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/obligation"
	"github.com/concvet/concvet/internal/report/emit"
)

const generalAdvice = "if this cannot block, say why in a //verify:requires, ensures or invariant; docs/obligations.md lists what is not inferred"

// obstacles lists all that stands in the way of a claim, each with what to do about it.
func obstacles(f *obligation.Failure) []model.Step {
	next := func(fault *obligation.Fault) model.Step {
		return model.Step{Pos: fault.Pos, Text: "next step: " + cmp.Or(fault.Advice, generalAdvice)}
	}
	steps := []model.Step{next(&f.Fault)}
	for _, other := range f.Others {
		steps = append(steps, model.Step{Pos: other.Pos, Text: "also in the way: " + other.Message}, next(other))
	}
	return steps
}

// directiveFix returns the edit that adds the directives which remove all obstacles, or nil
// if one of them needs more than that.
func directiveFix(r *emit.Reporter, f *obligation.Failure) *analysis.SuggestedFix {
	var fixes []obligation.Fix
	for _, fault := range append([]*obligation.Fault{&f.Fault}, f.Others...) {
		if fault.Fixes == nil {
			return nil
		}
		for _, fix := range fault.Fixes {
			if !slices.Contains(fixes, fix) {
				fixes = append(fixes, fix)
			}
		}
	}
	var edits []analysis.TextEdit
	var texts []string
	for _, fix := range fixes {
		decl := declarationOf(r, fix.Func)
		if decl == nil {
			return nil
		}
		edits = append(edits, analysis.TextEdit{Pos: decl.Pos(), End: decl.Pos(), NewText: []byte(fix.Directive + "\n")})
		texts = append(texts, fix.Directive+" to "+fix.Func.Short)
	}
	return &analysis.SuggestedFix{Message: "Add " + strings.Join(texts, ", and "), TextEdits: edits}
}

func declarationOf(r *emit.Reporter, fn *model.Func) *ast.FuncDecl {
	file := r.File(fn.Pos)
	if file == nil {
		return nil
	}
	decl, _ := enclosing[*ast.FuncDecl](file, r.Pos(fn.Pos))
	return decl
}
