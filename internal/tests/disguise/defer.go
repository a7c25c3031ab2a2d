package disguise

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/types/typeutil"
)

// expandDefers replaces a function's last defer by a call at each exit after it. That is
// the same only if nothing on the way can panic or end the goroutine.
func expandDefers(e *editor) (sites []site) {
	for stmt, c := range code[*ast.DeferStmt](e.source) {
		signature, fn := function(c)
		body, ok := c.Parent().Node().(*ast.BlockStmt)
		if !ok || c.Parent().Parent() != fn || e.hasDirectives(stmt) || !e.canShift(stmt.Call) {
			continue
		}
		rest := body.List[slices.Index(body.List, ast.Stmt(stmt))+1:]
		var returns []*ast.ReturnStmt
		for ret := range own[*ast.ReturnStmt](fn) {
			if ret.Pos() > stmt.Pos() {
				returns = append(returns, ret)
			}
		}
		results := e.resultTypes(signature)
		cannotHost := func(ret *ast.ReturnStmt) bool { return !e.canHost(ret, stmt.Call, results) }
		if !e.areHarmless(rest, stmt.Call) || slices.ContainsFunc(returns, cannotHost) {
			continue
		}
		sites = append(sites, site{body, func() {
			e.replace(stmt, "")
			for _, ret := range returns {
				e.callBefore(ret, stmt.Call, results)
			}
			if len(results) == 0 {
				e.insert(body.Rbrace, "\n%s\n", e.text(stmt.Call))
			}
		}})
	}
	return sites
}

func (s *source) resultTypes(signature *ast.FuncType) (results []types.Type) {
	if signature.Results != nil {
		for _, field := range signature.Results.List {
			results = append(results, slices.Repeat([]types.Type{s.info.TypeOf(field.Type)}, max(len(field.Names), 1))...)
		}
	}
	return results
}

// canHost reports whether the call and the result types mean the same at ret.
func (s *source) canHost(ret *ast.ReturnStmt, call *ast.CallExpr, results []types.Type) bool {
	return s.meansSameAt(call, ret.Pos()) && every(slices.Values(results), s.at(ret.Pos()).admits)
}

func (s *source) meansSameAt(x ast.Expr, pos token.Pos) bool {
	for n := range ast.Preorder(x) {
		id, _ := n.(*ast.Ident)
		obj := s.info.Uses[id]
		if obj != nil && obj.Parent() != nil && obj.Pkg() == s.top.Types && !s.inScope(obj, pos) {
			return false
		}
	}
	return true
}

// callBefore makes the call after the results of ret have been evaluated.
func (e *editor) callBefore(ret *ast.ReturnStmt, call *ast.CallExpr, results []types.Type) {
	if len(ret.Results) == 0 {
		e.replace(ret, "%s; return", e.text(call))
		return
	}
	var names []string
	var text string
	for i, t := range results {
		names = append(names, e.fresh("outcome"))
		text += "var " + names[i] + " " + e.spell(t, ret) + "\n"
	}
	values := e.text(span{ret.Results[0].Pos(), ret.End()})
	e.replace(ret, "{\n%s%[2]s = %s\n%s\nreturn %[2]s\n}", text, strings.Join(names, ", "), values, e.text(call))
}

// deferCalls defers a call from an earlier point, in a closure that ends where the call
// stood. The closure is left out at the end of a function.
func deferCalls(e *editor) (sites []site) {
	for call, c := range code[*ast.CallExpr](e.source) {
		last := c.Parent()
		if !is[*ast.ExprStmt](last.Node()) || !e.canLeave(last) || !e.canShift(call) {
			continue
		}
		first := e.earliestDefer(last, call)
		extent := span{first.Node().Pos(), call.End()}
		sites = append(sites, site{extent, func() {
			open, closing := "func() {\n", "\n}()"
			_, fn := function(c)
			if _, followed := last.NextSibling(); !followed && last.Parent().Parent() == fn {
				open, closing = "", ""
			}
			e.replace(extent, "%sdefer %s\n%s%s", open, e.text(call), e.text(span{extent.from, call.Pos()}), closing)
		}})
	}
	return sites
}

