package disguise

import (
	"go/ast"
	"go/token"
	"go/types"
	"iter"
	"slices"
	"strings"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"

	"github.com/concvet/concvet/internal/tests/modeltest"
)

type cursor = inspector.Cursor

// A source answers questions about the top package of a program.
type source struct {
	program *modeltest.Program
	top     *modeltest.Package
	info    *types.Info
	root    cursor
	vars    *variables // made when first needed
}

func newSource(p *modeltest.Program) *source {
	top := p.Packages[slices.IndexFunc(p.Packages, func(pkg *modeltest.Package) bool { return pkg.Types.Path() == p.Path })]
	return &source{program: p, top: top, info: top.Info, root: inspector.New(top.Files).Root()}
}

func fileName(pos token.Pos) string { return modeltest.Fset.File(pos).Name() }

func line(pos token.Pos) int { return modeltest.Fset.PositionFor(pos, false).Line }

func (s *source) file(pos token.Pos) *ast.File {
	return s.top.Files[slices.IndexFunc(s.top.Files, func(f *ast.File) bool { return f.FileStart <= pos && pos <= f.FileEnd })]
}

func (s *source) text(n ast.Node) string {
	file := modeltest.Fset.File(n.Pos())
	return s.program.Files[file.Name()][file.Offset(n.Pos()):file.Offset(n.End())]
}

// mentions reports whether any of the strings occurs in the text of the module.
func (s *source) mentions(parts ...string) bool {
	for _, text := range s.program.Files {
		if slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(text, part) }) {
			return true
		}
	}
	return false
}

// isStandard reports whether obj belongs to the standard library.
func (s *source) isStandard(obj types.Object) bool {
	return obj.Pkg() != nil && !strings.HasPrefix(obj.Pkg().Path()+"/", s.program.Path+"/")
}

// importOf returns the import of a package in the file that holds pos, or nil.
func (s *source) importOf(pos token.Pos, importPath string) *types.PkgName {
	for _, spec := range s.file(pos).Imports {
		if name := s.info.PkgNameOf(spec); name.Imported().Path() == importPath && name.Name() != "_" {
			return name
		}
	}
	return nil
}

// inScope reports whether the name of obj means obj at pos.
func (s *source) inScope(obj types.Object, pos token.Pos) bool {
	_, found := s.top.Types.Scope().Innermost(pos).LookupParent(obj.Name(), pos)
	return found == obj
}

// all yields the nodes of type N in and below c.
func all[N ast.Node](c cursor) iter.Seq2[N, cursor] {
	return func(yield func(N, cursor) bool) {
		for c := range c.Preorder() {
			if n, ok := c.Node().(N); ok && !yield(n, c) {
				return
			}
		}
	}
}

// code yields the nodes of type N that a rewrite may change. Those are the ones that
// run, in functions that no escape hatch covers: it would not follow code that moves.
func code[N ast.Node](s *source) iter.Seq2[N, cursor] {
	return func(yield func(N, cursor) bool) {
		for decl, c := range all[ast.Decl](s.root) {
			if c.ParentEdgeKind() != edge.File_Decls || s.hasEscapeHatch(decl) {
				continue
			}
			for n, c := range all[N](c) {
				if s.runs(c) && !yield(n, c) {
					return
				}
			}
		}
	}
}

// runs reports whether c is, or is in, a function and is no part of a constant.
func (s *source) runs(c cursor) bool {
	for c := range c.Enclosing() {
		switch n := c.Node().(type) {
		case *ast.FuncDecl:
			return n.Body != nil
		case *ast.FuncLit:
			return true
		case ast.Expr:
			if s.info.Types[n].Value != nil {
				return false
			}
		}
	}
	return false
}

// function returns the innermost function around c.
func function(c cursor) (*ast.FuncType, cursor) {
	for fn := range c.Enclosing((*ast.FuncDecl)(nil), (*ast.FuncLit)(nil)) {
		if decl, ok := fn.Node().(*ast.FuncDecl); ok {
			return decl.Type, fn
		}
		return fn.Node().(*ast.FuncLit).Type, fn
	}
	return nil, cursor{}
}

// own yields the nodes of type N in and below c, but for those in its function literals.
func own[N ast.Node](c cursor) iter.Seq2[N, cursor] {
	_, outer := function(c)
	return func(yield func(N, cursor) bool) {
		for n, c := range all[N](c) {
			if _, fn := function(c); fn == outer && !yield(n, c) {
				return
			}
		}
	}
}

func exists[N ast.Node](nodes iter.Seq2[N, cursor]) bool {
	for range nodes {
		return true
	}
	return false
}

// isListed reports whether c is a statement among others, where several may stand for one.
func isListed(c cursor) bool {
	switch c.Node().(type) {
	case *ast.CaseClause, *ast.CommClause:
		return false
	}
	kind := c.ParentEdgeKind()
	return kind == edge.BlockStmt_List || kind == edge.CaseClause_Body || kind == edge.CommClause_Body
}

// target returns the statement that a break or continue without a label refers to.
func target(branch *ast.BranchStmt, c cursor) ast.Node {
	for outer := range c.Enclosing() {
		switch n := outer.Node().(type) {
		case *ast.ForStmt, *ast.RangeStmt:
			return n
		case *ast.SwitchStmt, *ast.TypeSwitchStmt, *ast.SelectStmt:
			if branch.Tok != token.CONTINUE {
				return n
			}
		}
	}
	return nil
}

func contains(n ast.Node, pos token.Pos) bool { return n.Pos() <= pos && pos < n.End() }

// builtin returns the name of the built-in function that n calls, or "".
func (s *source) builtin(n ast.Node) string {
	if call, ok := n.(*ast.CallExpr); ok {
		if id, ok := ast.Unparen(call.Fun).(*ast.Ident); ok && s.info.Types[id].IsBuiltin() {
			return id.Name
		}
	}
	return ""
}

// recovers reports whether c calls recover, which works only directly in a deferred function.
func (s *source) recovers(c cursor) bool {
	for call := range own[*ast.CallExpr](c) {
		if s.builtin(call) == "recover" {
			return true
		}
	}
	return false
}

func is[T any](x any) bool {
	_, ok := x.(T)
	return ok
}
