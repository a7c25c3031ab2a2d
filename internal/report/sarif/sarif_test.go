package sarif

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/report"
)

func TestResult(t *testing.T) {
	root := t.TempDir()
	r := &report.Report{Dir: filepath.Join(root, "my module"), Findings: []report.Finding{{
		Position: "a.go:1:8", Category: "wait-cycle", Message: "T{0} and hooks[i](x)",
		Schedule: []report.Step{{Position: "a.go:1:1", Goroutine: 2, Message: "locks"}, {Position: "a.go:1:1", Goroutine: 1, Message: "waits"}},
		Fix:      &report.Fix{Edits: []report.Edit{{File: "a.go", Start: 7, End: 9, New: "y"}}},
	}}}
	os.Mkdir(filepath.Join(root, ".git"), 0o777)
	os.Mkdir(r.Dir, 0o777)
	os.WriteFile(filepath.Join(r.Dir, "a.go"), []byte("é😀 x\nz\n"), 0o666)
	var indented, got bytes.Buffer
	if err := Write(&indented, r, "test"); err != nil {
		t.Fatal(err)
	}
	json.Compact(&got, indented.Bytes())
	for _, want := range []string{
		`"text":"T{{0}} and hooks\\[i\\](x)"`,
		`{"uri":"my%20module/a.go","uriBaseId":"%SRCROOT%"},"region":{"startLine":1,"startColumn":5}`,
		`"message":{"text":"goroutine 1 waits"}},"executionOrder":2}]},{"id":"goroutine 2"`,
		`"deletedRegion":{"startLine":1,"startColumn":5,"endLine":2,"endColumn":1}`,
	} {
		if !strings.Contains(got.String(), want) {
			t.Errorf("the log lacks %s", want)
		}
	}
}
