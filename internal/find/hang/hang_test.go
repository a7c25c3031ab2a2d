package hang_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/find/hang"
	"github.com/concvet/concvet/internal/skip"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

// TestIdioms wants a hang on each line that is marked, and on no other.
func TestIdioms(t *testing.T) { check(t, read(t, "idioms")) }

// TestPairs runs each bug, and then the same code with the lines replaced that its
// comments mend.
func TestPairs(t *testing.T) {
	sources := read(t, "pairs")
	check(t, sources)
	mended := regexp.MustCompile(`(?m)^.*// (?:hangs; )?fixed: `)
	for name, src := range sources {
		sources[name] = strings.ReplaceAll(mended.ReplaceAllString(src, ""), "// hangs", "")
	}
	check(t, sources)
}

func read(t *testing.T, dir string) map[string]string {
	sources := map[string]string{}
	files, _ := filepath.Glob(filepath.Join("testdata", dir, "*.go"))
	for _, file := range files {
		src, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		sources[filepath.Base(file)] = string(src)
	}
	return sources
}

func check(t *testing.T, sources map[string]string) {
	t.Helper()
	var want, got []string
	for _, name := range slices.Sorted(maps.Keys(sources)) {
		for i, line := range strings.Split(sources[name], "\n") {
			if strings.Contains(line, "// hangs") {
				want = append(want, fmt.Sprintf("%s:%d", name, i+1))
			}
		}
	}
	found := hang.Find(modeltest.Check(t, sources).Extract(t).Program, 0, nil)
	hangs, skips := found.Hangs, found.Skips
	for _, h := range hangs {
		got = append(got, h.Stuck[0].Pos.String())
		if last := h.Steps[len(h.Steps)-1]; last.Pos != h.Stuck[0].Pos {
			t.Errorf("the schedule of %s ends at %s", h.Stuck[0].Pos, last.Pos)
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("got hangs at\n%v\nwant\n%v", got, want)
	}
	for _, s := range skips {
		if s.Cause == skip.Panic {
			t.Errorf("%s: %s", s.Name, s.Reason)
		}
	}
}

func TestBudget(t *testing.T) {
	u := modeltest.Load(t, `package p
		func F() { c := make(chan int, 1000); for i := range 1001 { c <- i } }`)
	found := hang.Find(u.Program, 500, nil)
	if hangs, skips := found.Hangs, found.Skips; len(hangs) != 0 || len(skips) != 1 || skips[0].Cause != "budget" {
		t.Errorf("with few steps: %d hangs, skips %v", len(hangs), skips)
	}
	if hangs := hang.Find(u.Program, 1_000_000, nil).Hangs; len(hangs) != 1 {
		t.Errorf("with many steps: %d hangs", len(hangs))
	}
}

func TestParkingOnVariable(t *testing.T) {
	check(t, map[string]string{"p.go": `package p
var never, ready = make(chan struct{}), make(chan int)
func Rest() { <-never }
func Await() int { return <-ready } // hangs
`})
}

func TestWitness(t *testing.T) {
	hangs := hang.Find(modeltest.Load(t, read(t, "pairs")["clients.go"]).Program, 0, nil).Hangs
	var got []string
	for _, h := range hangs {
		got = append(got, strings.Join(h.Witness.Lines(), "; "))
	}
	for _, want := range []string{
		"m := NewMeter(next); go m.Release(code, reason) // goroutine 3",
		"k := NewKettle(); k.On(); k.Off(); k.On(); go k.Off() // goroutine 4",
		"b := NewBulletin(); _, f := b.Subscribe(); go b.Publish(n) // goroutine 3; go f() // goroutine 4",
		"u := NewUmpire(listener); u.Score() // in a callback; go u.End() // goroutine 3",
	} {
		if !slices.Contains(got, want) {
			t.Errorf("no client is %s; they are\n%s", want, strings.Join(got, "\n"))
		}
	}
}

func TestTypeThatIsGivenUp(t *testing.T) {
	skips := hang.Find(modeltest.Load(t, `package p
		type T struct{ c chan int }
		func New(n int) *T { if n > 0 { panic(n) }; return &T{make(chan int)} }
		func (t *T) Get() int { return <-t.c }`).Program, 0, nil).Skips
	if !slices.ContainsFunc(skips, func(s skip.Skip) bool { return s.Name == "T" && s.Cause == skip.NoClient }) {
		t.Errorf("skips: %v", skips)
	}
}
