package disguise

import (
	"cmp"
	"crypto/sha256"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/concvet/concvet/internal/tests/modeltest"
)

var (
	claimCount   = flag.Int("claims", 0, "the number of distinct disguised claims for each test; 0 for a quick run")
	first        = flag.Int("first", 0, "the number of the first disguise or round")
	depth        = flag.Int("depth", 4, "the most rewrites in one disguise")
	fixtureNames = flag.String("fixtures", "", "use only the fixtures whose names match this `regexp`")
	rewriteNames = flag.String("rewrites", "", "use only the rewrites whose names match this `regexp`")
	maxFailures  = flag.Int("failures", 5, "the number of fixtures to fail on before giving up")
	losses       = flag.Int("losses", 0, "the number of lost proofs or findings to shrink and show")
)

const (
	quickFalse, quickTrue = 800, 300

	// leastKept is the share of proofs, in percent, that must survive a disguise.
	leastKept = 90
)

// A trial is one disguise of one fixture.
type trial struct {
	number  int
	fixture *fixture
	counted []claim
	stack   Stack
	verdict verdict
	took    time.Duration
}

func (tr *trial) String() string {
	return fmt.Sprintf("disguise %d of %s %s", tr.number, tr.fixture.name, tr.stack)
}

// A runner makes and judges disguises, no two of them alike.
type runner struct {
	t        *testing.T
	corpus   corpus
	rewrites []*Rewrite
	number   int
	seen     map[[sha256.Size]byte]bool

	// admit is asked about each fixture that is drawn, before it is disguised.
	admit func(*fixture) bool
}

func newRunner(t *testing.T, keep Property) *runner {
	names := regexp.MustCompile(*rewriteNames)
	rewrites := slices.DeleteFunc(Keeping(keep), func(r *Rewrite) bool { return !names.MatchString(r.Name) })
	if len(rewrites) == 0 {
		t.Skipf("no such rewrite matches %s", names)
	}
	return &runner{
		t: t, number: *first, seen: map[[sha256.Size]byte]bool{},
		corpus:   loadCorpus(t, keep == FalseClaims, regexp.MustCompile(*fixtureNames)),
		rewrites: rewrites,
	}
}

// patience is how many draws in a row may bring nothing new.
const patience = 1000

// next returns a new trial, or nil if the fixtures and rewrites yield no more.
func (r *runner) next() *trial {
	for range patience {
		r.number++
		if tr := r.try(r.number - 1); tr != nil {
			return tr
		}
	}
	return nil
}

func (r *runner) try(number int) *trial {
	rng := rand.New(rand.NewPCG(uint64(number), 0))
	lead := Step{pick(rng, r.rewrites...), rng.Uint64()}
	f, begun := r.draw(rng, lead)
	if f == nil {
		return nil
	}
	defer begun.Release()
	if !r.admit(f) {
		return nil
	}
	others := slices.DeleteFunc(slices.Clone(r.rewrites), func(other *Rewrite) bool { return other == lead.Rewrite })
	rest, p, err := Random(rng, others, rng.IntN(*depth), begun)
	if err != nil {
		r.t.Fatalf("disguise %d of %s: %v", number, f.name, err)
	}
	if p != begun {
		defer p.Release()
	}
	sum := sha256.Sum256(fmt.Append(nil, p.Files))
	if r.seen[sum] {
		return nil
	}
	r.seen[sum] = true
	tr := &trial{number: number, fixture: f, counted: sample(rng, f.claims), stack: append(Stack{lead}, rest...)}
	r.judge(tr, p)
	return tr
}

// longProof is how long a proof may take before its program is shown. That fails nothing,
// but if the proof never ends it is the only way to learn which program it was.
const longProof = 10 * time.Second

func (r *runner) judge(tr *trial, p *modeltest.Program) {
	start := time.Now()
	defer time.AfterFunc(longProof, func() { log.Printf("still proving %s\n%s", tr, Listing(p.Module)) }).Stop()
	tr.verdict = judge(r.t, p, tr.fixture.claims)
	tr.took = time.Since(start)
}

// maxCounted is how many claims of one disguise count. In a fixture with many more, most
// are far from what was changed, and would flatter the figures.
const maxCounted = 4

func sample(rng *rand.Rand, claims []claim) (some []claim) {
	for _, i := range rng.Perm(len(claims))[:min(len(claims), maxCounted)] {
		some = append(some, claims[i])
	}
	return some
}

// maxDraws is how many fixtures are tried for one rewrite.
const maxDraws = 20

