package emit

import (
	"go/ast"
	"go/token"

	"github.com/concvet/concvet/internal/model"
)

// File returns the syntax of the file that holds p, or nil if p is in another package.
func (r *Reporter) File(p model.Pos) *ast.File {
	for _, file := range r.pass.Files {
		if r.pass.Fset.File(file.FileStart).Name() == p.File {
			return file
		}
	}
	return nil
}

// Pos converts p. A position that is not valid becomes the package clause.
func (r *Reporter) Pos(p model.Pos) token.Pos {
	if !p.IsValid() {
		return r.pass.Files[0].Package
	}
	if file := r.File(p); file != nil {
		tf := r.pass.Fset.File(file.FileStart)
		if int(p.Line) <= tf.LineCount() {
			return min(tf.LineStart(int(p.Line))+token.Pos(max(p.Col, 1)-1), file.FileEnd)
		}
	}
	return r.foreignPos(p)
}

// foreignWidth is the length of each line of a stand-in file.
const foreignWidth = 256

// foreignPos makes a position in a file of another package. Under go vet only
// export data was read for it, so the file set needs a stand-in with enough lines.
func (r *Reporter) foreignPos(p model.Pos) token.Pos {
	tf := r.foreign[p.File]
	if tf == nil || tf.LineCount() < int(p.Line) {
		lines := make([]int, p.Line)
		for i := range lines {
			lines[i] = i * foreignWidth
		}
		tf = r.pass.Fset.AddFile(p.File, -1, len(lines)*foreignWidth)
		tf.SetLines(lines)
		r.foreign[p.File] = tf
	}
	return tf.LineStart(int(p.Line)) + token.Pos(min(max(p.Col, 1), foreignWidth)-1)
}

// Position spells p for a record: file, line and column, after any //line directive.
func (r *Reporter) Position(p model.Pos) string {
	return r.pass.Fset.Position(r.Pos(p)).String()
}

// Fset returns the file set of the positions that Pos returns.
func (r *Reporter) Fset() *token.FileSet { return r.pass.Fset }
