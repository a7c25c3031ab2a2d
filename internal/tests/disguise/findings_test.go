package disguise

import (
	"cmp"
	"flag"
	"fmt"
	"go/token"
	"maps"
	"math/rand/v2"
	"path"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"text/tabwriter"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/analyzers/finiteblock"
	"github.com/concvet/concvet/analyzers/lockfree"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

var rounds = flag.Int("rounds", 0, "the number of disguises of each bug and each correct twin; 0 for a quick run")

const quickRounds = 3

// twinShelves hold programs without directives. Each is in bug, with its bug on the lines
// marked BUG, and in fixed, without it.
func twinShelves(version string) []shelf {
	return []shelf{
		{root: sharedData, pattern: "finiteblock/blocking/*/" + version},
		{root: sharedData, pattern: "finiteblock/services/*/" + version},
	}
}

func loadTwins(t *testing.T, version string) (twins []*fixture) {
	names := regexp.MustCompile(*fixtureNames)
	for _, s := range twinShelves(version) {
		twins = append(twins, s.load(t)...)
	}
	twins = slices.DeleteFunc(twins, func(f *fixture) bool { return !names.MatchString(f.name) })
	if len(twins) == 0 {
		t.Skipf("no twin matches %s", names)
	}
	for _, f := range twins {
		f.program = check(t, f.module)
	}
	return twins
}

// searchForHangs restores, for one test, the budget that TestMain takes away.
func searchForHangs(t *testing.T) {
	steps := finiteblock.Analyzer.Flags.Lookup("hang-steps")
	set := func(value string) {
		if err := steps.Value.Set(value); err != nil {
			t.Fatal(err)
		}
	}
	before := steps.Value.String()
	t.Cleanup(func() { set(before) })
	set(steps.DefValue)
}

// findings returns what a user is told of p. A crash fails the test.
func findings(t *testing.T, p *modeltest.Program) (found []analysis.Diagnostic) {
	defer func() {
		if r := recover(); r != nil {
			t.Errorf("panic: %v\n%s\n%s", r, debug.Stack(), Listing(p.Module))
		}
	}()
	for _, d := range p.Analyze(t, finiteblock.Analyzer, lockfree.Analyzer) {
		if isCrash(d) {
			t.Errorf("%s\n%s", d.Message, Listing(p.Module))
		} else if !strings.HasPrefix(d.Category, emit.RecordPrefix) {
			found = append(found, d)
		}
	}
	return found
}

func touchesBug(p *modeltest.Program, d analysis.Diagnostic) bool {
	isMarked := func(pos token.Pos) bool {
		at := modeltest.Fset.Position(pos)
		lines := strings.Split(p.Files[at.Filename], "\n")
		return 0 < at.Line && at.Line <= len(lines) && strings.HasSuffix(lines[at.Line-1], "// BUG")
	}
	return isMarked(d.Pos) || slices.ContainsFunc(d.Related, func(r analysis.RelatedInformation) bool { return isMarked(r.Pos) })
}

// disguisesOf returns the stacks to try on f. Each depends on its round and on f alone.
// The noise is allowed for correct twins too: an unknown logger or hook is no evidence.
func disguisesOf(t *testing.T, f *fixture) (stacks []Stack) {
	names := regexp.MustCompile(*rewriteNames)
	rewrites := slices.DeleteFunc(Keeping(Bugs), func(r *Rewrite) bool { return !names.MatchString(r.Name) })
	var seed uint64
	for _, b := range []byte(f.name) {
		seed = 31*seed + uint64(b)
	}
	for round := range cmp.Or(*rounds, quickRounds) {
		rng := rand.New(rand.NewPCG(uint64(*first+round), seed))
		stack, p, err := Random(rng, rewrites, 1+rng.IntN(*depth), f.program)
		if err != nil {
			t.Fatalf("%s: %v", f.name, err)
		}
		if p != f.program {
			p.Release()
			stacks = append(stacks, stack)
		}
	}
	return stacks
}

// reportOn returns the findings on a disguise of f, one a line, and the disguise.
func reportOn(t *testing.T, f *fixture, s Stack) (string, modeltest.Module) {
	p, err := s.Apply(f.program)
	if err != nil {
		t.Fatalf("%s: %v", f.name, err)
	}
	if p != f.program {
		defer p.Release()
	}
	var out strings.Builder
	for _, d := range findings(t, p) {
		fmt.Fprintf(&out, "%s: %s\n", modeltest.Fset.Position(d.Pos), d.Message)
	}
	return out.String(), p.Module
}

// shrunk shows the smallest part of s that still makes f silent, or still makes it reported.
func shrunk(t *testing.T, f *fixture, s Stack, silent bool) string {
	s = s.Shrink(func(s Stack) bool { text, _ := reportOn(t, f, s); return (text == "") == silent })
	text, m := reportOn(t, f, s)
	return fmt.Sprintf("%s %s\n%s%s", f.name, s, text, Listing(m))
}

// A survival counts disguised bugs, and those still found, under any number of headings.
type survival map[string]struct{ tried, found int }

func (s survival) add(heading string, found bool) {
	row := s[heading]
	if row.tried++; found {
		row.found++
	}
	s[heading] = row
}

// String lists the headings under which something was lost.
func (s survival) String() string {
	var out strings.Builder
	w := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	for _, heading := range slices.Sorted(maps.Keys(s)) {
		if row := s[heading]; row.found < row.tried {
			fmt.Fprintf(w, "%s\t%d of %d\n", heading, row.found, row.tried)
		}
	}
	w.Flush()
	return out.String()
}

// A rewrite moves code away from its mark, so after one any finding counts. That it is
// not a false alarm is the business of TestCorrectTwinsStaySilent.
func TestBugsStayFound(t *testing.T) {
	searchForHangs(t)
	counts, bugs, shown := survival{}, 0, 0
	for _, f := range loadTwins(t, "bug") {
		if !slices.ContainsFunc(findings(t, f.program), func(d analysis.Diagnostic) bool { return touchesBug(f.program, d) }) {
			t.Logf("%s is missed without a disguise", f.name)
			continue
		}
		bugs++
		for _, stack := range disguisesOf(t, f) {
			text, _ := reportOn(t, f, stack)
			found := text != ""
			counts.add("all", found)
			counts.add(path.Dir(f.name), found)
			for _, step := range stack {
				counts.add("rewrite "+step.Name, found)
			}
			if !found && shown < *losses {
				shown++
				t.Log("lost:", shrunk(t, f, stack, true))
			} else if !found {
				t.Log("lost:", f.name, stack)
			}
		}
	}
	all := counts["all"]
	t.Logf("%d of %d disguises of %d bugs are found\n%s", all.found, all.tried, bugs, counts)
	if all.tried == 0 || all.found*100 < all.tried*leastKept {
		t.Errorf("under %d%% of the disguised bugs are found; -losses shows why", leastKept)
	}
}

func TestCorrectTwinsStaySilent(t *testing.T) {
	searchForHangs(t)
	tried, failed := 0, 0
	for _, f := range loadTwins(t, "fixed") {
		for _, stack := range disguisesOf(t, f) {
			tried++
			if text, _ := reportOn(t, f, stack); text != "" {
				failed++
				t.Error("false alarm:", shrunk(t, f, stack, false))
				break
			}
		}
		if failed == *maxFailures {
			break
		}
	}
	t.Logf("%d of %d disguised twins are reported", failed, tried)
}
