package report

import "testing"

func TestParsePosition(t *testing.T) {
	for text, want := range map[string]Position{
		"a.go:3:4": {"a.go", 3, 4}, `C:\a b.go:3:4`: {`C:\a b.go`, 3, 4}, "a.y:3": {"a.y", 3, 0}, "12": {"12", 0, 0},
	} {
		if got := ParsePosition(text); got != want || got.String() != text {
			t.Errorf("%s: got %#v", text, got)
		}
	}
}

func TestNormalize(t *testing.T) {
	r := Report{Findings: []Finding{{Position: "a.go:10:1", Package: "b"}, {Position: "a.go:9:1"}, {Position: "a.go:10:1", Package: "a"}}}
	r.Normalize()
	if len(r.Findings) != 2 || r.Findings[0].Position != "a.go:9:1" || r.Findings[1].Package != "a" || r.Findings[0].Schedule == nil {
		t.Errorf("got %+v", r.Findings)
	}
}

func TestSkippedSummary(t *testing.T) {
	r := Report{Skipped: []Skip{
		{Name: "F", Cause: "budget"}, {Name: "F", Cause: "budget", Analyzer: "other"}, {Name: "G", Cause: "budget"},
		{Name: "H", Cause: "panic"}, {Name: "I", Cause: "escape"},
	}}
	if got, want := r.SkippedSummary(), "2 functions over budget, 1 function hit an internal error"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
