package force

import (
	"fmt"
	"go/ast"
	"go/token"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/drive/force/gate"
	"github.com/concvet/concvet/internal/model"
)

// gateSelect gates the select statement that is the last node of p.
func (r *rewriter) gateSelect(p path) *site {
	stmt := p.node().(*ast.SelectStmt)
	if site := r.sites[stmt]; site != nil {
		return site
	}
	site, call := r.newSite(stmt)
	r.sites[stmt] = site
	var cases []*ast.CommClause
	var fallback *ast.CommClause
	for _, s := range stmt.Body.List {
		if clause := s.(*ast.CommClause); clause.Comm != nil {
			cases = append(cases, clause)
		} else {
			fallback = clause
		}
	}
	site.hasDefault = fallback != nil
	if len(cases) < 2 {
		r.wrap(withLabels(p), call+"; ", "")
	} else {
		site.cases, site.in = cases, r.source
		r.restrict(p, site, fallback)
	}
	return site
}

// restrict rewrites a select so that its gate can choose the case:
//
//	switch { default:
//		a0 := a; a1 := b  // before the gate, so that a timer starts on time
//		choice := concvetgate.Select(7)
//	retry:
//		c0 := a0; if choice.Skips(0) { c0 = nil }; ...
//		select {
//		case <-choice.Undone: choice.Undo(); goto retry
//		case <-c0: ...
//		default: if choice.Undo() { goto retry }; ...
//		}
//	}
//
// So it never blocks for ever, or takes its default, where the original would not. The
// switch takes over the select's label, and ends a function just as the select does.
func (r *rewriter) restrict(p path, site *site, fallback *ast.CommClause) {
	stmt := p.node().(*ast.SelectStmt)
	name := func(what string, i int) string { return fmt.Sprintf("concvet%s%d_%d", what, site.gate, i) }
	choice, retry := name("Choice", 0), name("Retry", 0)
	var once, again strings.Builder
	for i, clause := range site.cases {
		channel, value := operands(clause)
		fmt.Fprintf(&once, "%s := %s; ", name("Given", i), r.spell(channel))
		fmt.Fprintf(&again, "%[1]s := %[2]s; if %[3]s.Skips(%[4]d) { %[1]s = nil }; ", name("Channel", i), name("Given", i), choice, i)
		r.replace(p, channel, name("Channel", i))
		// Any other value may be an untyped constant, and can be evaluated twice.
		if value != nil && hasEffect(value) {
			fmt.Fprintf(&once, "%s := %s; ", name("Value", i), r.spell(value))
			r.replace(p, value, name("Value", i))
		}
	}
	if strings.Contains(once.String(), "\n") {
		once.WriteString(r.lineComment(stmt.Pos()))
	}
	header := fmt.Sprintf("switch { default: %s%s := %s.Select(%d); %s: %s", &once, choice, gateName, site.gate, retry, &again)
	r.wrap(p, header, " }")
	r.insert(p, stmt.Body.Lbrace+1, fmt.Sprintf(" case <-%[1]s.Undone: %[1]s.Undo(); goto %[2]s; ", choice, retry))
	if fallback != nil {
		r.insert(p, fallback.Colon+1, fmt.Sprintf(" if %s.Undo() { goto %s }; ", choice, retry))
	}
}

// communication returns the send statement or the receive expression of a case.
func communication(clause *ast.CommClause) ast.Node {
	switch stmt := clause.Comm.(type) {
	case *ast.ExprStmt:
		return ast.Unparen(stmt.X)
	case *ast.AssignStmt:
		return ast.Unparen(stmt.Rhs[0])
	}
	return clause.Comm
}

// operands returns the channel of a case, and the value if it is a send.
func operands(clause *ast.CommClause) (channel, value ast.Expr) {
	if send, ok := communication(clause).(*ast.SendStmt); ok {
		return send.Chan, send.Value
	}
	return communication(clause).(*ast.UnaryExpr).X, nil
}

// hasEffect reports whether e has a call or a receive.
func hasEffect(e ast.Expr) bool {
	for n := range ast.Preorder(e) {
		_, isCall := n.(*ast.CallExpr)
		if unary, ok := n.(*ast.UnaryExpr); isCall || ok && unary.Op == token.ARROW {
			return true
		}
	}
	return false
}

// caseAt returns the index of the case at pos, if it can be forced. The default is never
// forced: that it is taken says that no case is ready, which only the schedule can make true.
func (s *site) caseAt(pos model.Pos) int {
	if s.cases == nil {
		return gate.AnyCase
	}
	at := s.in.pos(pos)
	return slices.IndexFunc(s.cases, func(clause *ast.CommClause) bool { return contains(clause, at) })
}
