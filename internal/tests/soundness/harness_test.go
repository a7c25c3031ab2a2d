package soundness

import (
	"cmp"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/tests/modeltest"
	"github.com/concvet/concvet/internal/unit"
)

var (
	programs = flag.Int("programs", 0, "the number of programs for each prover; 0 for a quick run")
	first    = flag.Int("first", 0, "the number of the first program")
)

// A family is a kind of program, and the prover and oracle that judge it.
type family struct {
	quick    int // programs in a quick run
	generate func(*rand.Rand) string

	// judge describes a proof that a schedule refutes, or returns "".
	judge func(u *unit.Unit, seen tally) string

	// expected are the outcomes without which a run has tested nothing.
	expected []string
}

// A tally counts outcomes.
type tally map[string]int

// maxFailures is how many programs are shrunk and shown before a test gives up.
const maxFailures = 5

func (f family) run(t *testing.T) {
	seen, failures := tally{}, 0
	n := cmp.Or(*programs, f.quick)
	for i := *first; i < *first+n && failures < maxFailures; i++ {
		rng := rand.New(rand.NewPCG(uint64(i), 0))
		src := f.generate(rng)
		if _, err := load(src); err != nil {
			t.Fatalf("program %d: %v\n%s", i, err, src)
		}
		for range rng.IntN(4) {
			src = mutate(rng, src)
		}
		if f.fault(src, seen) != "" {
			src = shrink(src, func(smaller string) bool { return f.fault(smaller, tally{}) != "" })
			t.Errorf("program %d: %s\n%s", i, f.fault(src, tally{}), numbered(src))
			failures++
		}
	}
	for _, outcome := range slices.Sorted(maps.Keys(seen)) {
		t.Logf("%6d %s", seen[outcome], outcome)
	}
	for _, outcome := range f.expected {
		if n >= f.quick && failures == 0 && seen[outcome] == 0 {
			t.Errorf("no program had the outcome %q", outcome)
		}
	}
}

func (f family) fault(src string, seen tally) string {
	u, err := load(src)
	if err != nil {
		return ""
	}
	seen["programs"]++
	return f.judge(u, seen)
}

// A rejection is the reason why a mutant does not compile.
type rejection struct{ error }

func (rejection) Helper()                           {}
func (rejection) Fatalf(format string, args ...any) { panic(rejection{fmt.Errorf(format, args...)}) }

func check(src string) (p *modeltest.Package, err error) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case rejection:
			err = r
		default:
			panic(r)
		}
	}()
	return modeltest.Check(rejection{}, map[string]string{"p.go": src}), nil
}

func load(src string) (*unit.Unit, error) {
	p, err := check(src)
	if err != nil {
		return nil, err
	}
	return p.Extract(rejection{}), nil
}

// seeds returns a generator that picks one of the programs of an archive in testdata.
func seeds(t *testing.T, name string) func(*rand.Rand) string {
	archive, err := txtar.ParseFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return func(rng *rand.Rand) string { return string(pick(rng, archive.Files...).Data) }
}

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

func numbered(src string) string {
	var b strings.Builder
	for i, line := range strings.Split(strings.TrimSpace(src), "\n") {
		fmt.Fprintf(&b, "%3d %s\n", i+1, line)
	}
	return b.String()
}

func schedule(steps []model.Step) string {
	var b strings.Builder
	for _, s := range steps {
		fmt.Fprintf(&b, "\n\t%s: [%d] %s", s.Pos, s.Goroutine, s.Text)
	}
	return b.String()
}
