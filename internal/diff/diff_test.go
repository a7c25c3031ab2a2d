package diff

import (
	"context"
	"fmt"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"

	"github.com/concvet/concvet/internal/modeltest"
)

// An example is a file in testdata: old.go, new.go, and lines that say how many sets
// each rank adds and removes, with + for at least one.
type example struct {
	name     string
	old, new string
	expected [][]string // rank, added, removed
}

var expectation = regexp.MustCompile(`(?m)^rank (\d+): added (\S+), removed (\S+)$`)

func examples(t testing.TB, pattern string) (list []example) {
	files, _ := filepath.Glob(filepath.Join("testdata", pattern+".txtar"))
	for _, file := range files {
		archive, err := txtar.ParseFile(file)
		if err != nil {
			t.Fatal(err)
		}
		e := example{name: strings.TrimSuffix(filepath.Base(file), ".txtar"), old: string(archive.Files[0].Data), new: string(archive.Files[1].Data)}
		for _, m := range expectation.FindAllStringSubmatch(string(archive.Comment), -1) {
			e.expected = append(e.expected, m[1:])
		}
		if len(e.expected) == 0 {
			t.Fatalf("%s expects nothing", file)
		}
		list = append(list, e)
	}
	if len(list) == 0 {
		t.Fatalf("no example %s", pattern)
	}
	return list
}

func load(t modeltest.TB, before, after string) []Package {
	return []Package{{modeltest.Load(t, before).Program, modeltest.Load(t, after).Program}}
}

func compare(t modeltest.TB, packages []Package, opts Options) *Result {
	r, err := Compare(context.Background(), packages, opts)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return r
}

func spell(sets []Set) (lines string) {
	for _, set := range sets {
		lines += "\n" + set.Program + ":"
		for _, d := range set.Dependencies {
			from := "initial"
			if d.From != nil {
				from = fmt.Sprintf("%d@%d#%d", d.From.Pos.Line, d.From.Goroutine, d.From.Iteration)
			}
			lines += fmt.Sprintf(" %s:%s>%d@%d#%d", d.To.Variable, from, d.To.Pos.Line, d.To.Goroutine, d.To.Iteration)
		}
	}
	return lines
}

// TestExamples also runs each backwards, which must swap what is added and removed.
func TestExamples(t *testing.T) {
	for _, e := range examples(t, "*") {
		t.Run(e.name, func(t *testing.T) {
			forwards := load(t, e.old, e.new)
			for _, want := range e.expected {
				rank, _ := strconv.Atoi(want[0])
				for direction, packages := range [][]Package{forwards, {{forwards[0].New, forwards[0].Old}}} {
					r := compare(t, packages, Options{Rank: rank})
					if len(r.Gaps) > 0 || len(r.Programs) == 0 && !strings.HasPrefix(e.name, "untouched") {
						t.Errorf("rank %d: %d programs, gaps %v", rank, len(r.Programs), r.Gaps)
					}
					for i, sets := range [][]Set{r.Added, r.Removed} {
						if n := want[1+(i^direction)]; n != strconv.Itoa(len(sets)) && (n != "+" || len(sets) == 0) {
							t.Errorf("rank %d, direction %d: want %s %s, got %d:%.600s", rank, direction, n, []string{"added", "removed"}[i], len(sets), spell(sets))
						}
						for _, set := range sets {
							checkSchedule(t, set)
						}
					}
				}
			}
		})
	}
}

// checkSchedule checks that the schedule of a set has the later access of each dependency.
func checkSchedule(t *testing.T, set Set) {
	for _, d := range set.Dependencies {
		found := false
		for _, step := range set.Schedule {
			found = found || step.Pos == d.To.Pos && step.Goroutine == d.To.Goroutine
		}
		if !found {
			t.Errorf("the schedule %v lacks an access of%s", set.Schedule, spell([]Set{set}))
		}
	}
}
