package force

import (
	"errors"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/model"
)

// With a gate at every position that can have one, a file compiles and keeps its lines.
func TestGatesEverywhere(t *testing.T) {
	fset := token.NewFileSet()
	parse := func(name string, text any) *ast.File {
		file, err := parser.ParseFile(fset, name, text, parser.SkipObjectResolution)
		if err != nil {
			t.Fatalf("%v\n%s", err, text)
		}
		return file
	}
	src, err := readSource("testdata/forms.go")
	if err != nil {
		t.Fatal(err)
	}
	var everywhere []model.Pos
	for i, line := range strings.Split(string(src.text), "\n") {
		for col := range len(line) {
			everywhere = append(everywhere, model.Pos{Line: int32(i + 1), Col: int32(col + 1)})
		}
	}
	sites := map[model.Pos]*site{}
	src.addGates(everywhere, new(int), sites)
	text := src.edited("forms/gate")
	edited := parse("forms.go", text)
	dir := t.TempDir()
	gate, _ := fs.Sub(gateFiles, "gate")
	err = errors.Join(os.CopyFS(filepath.Join(dir, "gate"), gate),
		os.WriteFile(filepath.Join(dir, "go.mod"), []byte("module forms\n\ngo 1.18\n"), 0o666),
		os.WriteFile(filepath.Join(dir, "forms.go"), text, 0o666))
	if err != nil {
		t.Fatal(err)
	}
	if out, err := exec.Command("go", "build", "-C", dir).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}

	original := parse("forms.go", src.text)
	if got, want := statementLines(fset, edited), statementLines(fset, original); !maps.Equal(got, want) {
		t.Errorf("selects and sends are on lines %v, want %v", got, want)
	}
	for n := range ast.Preorder(original.Decls[len(original.Decls)-1]) {
		if receive, ok := n.(*ast.UnaryExpr); ok {
			at := fset.Position(receive.OpPos)
			if sites[model.Pos{Line: int32(at.Line), Col: int32(at.Column)}] == nil {
				t.Errorf("no gate at %v", at)
			}
		}
	}
}

func statementLines(fset *token.FileSet, file *ast.File) map[int]bool {
	lines := map[int]bool{}
	for n := range ast.Preorder(file) {
		switch n.(type) {
		case *ast.SelectStmt, *ast.SendStmt:
			lines[fset.Position(n.Pos()).Line] = true
		}
	}
	return lines
}
