package refute_test

import (
	_ "embed"
	"slices"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/check/refute"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

const testSteps = 100_000

//go:embed testdata/claims.go
var claims string

// In testdata, a claim that ends with "// refuted: TEXT" must have a witness whose
// summary holds the text. Every other claim is true, and must have none.
func TestClaims(t *testing.T) {
	u := modeltest.LoadDir(t, "testdata")
	lines := strings.Split(claims, "\n")
	r := refute.New(u.Program, testSteps)
	if len(u.Problems) > 0 {
		t.Fatal(u.Problems)
	}
	for _, d := range u.Directives {
		w := r.Claim(d, d.Func)
		_, want, isFalse := strings.Cut(lines[d.Pos.Line-1], "// refuted: ")
		switch {
		case w == nil && isFalse:
			t.Errorf("%s: %s: no witness", d.Pos, d.Text)
		case w != nil && (!isFalse || !strings.Contains(w.Summary, want)):
			t.Errorf("%s: %s: refuted: %s\n%v", d.Pos, d.Text, w.Summary, w.Steps)
		}
	}
}

func TestSchedule(t *testing.T) {
	u := modeltest.LoadDir(t, "testdata")
	w := refute.New(u.Program, testSteps).Class(modeltest.Func(t, u, "(*Spin).Inc"), spec.ObstructionFree)
	if w == nil {
		t.Fatal("no witness")
	}
	want := []model.Step{
		{Goroutine: 1, Text: "calls (*Spin).Inc"},
		{Goroutine: 1, Text: "succeeds in a compare-and-swap of s.locked in Inc"},
		{Goroutine: 2, Text: "calls (*Spin).Inc"},
		{Goroutine: 2, Text: "fails a compare-and-swap of s.locked in Inc"},
		{Goroutine: 1, Text: "stalls"},
		{Text: "the remaining steps repeat for ever"},
		{Goroutine: 2, Text: "fails a compare-and-swap of s.locked in Inc"},
	}
	if !slices.EqualFunc(w.Steps, want, func(a, b model.Step) bool { return a.Pos.IsValid() && a.Goroutine == b.Goroutine && a.Text == b.Text }) {
		t.Errorf("got %v", w.Steps)
	}
}

func TestBlocking(t *testing.T) {
	u := modeltest.LoadDir(t, "testdata")
	r := refute.New(u.Program, testSteps)
	for name, want := range map[string]bool{"Stale": true, "(Mail).Put": true, "(*Spin).Inc": false, "(*Stack).Push": false} {
		if got := r.Blocking(modeltest.Func(t, u, name)) != nil; got != want {
			t.Errorf("%s: blocking is %t", name, got)
		}
	}
}

func BenchmarkStarvation(b *testing.B) {
	u := modeltest.LoadDir(b, "testdata")
	push := modeltest.Func(b, u, "(*Stack).Push")
	for b.Loop() {
		if refute.New(u.Program, testSteps).Class(push, spec.WaitFree) == nil {
			b.Fatal("no witness")
		}
	}
}
