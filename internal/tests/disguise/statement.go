package disguise

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"
)

func wrapStatements(e *editor) (sites []site) {
	for stmt, c := range code[ast.Stmt](e.source) {
		if e.canLeave(c) {
			sites = append(sites, site{stmt, func() { e.replace(stmt, "func() {\n%s\n}()", e.text(stmt)) }})
		}
	}
	return sites
}

// canLeave reports whether the statement c means the same in a function of its own.
// One with directives stays: a loop's bound, for one, is summed over a call.
func (s *source) canLeave(c cursor) bool {
	switch stmt := c.Node().(type) {
	case *ast.DeclStmt, *ast.EmptyStmt:
		return false
	case *ast.AssignStmt:
		if stmt.Tok == token.DEFINE {
			return false
		}
	}
	return isListed(c) && !jumpsOut(c) && !s.mayEndFunction(c) && !s.hasDirectives(c.Node()) &&
		!exists(own[*ast.DeferStmt](c)) && !s.recovers(c)
}

func jumpsOut(c cursor) bool {
	for branch, at := range own[*ast.BranchStmt](c) {
		if branch.Label != nil || !contains(c.Node(), target(branch, at).Pos()) {
			return true
		}
	}
	return exists(own[*ast.ReturnStmt](c)) || exists(own[*ast.LabeledStmt](c))
}

// mayEndFunction reports whether c may be what spares its function a return statement.
func (s *source) mayEndFunction(c cursor) bool {
	signature, _ := function(c)
	if _, followed := c.NextSibling(); followed || signature.Results.NumFields() == 0 {
		return false
	}
	switch stmt := c.Node().(type) {
	case *ast.ExprStmt:
		return s.builtin(stmt.X) == "panic"
	case *ast.IfStmt:
		return stmt.Else != nil
	case *ast.ForStmt:
		return stmt.Cond == nil
	case *ast.BlockStmt, *ast.SwitchStmt, *ast.TypeSwitchStmt, *ast.SelectStmt:
		return true
	}
	return false
}

func statements(e *editor) (pieces []piece) {
	for _, c := range code[ast.Stmt](e.source) {
		if !e.canLeave(c) {
			continue
		}
		if p, ok := e.statement(c); ok {
			pieces = append(pieces, p)
		}
	}
	return pieces
}

// statement makes a piece of c, with a parameter for each variable from around it: the
// value of one that never changes, and the address of any other. It fails if c names a
// constant or type of its function.
func (s *source) statement(c cursor) (p piece, ok bool) {
	p = piece{node: c.Node(), portable: true}
	var edits []edit
	for id := range all[*ast.Ident](c) {
		if method, ok := s.info.Defs[id].(*types.Func); ok && !method.Exported() {
			p.portable = false // in another package the name means another method
		}
		obj := s.info.Uses[id]
		if obj == nil || obj.Pkg() != s.top.Types || is[*types.PkgName](obj) || contains(p.node, obj.Pos()) {
			continue
		}
		if s.local(id) == nil {
			if obj.Parent() != nil && obj.Parent() != s.top.Types.Scope() {
				return p, false
			}
			p.portable = false
			continue
		}
		param := slot{name: id.Name, arg: id.Name, typ: obj.Type()}
		if !s.isFixed(id) {
			param.arg, param.typ = "&"+id.Name, types.NewPointer(obj.Type())
			edits = append(edits, edit{int(id.Pos() - p.node.Pos()), int(id.End() - p.node.Pos()), "(*" + id.Name + ")"})
		}
		if !slices.ContainsFunc(p.params, func(other slot) bool { return other.name == id.Name }) {
			p.params = append(p.params, param)
		}
	}
	p.body = patch(s.text(p.node), edits)
	return p, true
}

// moveBodies leaves a function nothing to do but call a new one, which has its old body.
func moveBodies(e *editor) (sites []site) {
	for decl, c := range code[*ast.FuncDecl](e.source) {
		args, ok := forwarded(decl)
		if !ok || e.recovers(c) {
			continue
		}
		sites = append(sites, site{decl, func() {
			name := e.fresh("inner")
			call := name + "(" + args + ")"
			if decl.Recv != nil {
				call = decl.Recv.List[0].Names[0].Name + "." + call
			}
			if decl.Type.Results.NumFields() > 0 {
				call = "return " + call
			}
			head := e.text(span{decl.Pos(), decl.Name.Pos()}) + name + e.text(span{decl.Name.End(), decl.Body.Lbrace})
			e.insert(decl.Body.Lbrace, "{ %s }\n\n%s", call, head)
		}})
	}
	return sites
}

// forwarded returns the arguments that pass on the parameters of decl, if all have names.
func forwarded(decl *ast.FuncDecl) (args string, ok bool) {
	isNamed := func(f *ast.Field) bool {
		return len(f.Names) > 0 && !slices.ContainsFunc(f.Names, func(id *ast.Ident) bool { return id.Name == "_" })
	}
	if decl.Type.TypeParams != nil || decl.Recv != nil && !isNamed(decl.Recv.List[0]) {
		return "", false
	}
	var names []string
	for _, field := range decl.Type.Params.List {
		if !isNamed(field) {
			return "", false
		}
		for _, id := range field.Names {
			names = append(names, id.Name)
		}
		if is[*ast.Ellipsis](field.Type) {
			names[len(names)-1] += "..."
		}
	}
	return strings.Join(names, ", "), true
}

// A span is a stretch of source that need not be one node.
type span struct{ from, to token.Pos }

func (s span) Pos() token.Pos { return s.from }
func (s span) End() token.Pos { return s.to }
