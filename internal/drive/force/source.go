package force

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// gateName is the name under which a copy imports package gate.
const gateName = "concvetgate"

// A source is a Go file, with the edits that make its copy. They keep the line numbers.
type source struct {
	text  []byte
	file  *token.File
	tree  *ast.File
	edits []edit
}

// An edit replaces the text from start up to end.
type edit struct {
	start, end token.Pos
	text       string

	// The rest orders the edits at one position, so that they nest.
	closes bool
	depth  int // of the node that it wraps, in the tree
	serial int
}

func readSource(name string) (*source, error) {
	text, err := os.ReadFile(name)
	if err != nil {
		return nil, err
	}
	return parseSource(name, text)
}

func parseSource(name string, text []byte) (*source, error) {
	fset := token.NewFileSet()
	tree, err := parser.ParseFile(fset, name, text, parser.SkipObjectResolution)
	if err != nil {
		return nil, err
	}
	return &source{text: text, file: fset.File(tree.FileStart), tree: tree}, nil
}

// pos converts p. It returns token.NoPos if the file has no such line.
func (s *source) pos(p model.Pos) token.Pos {
	if !p.IsValid() || int(p.Line) > s.file.LineCount() {
		return token.NoPos
	}
	return s.file.LineStart(int(p.Line)) + token.Pos(max(p.Col, 1)-1)
}

// A path lists nodes, each inside the one before.
type path []ast.Node

func (p path) node() ast.Node { return p[len(p)-1] }
func (p path) up() path       { return p[:len(p)-1] }

// pathTo returns the nodes around pos.
func (s *source) pathTo(pos token.Pos) (p path) {
	ast.PreorderStack(s.tree, nil, func(n ast.Node, outer []ast.Node) bool {
		if contains(n, pos) {
			p = append(slices.Clone(outer), n)
		}
		return contains(n, pos)
	})
	return p
}

func contains(n ast.Node, pos token.Pos) bool { return n.Pos() <= pos && pos < n.End() }

func (s *source) spell(n ast.Node) string {
	return string(s.text[s.file.Offset(n.Pos()):s.file.Offset(n.End())])
}

// wrap puts text around the last node of p. Of two wraps of one node, the first is the outer.
func (s *source) wrap(p path, before, after string) {
	n := p.node()
	s.add(edit{start: n.Pos(), end: n.Pos(), text: before, depth: len(p)})
	s.insert(p, n.End(), after)
}

// insert puts text at pos, directly inside the last node of p.
func (s *source) insert(p path, pos token.Pos, text string) {
	s.add(edit{start: pos, end: pos, text: text, depth: len(p), closes: true})
}

// replace puts text in place of n, which is inside the last node of p, and of the edits inside n.
func (s *source) replace(p path, n ast.Node, text string) {
	if strings.Contains(s.spell(n), "\n") {
		text += s.lineComment(n.End())
	}
	s.add(edit{start: n.Pos(), end: n.End(), text: text, depth: len(p)})
}

// lineComment tells the compiler that what follows is on the line of pos.
func (s *source) lineComment(pos token.Pos) string {
	return fmt.Sprintf("/*line :%d:1*/", s.file.Position(pos).Line)
}

// edited returns the copy, which imports package gate from importPath.
func (s *source) edited(importPath string) []byte {
	s.insert(nil, s.tree.Name.End(), fmt.Sprintf("; import %s %q", gateName, importPath))
	slices.SortFunc(s.edits, edit.compare)
	var out []byte
	var last edit
	done := 0
	for _, e := range s.edits {
		if last.covers(e) {
			continue
		}
		out = append(append(out, s.text[done:s.file.Offset(e.start)]...), e.text...)
		last, done = e, s.file.Offset(e.end)
	}
	return append(out, s.text[done:]...)
}

// covers reports whether other, which comes later, is inside the text that e replaces.
func (e edit) covers(other edit) bool {
	atEnd := other.start == e.end && other.closes && other.depth > e.depth
	return e.start < e.end && (other.start < e.end || atEnd)
}

// compare puts first what closes, from the inside out, and then what opens, from the outside in.
func (e edit) compare(other edit) int {
	outerFirst := cmp.Or(cmp.Compare(e.depth, other.depth), cmp.Compare(e.serial, other.serial))
	switch {
	case e.start != other.start:
		return cmp.Compare(e.start, other.start)
	case e.closes && other.closes:
		return -outerFirst
	case e.closes:
		return -1
	case other.closes:
		return 1
	}
	return outerFirst
}

func (s *source) add(e edit) {
	e.serial = len(s.edits)
	s.edits = append(s.edits, e)
}
