package finiteblock

import (
	"go/ast"
	"go/token"
	"go/types"
	"strings"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ast/astutil"

	"github.com/concvet/concvet/internal/find/locks"
	"github.com/concvet/concvet/internal/report/emit"
)

// unlockFix inserts the missing unlock ahead of the return at which b leaks. That is
// safe if the results read nothing that the lock may guard, and the lock's name still
// means the same there. Otherwise there is no fix.
func unlockFix(pass *analysis.Pass, r *emit.Reporter, b locks.Bug) *analysis.SuggestedFix {
	file := r.File(b.Pos)
	if file == nil || b.Origin.File != b.Pos.File {
		return nil
	}
	ret, parent := enclosing[*ast.ReturnStmt](file, r.Pos(b.Pos))
	stmt, _ := enclosing[*ast.ExprStmt](file, r.Pos(b.Origin))
	if _, labelled := parent.(*ast.LabeledStmt); ret == nil || stmt == nil || labelled || !b.Always {
		return nil
	}
	call, ok := stmt.X.(*ast.CallExpr)
	if !ok {
		return nil
	}
	method, ok := call.Fun.(*ast.SelectorExpr)
	if !ok || method.Sel.Name != "Lock" && method.Sel.Name != "RLock" || len(call.Args) > 0 {
		return nil
	}
	root := method.X
	for sel, ok := root.(*ast.SelectorExpr); ok; sel, ok = root.(*ast.SelectorExpr) {
		root = sel.X
	}
	id, ok := root.(*ast.Ident)
	if !ok {
		return nil
	}
	if _, obj := pass.Pkg.Scope().Innermost(ret.Pos()).LookupParent(id.Name, ret.Pos()); obj != pass.TypesInfo.Uses[id] {
		return nil
	}
	for _, result := range ret.Results {
		if !isUnguarded(pass, result) {
			return nil
		}
	}
	unlock := types.ExprString(method.X) + "." + strings.Replace(method.Sel.Name, "Lock", "Unlock", 1) + "()"
	return &analysis.SuggestedFix{
		Message: "Call " + unlock + " before returning",
		TextEdits: []analysis.TextEdit{{
			Pos: ret.Pos(), End: ret.Pos(),
			NewText: []byte(unlock + "\n" + strings.Repeat("\t", int(b.Pos.Col)-1)),
		}},
	}
}

// isUnguarded reports whether e is a constant, nil, a local variable or a sentinel error.
func isUnguarded(pass *analysis.Pass, e ast.Expr) bool {
	if tv := pass.TypesInfo.Types[e]; tv.Value != nil || tv.IsNil() {
		return true
	}
	if sel, ok := e.(*ast.SelectorExpr); ok && pass.TypesInfo.Selections[sel] == nil {
		e = sel.Sel
	}
	id, _ := e.(*ast.Ident)
	v, ok := pass.TypesInfo.Uses[id].(*types.Var)
	return ok && (v.Parent() != v.Pkg().Scope() || v.Type().String() == "error")
}

// enclosing returns the innermost node of type N around pos, and its parent.
func enclosing[N ast.Node](file *ast.File, pos token.Pos) (node N, parent ast.Node) {
	path, _ := astutil.PathEnclosingInterval(file, pos, pos+1)
	for i, n := range path {
		if found, ok := n.(N); ok {
			return found, path[i+1]
		}
		if _, ok := n.(ast.Stmt); ok {
			break
		}
	}
	return node, nil
}
