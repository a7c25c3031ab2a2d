package disguise

import (
	"go/ast"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ast/edge"
)

// operations makes a piece of each call, channel operation, load and store. Its
// operands stay behind, as arguments.
func operations(e *editor) (pieces []piece) {
	names := operandNames{e.fresh("opnd"), e.fresh("val")}
	for n, c := range code[ast.Node](e.source) {
		if p, ok := e.operation(c, names); ok && !isCommunication(c) && !e.hasDirectives(n) {
			p.node = n
			pieces = append(pieces, p)
		}
	}
	return pieces
}

// operandNames are the parameters of an operation's piece. They hide nothing that its body names.
type operandNames struct{ operand, value string }

func (s *source) operation(c cursor, names operandNames) (piece, bool) {
	switch n := c.Node().(type) {
	case *ast.CallExpr:
		if s.builtin(n) == "close" {
			return s.onChannel(n.Args[0], "chan<- ", "close("+names.operand+")", names)
		}
		return s.call(c, names)
	case *ast.SendStmt:
		p, ok := s.onChannel(n.Chan, "chan<- ", names.operand+" <- "+names.value, names)
		return s.withValue(p, n.Value, names), ok
	case *ast.UnaryExpr:
		if n.Op == token.ARROW && !is[*types.Tuple](s.info.TypeOf(n)) {
			p, ok := s.onChannel(n.X, "<-chan ", "return <-"+names.operand, names)
			return p.withResult(), ok
		}
	case *ast.AssignStmt:
		if n.Tok == token.ASSIGN && len(n.Lhs) == 1 && s.isStore(n.Lhs[0], c) {
			return s.withValue(s.onAddress(n.Lhs[0], "*"+names.operand+" = "+names.value, names), n.Rhs[0], names), true
		}
	case *ast.IncDecStmt:
		if s.info.Types[n.X].Addressable() {
			p := s.onAddress(n.X, "*"+names.operand+n.Tok.String(), names)
			p.subject, p.params[0].generic = nil, false
			return p, true
		}
	case *ast.SelectorExpr:
		if s.isLoad(c) {
			return s.onAddress(n, "return *"+names.operand, names).withResult(), true
		}
	}
	return piece{}, false
}

func (s *source) onChannel(x ast.Expr, prefix, body string, names operandNames) (piece, bool) {
	t, ok := s.info.TypeOf(x).Underlying().(*types.Chan)
	if !ok {
		return piece{}, false
	}
	param := slot{names.operand, s.text(x), s.info.TypeOf(x), true, prefix}
	return piece{params: []slot{param}, body: body, portable: true, subject: t.Elem(), constraint: anyType}, true
}

func (s *source) onAddress(x ast.Expr, body string, names operandNames) piece {
	t := s.info.TypeOf(x)
	param := slot{names.operand, "&" + s.text(x), types.NewPointer(t), true, "*"}
	return piece{params: []slot{param}, body: body, portable: true, subject: t, constraint: anyType}
}

func (s *source) withValue(p piece, x ast.Expr, names operandNames) piece {
	p.params = append(p.params, slot{name: names.value, arg: s.text(x), typ: p.subject, generic: true})
	return p
}

func (p piece) withResult() piece {
	p.results = []slot{{typ: p.subject, generic: true}}
	return p
}

// isCommunication reports whether c is what a case of a select waits for.
func isCommunication(c cursor) bool {
	if is[*ast.UnaryExpr](c.Node()) {
		for c = c.Parent(); is[*ast.ParenExpr](c.Node()); {
			c = c.Parent()
		}
	}
	return c.ParentEdgeKind() == edge.CommClause_Comm
}

// isStore reports whether the address of lhs can be taken before the rest of the assignment c runs.
func (s *source) isStore(lhs ast.Expr, c cursor) bool {
	if id, ok := lhs.(*ast.Ident); ok {
		return is[*types.Var](s.info.Uses[id]) && id.Name != "_"
	}
	return s.info.Types[lhs].Addressable() && (s.hasFixedAddress(lhs) || s.isOnlyEffect(lhs, c))
}

// isLoad reports whether the selector c reads a field, and may do so in a call.
func (s *source) isLoad(c cursor) bool {
	x := c.Node().(ast.Expr)
	if tv := s.info.Types[x]; !tv.Addressable() || isAggregate(tv.Type) {
		return false
	}
	if isAssigned(c) || s.isAddressed(c) || is[*ast.ParenExpr](c.Parent().Node()) {
		return false
	}
	for c = c.Parent(); !is[ast.Stmt](c.Node()) && !is[*ast.ValueSpec](c.Node()); {
		c = c.Parent()
	}
	return s.isOnlyEffect(x, c)
}

// isOnlyEffect reports whether each call and receive in the statement c is in x or
// around it. Go leaves open whether x is evaluated before or after any other.
func (s *source) isOnlyEffect(x ast.Expr, c cursor) bool {
	only := true
	ast.Inspect(c.Node(), func(n ast.Node) bool {
		if n == x || n != c.Node() && is[ast.Stmt](n) {
			return false
		}
		only = only && (!s.hasEffect(n) || contains(n, x.Pos()) && x.End() <= n.End())
		return only
	})
	return only
}

func (s *source) hasEffect(n ast.Node) bool {
	switch n := n.(type) {
	case *ast.CallExpr:
		return !s.info.Types[n.Fun].IsType() && s.builtin(n) != "len" && s.builtin(n) != "cap"
	case *ast.UnaryExpr:
		return n.Op == token.ARROW
	}
	return false
}
