package extract

import (
	"go/ast"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"
)

// A source indexes the syntax of one function by the positions that go/ssa gives
// its instructions, so that findings can name things as the source does.
type source struct {
	nodes  map[token.Pos]ast.Node // calls, sends, receives and range statements
	names  map[token.Pos][]string // the variables that an expression is assigned to
	idents map[token.Pos]bool     // the declarations of variables
	loops  []*sourceLoop          // outer before inner
}

// A sourceLoop is a for statement, a range statement or a label that a later goto names.
type sourceLoop struct {
	stmt     ast.Stmt
	from, to token.Pos
}

func (b *builder) sourceOf(fn *ssa.Function) *source {
	s := &source{nodes: map[token.Pos]ast.Node{}, names: map[token.Pos][]string{}, idents: map[token.Pos]bool{}}
	if root := fn.Syntax(); root != nil {
		s.scan(root, b.info)
	} else if fn == b.pkg.Func("init") {
		for _, file := range b.files {
			for _, decl := range file.Decls {
				if decl, ok := decl.(*ast.GenDecl); ok && decl.Tok == token.VAR {
					s.scan(decl, b.info)
				}
			}
		}
	}
	return s
}

func (s *source) scan(root ast.Node, info *types.Info) {
	labels := map[string]*sourceLoop{}
	ast.PreorderStack(root, nil, func(n ast.Node, stack []ast.Node) bool {
		switch n := n.(type) {
		case *ast.FuncLit:
			return n == root
		case *ast.Ident:
			if info.Defs[n] != nil {
				s.idents[n.Pos()] = true
			}
		case *ast.CallExpr:
			s.nodes[n.Lparen] = n
		case *ast.SendStmt:
			s.nodes[n.Arrow] = n
		case *ast.UnaryExpr:
			s.nodes[n.OpPos] = n
		case *ast.AssignStmt:
			if n.Tok == token.DEFINE || n.Tok == token.ASSIGN {
				s.assign(n.Lhs, n.Rhs)
			}
		case *ast.ValueSpec:
			lhs := make([]ast.Expr, len(n.Names))
			for i, name := range n.Names {
				lhs[i] = name
			}
			s.assign(lhs, n.Values)
		case *ast.ForStmt:
			s.loops = append(s.loops, &sourceLoop{n, n.Pos(), n.End()})
		case *ast.RangeStmt:
			s.nodes[n.For] = n
			if n != root && !rangesOverFunc(n, info) {
				s.loops = append(s.loops, &sourceLoop{n, n.Pos(), n.End()})
			}
		case *ast.LabeledStmt:
			// It is empty, and so never chosen, unless a goto follows.
			labels[n.Label.Name] = &sourceLoop{n, stack[len(stack)-1].End(), n.Pos()}
			s.loops = append(s.loops, labels[n.Label.Name])
		case *ast.BranchStmt:
			if n.Tok == token.GOTO {
				if l := labels[n.Label.Name]; l != nil && l.to < l.from {
					l.from, l.to = l.to, l.from
				}
			}
		}
		return true
	})
}

func rangesOverFunc(loop *ast.RangeStmt, info *types.Info) bool {
	_, ok := coreType(info.TypeOf(loop.X)).(*types.Signature)
	return ok
}

func (s *source) assign(lhs, rhs []ast.Expr) {
	names := make([]string, len(lhs))
	for i, e := range lhs {
		if id, ok := e.(*ast.Ident); ok && id.Name != "_" {
			names[i] = id.Name
		}
	}
	for i, e := range rhs {
		if pos := valuePos(e); pos.IsValid() && len(lhs) == len(rhs) {
			s.names[pos] = names[i : i+1]
		} else if pos.IsValid() {
			s.names[pos] = names
		}
	}
}

// valuePos returns the position of the instruction that computes e.
func valuePos(e ast.Expr) token.Pos {
	switch e := ast.Unparen(e).(type) {
	case *ast.CallExpr:
		return e.Lparen
	case *ast.CompositeLit:
		return e.Lbrace
	case *ast.UnaryExpr:
		if e.Op == token.AND {
			return valuePos(e.X)
		}
		return e.OpPos
	case *ast.BinaryExpr:
		return e.OpPos
	case *ast.TypeAssertExpr:
		return e.Lparen
	case *ast.IndexExpr:
		return e.Lbrack
	}
	return token.NoPos
}

// text spells an operand briefly, without address and conversion operators.
func text(e ast.Expr) string {
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		return e.Name
	case *ast.BasicLit:
		return e.Value
	case *ast.SelectorExpr:
		return text(e.X) + "." + e.Sel.Name
	case *ast.IndexExpr:
		return text(e.X) + "[" + text(e.Index) + "]"
	case *ast.StarExpr:
		return text(e.X)
	case *ast.TypeAssertExpr:
		return text(e.X)
	case *ast.UnaryExpr:
		if e.Op == token.AND {
			return text(e.X)
		}
	case *ast.FuncLit:
		return "func literal"
	case *ast.CallExpr:
		fun := text(e.Fun) // once, or a chain of calls would take exponential time
		if len(e.Args) == 0 {
			return fun + "()"
		}
		if _, cast := e.Fun.(*ast.ParenExpr); cast || fun == "unsafe.Pointer" {
			return text(e.Args[0])
		}
		return fun + "(...)"
	}
	return "..."
}
