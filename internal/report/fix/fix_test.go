package fix

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/concvet/concvet/internal/report"
)

func TestPlan(t *testing.T) {
	type edits = []report.Edit
	for name, tt := range map[string]struct {
		old       string
		fixes     edits // one for each finding
		want      string
		remaining int
	}{
		"formatted":   {"package p\n", edits{{Start: 10, End: 10, New: "var  x int\n"}}, "package p\n\nvar x int\n", 0},
		"CRLF":        {"package  p\r\n", edits{{Start: 12, End: 12, New: "var x int\n"}}, "package  p\r\nvar x int\r\n", 0},
		"same edit":   {"package p\n", edits{{Start: 9, End: 9, New: "q"}, {Start: 9, End: 9, New: "q"}}, "package pq\n", 0},
		"overlapping": {"package p\n", edits{{Start: 8, End: 9, New: "q"}, {Start: 8, End: 9, New: "r"}}, "package q\n", 1},
		"bad syntax":  {"package p\n", edits{{Start: 10, End: 10, New: "}"}}, "", 0},
		"past end":    {"package p\n", edits{{Start: 10, End: 99}}, "", 0},
	} {
		r := &report.Report{Dir: t.TempDir()}
		path := filepath.Join(r.Dir, "p.go")
		os.WriteFile(path, []byte(tt.old), 0o600)
		before, _ := os.Stat(path)
		for _, e := range tt.fixes {
			e.File = "p.go"
			r.Findings = append(r.Findings, report.Finding{Fix: &report.Fix{Edits: edits{e}}})
		}
		plan, err := NewPlan(r)
		if (err != nil) != (tt.want == "") {
			t.Errorf("%s: error %v", name, err)
		}
		if err != nil {
			continue
		}
		err = plan.Write()
		got, _ := os.ReadFile(path)
		after, _ := os.Stat(path)
		if err != nil || string(got) != tt.want || len(tt.fixes)-plan.Fixes != tt.remaining || after.Mode() != before.Mode() {
			t.Errorf("%s: got %q with mode %v, %d fixes, error %v", name, got, after.Mode(), plan.Fixes, err)
		}
	}
}
