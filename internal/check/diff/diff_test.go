package diff

import (
	"context"
	"fmt"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"

	"github.com/concvet/concvet/internal/tests/modeltest"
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
	return []Package{{Old: modeltest.Load(t, before).Program, New: modeltest.Load(t, after).Program}}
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
				for direction, packages := range [][]Package{forwards, {{Old: forwards[0].New, New: forwards[0].Old}}} {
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

func TestMessages(t *testing.T) {
	for name, want := range map[string][]string{
		"split":       {"the read of balance at p.go:\\d+ can now see the same value in two calls of Withdraw"},
		"store_order": {"the write of mode at p.go:\\d+ in Run can now come after the one at p.go:\\d+ in goroutine 2"},
		"store_buffering": {
			"it can now happen in one run that the read of wantB at p.go:\\d+ in a sees the initial value, and the read of wantA at p.go:\\d+ in b sees the initial value",
		},
		"network_card": {
			"the read of start at p.go:\\d+ in open can no longer see the initial value",
			"the read of events at p.go:\\d+ in interrupt can no longer see the initial value",
			"the read of stopping at p.go:\\d+ in poll can no longer see the write at p.go:\\d+ in remove",
		},
	} {
		e := examples(t, name)[0]
		r := compare(t, load(t, e.old, e.new), Options{})
		var got []string
		for side, sets := range [2][]Set{r.Removed, r.Added} {
			for _, set := range sets {
				got = append(got, set.Message(Side(side)))
			}
		}
		for _, pattern := range want {
			if !slices.ContainsFunc(got, regexp.MustCompile("^"+pattern+"$").MatchString) {
				t.Errorf("%s: no %q among %q", name, pattern, got)
			}
		}
	}
}

// A budget may hide sets, but then it leaves a gap, and it never makes one up.
func TestBudgets(t *testing.T) {
	for _, e := range slices.Concat(examples(t, "same_cache_embedded"), examples(t, "split_stock"), examples(t, "i2chid")) {
		packages := load(t, e.old, e.new)
		whole, cut := compare(t, packages, Options{}), 0
		for steps := 1; steps < 200_000; steps *= 3 {
			for _, opts := range []Options{{Steps: steps}, {Total: steps}} {
				r := compare(t, packages, opts)
				if cut += min(len(r.Gaps), 1); len(r.Gaps) == 0 && spell(r.Added)+spell(r.Removed) != spell(whole.Added)+spell(whole.Removed) {
					t.Errorf("%s with %+v is complete, and has added%s\nand removed%s", e.name, opts, spell(r.Added), spell(r.Removed))
				}
				if len(whole.Added) == 0 && len(r.Added) > 0 || len(whole.Removed) == 0 && len(r.Removed) > 0 {
					t.Errorf("%s with %+v has added%s\nand removed%s", e.name, opts, spell(r.Added), spell(r.Removed))
				}
			}
		}
		if cut == 0 {
			t.Errorf("%s was never cut short", e.name)
		}
	}
}

func TestSameResultEachTime(t *testing.T) {
	for _, e := range examples(t, "split_*") {
		if !reflect.DeepEqual(compare(t, load(t, e.old, e.new), Options{}), compare(t, load(t, e.old, e.new), Options{})) {
			t.Errorf("%s gives two results", e.name)
		}
	}
}

func BenchmarkCompare(b *testing.B) {
	for _, c := range []struct {
		name string
		rank int
	}{{"irqmask", 1}, {"register", 1}, {"shutdown", 1}, {"i2chid_asserts", 1}, {"i2chid", 2}, {"semaphore", 3}, {"network_card", 1}, {"network_card", 2}} {
		b.Run(fmt.Sprintf("%s/rank=%d", c.name, c.rank), func(b *testing.B) {
			e := examples(b, c.name)[0]
			before, after := modeltest.Check(b, map[string]string{"p.go": e.old}), modeltest.Check(b, map[string]string{"p.go": e.new})
			for b.Loop() {
				r := compare(b, []Package{{Old: before.Extract(b).Program, New: after.Extract(b).Program}}, Options{Rank: c.rank})
				if len(r.Removed) == 0 || len(r.Gaps) > 0 {
					b.Fatalf("%d removed, gaps %v", len(r.Removed), r.Gaps)
				}
			}
		})
	}
}

// The bounds of a large package make up no set, and keep the plainest.
func TestBounds(t *testing.T) {
	for _, floor := range []effort{bounded, least} {
		for _, e := range examples(t, "same_*") {
			if r := compare(t, load(t, e.old, e.new), Options{floor: floor}); len(r.Added)+len(r.Removed) > 0 {
				t.Errorf("%s with effort %d has added%s\nand removed%s", e.name, floor, spell(r.Added), spell(r.Removed))
			}
		}
		for _, e := range examples(t, "split*") {
			if r := compare(t, load(t, e.old, e.new), Options{floor: floor}); len(r.Added) == 0 || len(r.Gaps) > 0 {
				t.Errorf("%s with effort %d has added%s\nand gaps %v", e.name, floor, spell(r.Added), r.Gaps)
			}
		}
	}
}
