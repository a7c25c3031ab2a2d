package disguise

import (
	"go/ast"
	"go/token"
	"slices"
)

// loopsToGoto writes a for statement with labels. It jumps back as often as the loop
// did, so the loop's directives move to the label that it jumps back to.
func loopsToGoto(e *editor) (sites []site) {
	for loop, c := range code[*ast.ForStmt](e.source) {
		above, _ := e.directives(loop)
		isOnLoop := func(d *ast.Comment) bool { return wordOf(d) == "bound" || wordOf(d) == "invariant" }
		if isListed(c) && every(slices.Values(above), isOnLoop) && !e.keepsLoopVariable(loop, c) {
			sites = append(sites, site{loop, func() { e.toGoto(loop, c, above) }})
		}
	}
	return sites
}

// keepsLoopVariable reports whether a variable of the loop may outlive its round.
func (s *source) keepsLoopVariable(loop *ast.ForStmt, c cursor) bool {
	_, outer := function(c)
	for id, at := range all[*ast.Ident](c) {
		v := s.local(id)
		if v == nil || v.Parent() != s.info.Scopes[loop] {
			continue
		}
		if _, fn := function(at); fn != outer || s.variables().addressed[v] {
			return true
		}
	}
	return false
}

func (e *editor) toGoto(loop *ast.ForStmt, c cursor, directives []*ast.Comment) {
	top, head, tail := e.fresh("again"), "{\n", "\n"
	if loop.Init != nil {
		head += e.text(loop.Init) + "\n"
	}
	for _, d := range directives {
		head += d.Text + "\n"
		e.replace(d, "")
	}
	head += top + ":\n"
	tail += e.redirect(c, token.CONTINUE, "onward")
	if loop.Post != nil {
		tail += e.text(loop.Post) + "\n"
	}
	tail += "goto " + top + "\n"
	if loop.Cond != nil {
		head, tail = head+"if "+e.text(loop.Cond)+" {\n", tail+"}\n"
	}
	tail += e.redirect(c, token.BREAK, "finish")
	e.splice(loop.Pos(), loop.Body.Pos(), head)
	e.insert(loop.End(), "%s}", tail)
}

// redirect turns each break, or each continue, of the loop c into a goto. It returns
// the line with their label, or "" if there are none.
func (e *editor) redirect(c cursor, kind token.Token, stem string) (labelLine string) {
	label := e.fresh(stem)
	for branch, at := range own[*ast.BranchStmt](c) {
		if branch.Tok == kind && branch.Label == nil && target(branch, at) == c.Node() {
			e.replace(branch, "goto %s", label)
			labelLine = label + ":\n"
		}
	}
	return labelLine
}
