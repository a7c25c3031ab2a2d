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
		decl := declarationOf(r, fix)
		if decl == nil {
			return nil
		}
		indent := strings.Repeat("\t", r.Fset().Position(decl.Pos()).Column-1)
		edits = append(edits, analysis.TextEdit{Pos: decl.Pos(), End: decl.Pos(), NewText: []byte(fix.Directive + "\n" + indent)})
		texts = append(texts, fix.Directive+" to "+fix.Target)
	}
	return &analysis.SuggestedFix{Message: "Add " + strings.Join(texts, ", and "), TextEdits: edits}
}

// declarationOf returns the declaration that fix goes above, or nil if that starts no line.
func declarationOf(r *emit.Reporter, fix obligation.Fix) ast.Node {
	file := r.File(fix.Pos)
	if file == nil {
		return nil
	}
	if decl, _ := enclosing[*ast.FuncDecl](file, r.Pos(fix.Pos)); decl != nil {
		return decl
	}
	spec, parent := enclosing[*ast.TypeSpec](file, r.Pos(fix.Pos))
	switch group, ok := parent.(*ast.GenDecl); {
	case !ok:
		return nil
	case fix.Field != "":
		return fieldOf(r, spec, fix.Field)
	case group.Lparen.IsValid():
		return spec
	}
	return parent
}

func fieldOf(r *emit.Reporter, spec *ast.TypeSpec, name string) ast.Node {
	t, ok := spec.Type.(*ast.StructType)
	if !ok || r.Fset().Position(t.Pos()).Line == r.Fset().Position(t.End()).Line {
		return nil
	}
	for _, f := range t.Fields.List {
		if slices.ContainsFunc(f.Names, func(id *ast.Ident) bool { return id.Name == name }) {
			return f
		}
	}
	return nil
}
