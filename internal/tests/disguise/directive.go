package disguise

import (
	"go/ast"
	"regexp"
	"slices"
)

// directive matches a //verify: comment. Its groups are the word, and what follows
// the word up to any trailing comment.
var directive = regexp.MustCompile(`^// ?verify: ?(\w+)(.*?)(?://.*)?$`)

// wordOf returns the word of a directive, or "" for any other comment.
func wordOf(c *ast.Comment) string {
	if match := directive.FindStringSubmatch(c.Text); match != nil {
		return match[1]
	}
	return ""
}

func isEscapeHatch(c *ast.Comment) bool { return wordOf(c) == "trusted" || wordOf(c) == "ignore" }

// directives returns the directives directly above n, and those in it.
func (s *source) directives(n ast.Node) (above, within []*ast.Comment) {
	for _, group := range s.file(n.Pos()).Comments {
		for _, c := range group.List {
			switch {
			case contains(n, c.Pos()) && wordOf(c) != "":
				within = append(within, c)
			case c.Pos() < n.Pos() && line(group.End())+1 == line(n.Pos()) && wordOf(c) != "":
				above = append(above, c)
			}
		}
	}
	return above, within
}

func (s *source) hasDirectives(n ast.Node) bool { return len(slices.Concat(s.directives(n))) > 0 }

func (s *source) hasEscapeHatch(n ast.Node) bool {
	return s.mentions("verify:trusted", "verify:ignore") && slices.ContainsFunc(slices.Concat(s.directives(n)), isEscapeHatch)
}
