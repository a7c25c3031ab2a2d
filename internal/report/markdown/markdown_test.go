package markdown

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/concvet/concvet/internal/report"
)

func render(t *testing.T, c *report.Change) string {
	t.Helper()
	var out strings.Builder
	if err := Change(&out, c); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestSourceStaysText(t *testing.T) {
	got := render(t, &report.Change{Complete: true, Findings: report.Difference[report.Finding]{Added: []report.Finding{{
		Position: "a_b_.go:1:2",
		Message:  "m[`<img>`] @all\n# title",
		Schedule: []report.Step{{Position: "a.go:3", Goroutine: 1, Message: "sends \"```\n</details>\""}},
	}}}})
	for _, want := range []string{
		"\n- `` a_b_.go:1:2: m[`<img>`] @all\uFFFD# title ``\n",
		"\n  ````text\n  a.go:3  sends \"```\uFFFD</details>\"\n  ````\n",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("no %q in\n%s", want, got)
		}
	}
}

func TestFitsInAComment(t *testing.T) {
	long := strings.Repeat("x", 1000)
	steps := make([]report.Step, 100)
	for i := range steps {
		steps[i] = report.Step{Position: "a.go:1", Goroutine: 1, Message: "locks a.mu in a function"}
	}
	c := new(report.Change)
	for i := range 100 {
		c.Findings.Added = append(c.Findings.Added, report.Finding{Message: long, Schedule: steps})
		c.Added = append(c.Added, report.DependencySet{Group: i / 2, Program: long, Message: long, Schedule: steps, Dependencies: make([]report.Dependency, 1)})
		c.Claims = append(c.Claims, report.ClaimChange{Name: long, Old: new(report.ClaimState), Lost: i%2 == 0})
		c.Locking = append(c.Locking, report.LockingChange{Message: long})
		c.WaitGraph.Added = append(c.WaitGraph.Added, report.WaitEdge{From: long})
		c.Classes = append(c.Classes, report.ClassChange{Name: long, Package: long[i:]})
		c.Unmatched = append(c.Unmatched, report.Access{Variable: long})
		c.Assumptions = append(c.Assumptions, long)
		c.Gaps = append(c.Gaps, report.Gap{Reason: long})
	}
	c.Findings.Removed, c.Removed = c.Findings.Added, c.Added
	if n := utf8.RuneCountInString(render(t, c)); n > 65536 {
		t.Errorf("%d characters", n)
	}
}
