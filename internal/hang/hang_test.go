package hang_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/hang"
	"github.com/concvet/concvet/internal/modeltest"
)

// TestIdioms wants a hang on each line that is marked, and on no other.
func TestIdioms(t *testing.T) {
	var want, got []string
	files, _ := filepath.Glob("testdata/idioms/*.go")
	for _, file := range files {
		src, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for i, line := range strings.Split(string(src), "\n") {
			if strings.Contains(line, "// hangs") {
				want = append(want, fmt.Sprintf("%s:%d", filepath.Base(file), i+1))
			}
		}
	}
	hangs, skips := hang.Find(modeltest.LoadDir(t, "testdata/idioms").Program, 0)
	for _, h := range hangs {
		got = append(got, h.Stuck[0].Pos.String())
		if last := h.Steps[len(h.Steps)-1]; last.Pos != h.Stuck[0].Pos {
			t.Errorf("the schedule of %s ends at %s", h.Stuck[0].Pos, last.Pos)
		}
	}
	if len(want) == 0 || !slices.Equal(got, want) {
		t.Errorf("got hangs at\n%v\nwant\n%v", got, want)
	}
	for _, skip := range skips {
		if skip.Cause == "panic" {
			t.Errorf("%s: %s", skip.Func, skip.Reason)
		}
	}
}

func TestBudget(t *testing.T) {
	u := modeltest.Load(t, `package p
		func F() { c := make(chan int, 1000); for i := range 1001 { c <- i } }`)
	if hangs, skips := hang.Find(u.Program, 500); len(hangs) != 0 || len(skips) != 1 || skips[0].Cause != "budget" {
		t.Errorf("with few steps: %d hangs, skips %v", len(hangs), skips)
	}
	if hangs, _ := hang.Find(u.Program, 1_000_000); len(hangs) != 1 {
		t.Errorf("with many steps: %d hangs", len(hangs))
	}
}