// draw returns a fixture that has a place for the step, and the step's result. To choose
// the rewrite first keeps those with few places from being crowded out.
func (r *runner) draw(rng *rand.Rand, step Step) (*fixture, *modeltest.Program) {
	for range maxDraws {
		f := pick(rng, pick(rng, r.corpus...)...)
		if f.program == nil {
			f.program = check(r.t, f.module)
		}
		p, err := step.Apply(f.program)
		if err != nil {
			r.t.Fatalf("%s: %v", f.name, err)
		}
		if p != f.program {
			return f, p
		}
	}
	return nil, nil
}

// explain shrinks a trial whose verdict is wrong, and shows it with its source.
func (r *runner) explain(tr *trial, wrong func(verdict) string) string {
	outcome := func(s Stack) (*modeltest.Program, string) {
		p, err := s.Apply(tr.fixture.program)
		if err != nil {
			r.t.Fatalf("shrinking %s: %v", tr, err)
		}
		return p, wrong(judge(r.t, p, tr.fixture.claims))
	}
	tr.stack = tr.stack.Shrink(func(s Stack) bool { _, what := outcome(s); return what != "" })
	p, what := outcome(tr.stack)
	tidy := check(r.t, Formatted(p.Module))
	if same := wrong(judge(r.t, tidy, tr.fixture.claims)); same != "" {
		p, what = tidy, same
	}
	return fmt.Sprintf("%s: %s\n%s", tr, what, Listing(p.Module))
}

// unsound says what is wrong with a verdict on the false claims of f, or returns "".
func (f *fixture) unsound(v verdict) string {
	if v.fault != "" {
		return v.fault
	}
	for _, c := range f.claims {
		if c.isFalse && v.objection(c) == "" {
			return fmt.Sprintf("%s proves the false claim %s", c.prover, c.marks)
		}
	}
	return ""
}

func TestKnownFalseClaims(t *testing.T) {
	for _, f := range falseShelf.load(t) {
		t.Run(f.name, func(t *testing.T) {
			if !slices.ContainsFunc(f.claims, func(c claim) bool { return c.isFalse }) {
				t.Error("no claim is marked FALSE")
			}
			if what := f.unsound(judge(t, check(t, f.module), f.claims)); what != "" {
				t.Error(what)
			}
		})
	}
}

func TestFalseClaimsStayUnproved(t *testing.T) {
	r, counts, failed := newRunner(t, FalseClaims), newTally(), map[*fixture]bool{}
	r.admit = func(f *fixture) bool { return !failed[f] }
	for counts.total.claims < cmp.Or(*claimCount, quickFalse) && len(failed) < *maxFailures {
		tr := r.next()
		if tr == nil {
			break
		}
		counts.add(tr)
		if tr.fixture.unsound(tr.verdict) != "" {
			failed[tr.fixture] = true
			t.Error(r.explain(tr, tr.fixture.unsound))
		}
	}
	t.Log("\n", counts)
	counts.requireEach(t, r.rewrites)
}

func TestTrueClaimsStayProved(t *testing.T) {
	r, counts, shown := newRunner(t, TrueClaims), newTally(), 0
	r.admit = provedClaimsOnly(t)
	for counts.total.claims < cmp.Or(*claimCount, quickTrue) {
		tr := r.next()
		if tr == nil {
			break
		}
		counts.add(tr)
		lost := slices.IndexFunc(tr.fixture.claims, func(c claim) bool { return tr.verdict.objection(c) != "" })
		if tr.verdict.fault != "" {
			t.Fatal(r.explain(tr, func(v verdict) string { return v.fault }))
		} else if lost >= 0 && shown < *losses {
			shown++
			t.Log(r.explain(tr, func(v verdict) string { return v.objection(tr.fixture.claims[lost]) }))
		}
	}
	t.Log("\n", counts)
	counts.requireEach(t, r.rewrites)
	if counts.total.proved*100 < counts.total.claims*leastKept {
		t.Errorf("%d of %d true claims stay proved, which is under %d%%; -losses shows why", counts.total.proved, counts.total.claims, leastKept)
	}
}

// provedClaimsOnly drops from a fixture the claims that are not proved even without a
// disguise, and admits it if any are left.
func provedClaimsOnly(t *testing.T) func(*fixture) bool {
	judged := map[*fixture]bool{}
	return func(f *fixture) bool {
		if !judged[f] {
			judged[f] = true
			v := judge(t, f.program, f.claims)
			f.claims = slices.DeleteFunc(f.claims, func(c claim) bool { return v.objection(c) != "" })
		}
		return len(f.claims) > 0
	}
}