// earliestDefer returns the first statement before which the call of the statement c can be deferred.
func (s *source) earliestDefer(c cursor, call *ast.CallExpr) cursor {
	for {
		prev, ok := c.PrevSibling()
		if !ok || !s.canLeave(prev) || !s.areHarmless([]ast.Stmt{prev.Node().(ast.Stmt)}, call) {
			return c
		}
		c = prev
	}
}

// canShift reports whether a call is the same whenever its operands are evaluated, and
// whether or not it is deferred.
func (s *source) canShift(call *ast.CallExpr) bool {
	if s.mayRecover(call) || !every(slices.Values(call.Args), s.isFixed) {
		return false
	}
	switch sel := s.method(call); {
	case sel == nil:
		return s.builtin(call) == "close" || typeutil.StaticCallee(s.info, call) != nil
	case s.takesAddress(sel):
		return s.hasFixedAddress(sel.X) && !s.loadsReceiver(sel)
	default:
		return s.isFixed(sel.X) && !s.loadsReceiver(sel)
	}
}

// areHarmless reports whether the statements neither panic nor end the goroutine. The
// pointers that the operands of checked follow are known not to be nil.
func (s *source) areHarmless(stmts []ast.Stmt, checked *ast.CallExpr) bool {
	nonNil := map[*types.Var]bool{}
	for n := range ast.Preorder(checked) {
		if sel, ok := n.(*ast.SelectorExpr); ok && s.isDirectField(sel) && s.isFixed(sel.X) {
			nonNil[s.local(sel.X)] = true
		}
	}
	return every(slices.Values(stmts), func(stmt ast.Stmt) bool {
		return every(ast.Preorder(stmt), func(n ast.Node) bool { return s.isHarmless(n, nonNil) })
	})
}

// isHarmless judges n, but not its children.
func (s *source) isHarmless(n ast.Node, nonNil map[*types.Var]bool) bool {
	switch n := n.(type) {
	case *ast.Ident, *ast.BasicLit, *ast.ParenExpr, *ast.UnaryExpr, *ast.KeyValueExpr,
		*ast.BlockStmt, *ast.ExprStmt, *ast.IfStmt, *ast.ForStmt, *ast.IncDecStmt, *ast.ReturnStmt:
		return true
	case *ast.CompositeLit:
		return !is[*types.Map](s.info.TypeOf(n).Underlying())
	case *ast.BranchStmt:
		return n.Label == nil
	case *ast.AssignStmt:
		return slices.Contains([]token.Token{token.ASSIGN, token.DEFINE, token.ADD_ASSIGN, token.SUB_ASSIGN}, n.Tok)
	case *ast.BinaryExpr:
		return s.isHarmlessOperator(n)
	case *ast.SelectorExpr:
		sel := s.info.Selections[n]
		return sel == nil || !crossesPointer(sel) && (!isPointer(sel.Recv()) || nonNil[s.local(n.X)])
	case *ast.CallExpr:
		return s.isHarmlessCall(n)
	}
	return false
}

func (s *source) isHarmlessOperator(x *ast.BinaryExpr) bool {
	right := s.info.Types[x.Y]
	switch x.Op {
	case token.QUO, token.REM, token.SHL, token.SHR:
		return right.Value != nil
	case token.EQL, token.NEQ:
		return right.IsNil() || !types.IsInterface(right.Type) && !isAggregate(right.Type)
	}
	return true
}

func (s *source) isHarmlessCall(call *ast.CallExpr) bool {
	fn := typeutil.StaticCallee(s.info, call)
	switch {
	case s.info.Types[call.Fun].IsType():
		return is[*types.Basic](s.info.TypeOf(call).Underlying())
	case fn == nil:
		return slices.Contains([]string{"len", "cap", "min", "max", "append", "new"}, s.builtin(call))
	case fn.Pkg().Path() == "sync/atomic":
		return s.method(call) != nil && !strings.Contains(fn.FullName(), "atomic.Value")
	}
	return fn.FullName() == "runtime.Gosched" || fn.FullName() == "time.Sleep"
}
