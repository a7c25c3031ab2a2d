package disguise

import (
	"cmp"
	"flag"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/tests/modeltest"
)

var stacks = flag.Int("stacks", 0, "the number of deep stacks to type-check; 0 for a quick run")

// Deep stacks give each rewrite the odd code that the others leave.
func TestDisguisesCompileAndKeepDirectives(t *testing.T) {
	var fixtures []*fixture
	for _, s := range shelves {
		fixtures = append(fixtures, s.load(t)...)
	}
	for i := *first; i < *first+cmp.Or(*stacks, 60); i++ {
		rng := rand.New(rand.NewPCG(uint64(i), 0))
		f := pick(rng, fixtures...)
		original := check(t, f.module)
		stack, p, err := Random(rng, Rewrites, 8, original)
		if err != nil {
			t.Errorf("stack %d on %s: %v", i, f.name, err)
			continue
		}
		problems := p.Analyze(t, malformed)
		if len(problems) > 0 || !slices.Equal(marks(p), marks(original)) {
			t.Errorf("stack %d on %s %s spoils a directive: %v\n%s", i, f.name, stack, problems, Listing(p.Module))
		}
	}
}

func marks(p *modeltest.Program) (found []string) {
	for _, text := range p.Files {
		for line := range strings.SplitSeq(text, "\n") {
			if mark := markOfLine.FindString(line); mark != "" {
				found = append(found, mark)
			}
		}
	}
	slices.Sort(found)
	return found
}

func TestShrink(t *testing.T) {
	var stack Stack
	for _, r := range Rewrites[:6] {
		stack = append(stack, Step{Rewrite: r})
	}
	want := Stack{stack[1], stack[4]}
	got := stack.Shrink(func(s Stack) bool { return slices.Contains(s, want[0]) && slices.Contains(s, want[1]) })
	if !slices.Equal(got, want) {
		t.Errorf("got %s, want %s", got, want)
	}
}
