package disguise

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"text/tabwriter"
	"time"
)

// A count is a number of disguised claims, and of those that were proved.
type count struct{ claims, proved int }

func (c count) plus(proved bool) count {
	if c.claims++; proved {
		c.proved++
	}
	return c
}

// String gives three cells of a table.
func (c count) String() string {
	return fmt.Sprintf("%d\t%d\t%.1f%%", c.claims, c.proved, 100*float64(c.proved)/float64(max(c.claims, 1)))
}

// A tally counts the claims of a run.
type tally struct {
	total    count
	programs int
	fixtures map[*fixture]bool
	byProver map[prover]count
	took     map[prover]time.Duration
	inStack  map[string]count // by rewrite, with or without others
	alone    map[string]count // by rewrite
}

func newTally() *tally {
	return &tally{
		fixtures: map[*fixture]bool{}, byProver: map[prover]count{}, took: map[prover]time.Duration{},
		inStack: map[string]count{}, alone: map[string]count{},
	}
}

func (y *tally) add(tr *trial) {
	y.programs++
	y.fixtures[tr.fixture] = true
	y.took[tr.fixture.claims[0].prover] += tr.took
	for _, c := range tr.counted {
		proved := tr.verdict.objection(c) == ""
		y.total, y.byProver[c.prover] = y.total.plus(proved), y.byProver[c.prover].plus(proved)
		for _, step := range tr.stack {
			y.inStack[step.Name] = y.inStack[step.Name].plus(proved)
			if len(tr.stack) == 1 {
				y.alone[step.Name] = y.alone[step.Name].plus(proved)
			}
		}
	}
}

func (y *tally) String() string {
	var out strings.Builder
	fmt.Fprintf(&out, "%d distinct disguises of %d fixtures\n", y.programs, len(y.fixtures))
	w := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "prover\tclaims\tproved\t\ttime\nall\t%s\t\n", y.total)
	for _, p := range slices.Sorted(maps.Keys(y.byProver)) {
		fmt.Fprintf(w, "%s\t%s\t%s\n", p, y.byProver[p], y.took[p].Round(time.Millisecond))
	}
	fmt.Fprint(w, "\nrewrite\tclaims\tproved\t\talone\tproved\t\n")
	for _, r := range Rewrites {
		if y.inStack[r.Name].claims > 0 {
			fmt.Fprintf(w, "%s\t%s\t%s\n", r.Name, y.inStack[r.Name], y.alone[r.Name])
		}
	}
	w.Flush()
	return out.String()
}

// requireEach fails if the quick run left out a prover or a rewrite, and so tested nothing of it.
func (y *tally) requireEach(t *testing.T, rewrites []*Rewrite) {
	if *claimCount != 0 || *fixtureNames != "" || t.Failed() {
		return
	}
	for p := range analyzers {
		if y.byProver[p].claims == 0 {
			t.Errorf("no claim was for %s", p)
		}
	}
	for _, r := range rewrites {
		if y.inStack[r.Name].claims == 0 {
			t.Errorf("%s was never applied", r.Name)
		}
	}
}
