package text

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/concvet/concvet/internal/report"
)

func TestFindings(t *testing.T) {
	r := &report.Report{Dir: t.TempDir(), Findings: []report.Finding{{
		Position: "a.go:1:10", Category: "wait-cycle", Message: "bell\a (wait-cycle)",
		Schedule: []report.Step{
			{Position: "a.go:2:1", Goroutine: 1, Message: "locks a in Open"},
			{Position: "a.go:30:1", Goroutine: 2, Message: "waits for a"},
			{Position: "a.go:4:1", Message: "nothing can run"},
		},
	}}}
	os.WriteFile(filepath.Join(r.Dir, "a.go"), []byte("\t世界; x // \x1b[2J\r\n"), 0o666)
	var got strings.Builder
	Findings(&got, r, Options{})
	want := `a.go:1:10: bell? (wait-cycle)
    1 | 世界; x // ?[2J
      |       ^
               goroutine 1      goroutine 2
    a.go:2:1   locks a in Open
    a.go:30:1  .                waits for a
    a.go:4:1   -- nothing can run

`
	if got.String() != strings.ReplaceAll(want, "?", "\uFFFD") {
		t.Errorf("got\n%swant\n%s", &got, want)
	}
}

func TestProgress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var got strings.Builder
		p := startProgress(&got)
		p.Update(2, 5)
		time.Sleep(1500 * time.Millisecond)
		p.Stop()
		if want := "\r\x1b[Kconcvet: analysed 2 of 5 packages (1s)\r\x1b[K"; got.String() != want {
			t.Errorf("got %q, want %q", &got, want)
		}
	})
}
