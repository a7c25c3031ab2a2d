package force

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/token"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// A site is a gate in the source.
type site struct {
	gate int

	// single says that one pass makes one operation. A call may make any number.
	single bool

	// Of a select:
	hasDefault bool
	cases      []*ast.CommClause // if one of them can be forced
	in         *source
}

// A rewriter puts gates into one source.
//
// It has no types, and goes by syntax alone. A gate stands before the statement or the
// condition that holds the operation, so the calls in that statement come after it.
type rewriter struct {
	*source
	gates *int               // how many all sources have
	sites map[ast.Node]*site // by the innermost node of an operation
}

// addGates puts a gate before each of the operations that can have one, and adds it to sites.
func (s *source) addGates(operations []model.Pos, gates *int, sites map[model.Pos]*site) {
	r := &rewriter{source: s, gates: gates, sites: map[ast.Node]*site{}}
	paths := map[model.Pos]path{}
	for _, op := range operations {
		paths[op] = s.pathTo(s.pos(op))
	}
	operations = slices.DeleteFunc(slices.Clone(operations), func(op model.Pos) bool { return paths[op] == nil })
	// The gates of one statement stand in the order in which it is evaluated.
	slices.SortFunc(operations, func(a, b model.Pos) int {
		p, q := paths[a], paths[b]
		return cmp.Or(cmp.Compare(p.node().End(), q.node().End()), cmp.Compare(len(q), len(p)), a.Compare(b))
	})
	for _, op := range operations {
		p := paths[op]
		if r.sites[p.node()] == nil {
			r.sites[p.node()] = r.gate(p, s.pos(op))
		}
		sites[op] = r.sites[p.node()]
	}
}

// gate returns nil if the operation at pos is in no statement of its function.
func (r *rewriter) gate(whole path, pos token.Pos) *site {
	for p := whole; len(p) > 1; p = p.up() {
		switch n := p.node().(type) {
		case *ast.BlockStmt:
			return nil
		case ast.Expr:
			if isCondition(p) {
				site, call := r.newSite(whole.node())
				// The comparison has no type, and so suits any kind of bool.
				r.wrap(p, "("+call+" == true && (", "))")
				return site
			}
		case *ast.CaseClause:
			return r.gateStatement(p.up().up(), whole.node(), pos)
		case *ast.CommClause:
			return r.gateSelect(p.up().up())
		case *ast.SelectStmt:
			return r.gateSelect(p)
		case ast.Stmt:
			if clause, ok := p.up().node().(*ast.CommClause); ok && clause.Comm == n {
				if whole.node() == communication(clause) {
					continue
				}
				return r.gateStatement(p.up().up().up(), whole.node(), pos)
			}
			if !isHeader(p) {
				return r.gateStatement(p, whole.node(), pos)
			}
		}
	}
	return nil
}

// newSite returns a new gate for the operation, and the call that waits there.
func (r *rewriter) newSite(operation ast.Node) (*site, string) {
	*r.gates++
	_, isCall := operation.(*ast.CallExpr)
	return &site{gate: *r.gates, single: !isCall}, fmt.Sprintf("%s.At(%d)", gateName, *r.gates)
}

// isCondition reports whether the last node is a bool that is evaluated by itself.
func isCondition(p path) bool {
	switch parent := p.up().node().(type) {
	case *ast.BinaryExpr:
		return parent.Op == token.LAND || parent.Op == token.LOR
	case *ast.IfStmt, *ast.ForStmt:
		return true
	case *ast.CaseClause:
		outer, ok := p.up().up().up().node().(*ast.SwitchStmt)
		return ok && outer.Tag == nil
	}
	return false
}

// isHeader reports whether the last node is a statement with which its parent begins.
func isHeader(p path) bool {
	switch parent := p.up().node().(type) {
	case *ast.IfStmt:
		return parent.Init == p.node()
	case *ast.ForStmt:
		return parent.Init == p.node()
	case *ast.SwitchStmt, *ast.TypeSwitchStmt:
		return true
	}
	return false
}

