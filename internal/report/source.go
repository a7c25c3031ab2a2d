package report

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"sort"
	"strings"
	"unicode"
)

// Sources reads the files that a report refers to, each of them once. A file that
// cannot be read is empty.
type Sources struct {
	report *Report
	files  map[string]*sourceFile
}

type sourceFile struct {
	text   string
	starts []int  // the offset of each line
	decls  []Decl // nil until asked for
}

// A Decl is a function declaration, with its doc comment.
type Decl struct {
	Name        string // such as "Open" or "(*Conn).Close"
	First, Last int    // lines
}

// NewSources returns a reader for the files of r.
func NewSources(r *Report) *Sources {
	return &Sources{report: r, files: map[string]*sourceFile{}}
}

func (s *Sources) file(name string) *sourceFile {
	f := s.files[name]
	if f == nil {
		f = &sourceFile{text: readRegular(s.report.Abs(name))}
		offset := 0
		for line := range strings.Lines(f.text) {
			f.starts = append(f.starts, offset)
			offset += len(line)
		}
		s.files[name] = f
	}
	return f
}

// readRegular leaves devices and pipes alone, since a //line directive can name any file.
func readRegular(path string) string {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	data, _ := os.ReadFile(path)
	return string(data)
}

const byteOrderMark = "\uFEFF"

// Line returns the line at p, cut in two at p's column, with no line ending or
// byte-order mark. ok is false if there is no such line.
func (s *Sources) Line(p Position) (before, after string, ok bool) {
	f := s.file(p.File)
	if p.Line < 1 || p.Line > len(f.starts) {
		return "", "", false
	}
	line, _, _ := strings.Cut(f.text[f.starts[p.Line-1]:], "\n")
	line = strings.TrimSuffix(line, "\r")
	cut := min(max(p.Col-1, 0), len(line))
	if p.Line == 1 && strings.HasPrefix(line, byteOrderMark) {
		line, cut = line[len(byteOrderMark):], max(cut-len(byteOrderMark), 0)
	}
	return line[:cut], line[cut:], true
}

// At returns the position of a byte offset in a file.
func (s *Sources) At(file string, offset int) Position {
	f := s.file(file)
	line := sort.SearchInts(f.starts, offset+1)
	if line == 0 {
		return Position{file, 1, 1}
	}
	return Position{file, line, offset - f.starts[line-1] + 1}
}

// Enclosing returns the function declaration around p, or the zero Decl.
func (s *Sources) Enclosing(p Position) Decl {
	f := s.file(p.File)
	if f.decls == nil {
		f.decls = parseDecls(f.text)
	}
	i := sort.Search(len(f.decls), func(i int) bool { return f.decls[i].Last >= p.Line })
	if i < len(f.decls) && f.decls[i].First <= p.Line {
		return f.decls[i]
	}
	return Decl{}
}

func parseDecls(text string) []Decl {
	decls := []Decl{}
	fset := token.NewFileSet()
	file, err := parser.ParseFile(fset, "", text, parser.ParseComments|parser.SkipObjectResolution)
	if err != nil {
		return decls // a //line directive led to a file that is not Go
	}
	for _, decl := range file.Decls {
		if fn, ok := decl.(*ast.FuncDecl); ok {
			start := fn.Pos()
			if fn.Doc != nil {
				start = fn.Doc.Pos()
			}
			decls = append(decls, Decl{declName(fn), fset.PositionFor(start, false).Line, fset.PositionFor(fn.End(), false).Line})
		}
	}
	return decls
}

func declName(fn *ast.FuncDecl) string {
	if fn.Recv.NumFields() == 0 {
		return fn.Name.Name
	}
	pointer := false
	for node := range ast.Preorder(fn.Recv.List[0].Type) {
		switch node := node.(type) {
		case *ast.StarExpr:
			pointer = true
		case *ast.Ident:
			if pointer {
				return "(*" + node.Name + ")." + fn.Name.Name
			}
			return node.Name + "." + fn.Name.Name
		}
	}
	return fn.Name.Name
}

// Printable makes text from the analysed code safe to show. Tabs become spaces, and
// characters that would steer a terminal or reorder the line become U+FFFD.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			return unicode.ReplacementChar
		}
		return r
	}, strings.ReplaceAll(text, "\t", "    "))
}