// gateStatement gates an operation of the statement that is the last node of p.
func (r *rewriter) gateStatement(p path, operation ast.Node, pos token.Pos) *site {
	site, call := r.newSite(operation)
	switch p.up().node().(type) {
	case *ast.ForStmt: // its post statement
		r.wrap(p, "func() { "+call+"; ", " }()")
		return site
	case *ast.IfStmt: // an else if
		r.wrap(p, "{ "+call+"; ", " }")
		return site
	}
	switch stmt := p.node().(type) {
	case *ast.DeferStmt:
		if operation == stmt || operation == stmt.Call {
			site.single = false
			r.wrap(p, "", "; defer "+call)
			return site
		}
	case *ast.RangeStmt:
		if !contains(stmt.X, pos) {
			r.afterRounds(p, call)
		}
	case *ast.ExprStmt:
		if operation == stmt.X && r.gateWait(p, site, call) {
			return site
		}
	}
	r.wrap(withLabels(p), call+"; ", "")
	return site
}

// withLabels widens p to the labels that a break or continue may name. Any other label is
// for a goto, which should come to the gate too.
func withLabels(p path) path {
	switch p.node().(type) {
	case *ast.ForStmt, *ast.RangeStmt, *ast.SwitchStmt, *ast.TypeSwitchStmt, *ast.SelectStmt:
		if _, ok := p.up().node().(*ast.LabeledStmt); ok {
			return p.up()
		}
	}
	return p
}

// afterRounds puts the call at each end of a round of the range statement.
func (r *rewriter) afterRounds(p path, call string) {
	body := p.node().(*ast.RangeStmt).Body
	r.insert(p, body.Rbrace, "; "+call+" ")
	label, _ := p.up().node().(*ast.LabeledStmt)
	ast.PreorderStack(body, slices.Clone(p), func(n ast.Node, outer []ast.Node) bool {
		if branch, ok := n.(*ast.BranchStmt); ok && branch.Tok == token.CONTINUE {
			byLabel := branch.Label != nil && label != nil && branch.Label.Name == label.Label.Name
			if byLabel || branch.Label == nil && !slices.ContainsFunc(outer[len(p):], isLoop) {
				r.wrap(append(slices.Clone(outer), n), call+"; ", "")
			}
		}
		_, isLiteral := n.(*ast.FuncLit)
		return !isLiteral
	})
}

func isLoop(n ast.Node) bool {
	switch n.(type) {
	case *ast.ForStmt, *ast.RangeStmt:
		return true
	}
	return false
}

// gateWait handles the statements whose turn is at the end of a wait, and which must not
// be held back from its start. It reports whether the last node of p is one.
func (r *rewriter) gateWait(p path, site *site, call string) bool {
	switch e := p.node().(*ast.ExprStmt).X.(type) {
	case *ast.UnaryExpr: // as in <-time.After(d)
		r.wrap(p, "{ concvetChannel := ", "; "+call+"; <-concvetChannel }")
		r.add(edit{start: e.OpPos, end: e.OpPos + token.Pos(len("<-")), depth: len(p) + 1})
		return true
	case *ast.CallExpr:
		if r.spell(e.Fun) == "time.Sleep" {
			site.single = true
			r.wrap(p, "", "; "+call)
			return true
		}
		if method, ok := e.Fun.(*ast.SelectorExpr); ok && method.Sel.Name == "Wait" && r.isVariable(method.X) {
			r.wrap(p, call+"; ", fmt.Sprintf("; %s.Woken(%d, &%s)", gateName, site.gate, r.spell(method.X)))
			return true
		}
	}
	return false
}

// isVariable reports whether e is a name, or a field of one, that is no package.
func (r *rewriter) isVariable(e ast.Expr) bool {
	switch e := e.(type) {
	case *ast.SelectorExpr:
		_, isName := e.X.(*ast.Ident)
		return !strings.Contains(r.spell(e), "\n") && (isName || r.isVariable(e.X))
	case *ast.Ident:
		return !slices.ContainsFunc(r.tree.Imports, func(spec *ast.ImportSpec) bool {
			words := strings.FieldsFunc(r.spell(spec), func(c rune) bool { return strings.ContainsRune(`"/.- `, c) })
			return slices.Contains(words, e.Name)
		})
	}
	return false
}
