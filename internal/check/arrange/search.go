package arrange

import (
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/concvet/concvet/internal/explore/script"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/unit"
)

// A search looks for a script that reaches one goal.
type search struct {
	*stage
	api   *api
	words *dictionary
	rand  *rand.Rand

	corpus   []*entry
	seen     map[feature]bool
	furthest *run
	best     *entry // of those that reach the goal
	mostHits int    // of any script, before it was shrunk
	limit    int    // of the machine's steps
}

// An entry is a script that is worth changing, with one of its runs.
type entry struct {
	*plan
	run     *run
	verdict verdict
	picks   int
}

// A feature is something that a run has done. A run that has a new one is kept.
type feature struct {
	block   *model.Block
	n       uint64 // roughly how often the block ran; without a block, a digest
	ordered bool   // a script without races gets credit of its own
}

func newSearch(u *unit.Unit, goal *script.Goal) *search {
	t := newTarget(u.Program, goal)
	return &search{stage: newStage(u, t), api: newAPI(u, t), words: newDictionary(), rand: rand.New(rand.NewPCG(1, 1)), seen: map[feature]bool{}}
}

func (s *search) edit(p *plan) *editor {
	return &editor{plan: p, api: s.api, words: s.words, rand: s.rand, at: len(p.Steps)}
}

// run searches for that many steps, or until a script reaches the goal under all schedules.
func (s *search) run(steps int) {
	s.limit = s.m.Used() + steps
	openings := s.api.openings()
	isDone := func() bool { return s.m.Used() >= s.limit || s.best != nil && s.best.verdict.isSure() }
	for round := 0; len(openings) > 0 && !isDone(); round++ {
		e := s.edit(&plan{Script: new(script.Script)})
		switch {
		case round < 2*len(openings):
			e.sparse = round%2 == 0
			e.open(openings[round/2], false)
		case len(s.corpus) == 0 || e.oneIn(16):
			e.sparse, e.varies = e.oneIn(2), e.oneIn(2)
			e.open(openings[min(s.rand.IntN(len(openings)), s.rand.IntN(len(openings)))], e.oneIn(2))
		default:
			parent := s.pickParent()
			e.plan = parent.clone()
			for range 1 + bits.TrailingZeros(s.rand.Uint()|8) {
				e.mutate(parent.run)
			}
		}
		s.m.Charge(overhead)
		if 0 < len(e.Steps) && len(e.Steps) <= maxSteps && e.tidy() {
			s.try(e.plan)
		}
	}
}

// restarts is how often improve begins again.
const restarts = 4

// improve searches anew a few times, since the first script that reaches the goal may do so
// in a roundabout way that no cut mends. It keeps the best.
func (s *search) improve(steps int) {
	best, limit := s.best, s.m.Used()+steps
	for i := 0; i < restarts && s.m.Used() < limit; i++ {
		s.corpus, s.seen, s.best = nil, map[feature]bool{}, nil
		s.run(steps / 2)
		if s.best != nil && s.best.cost() < best.cost() {
			best = s.best
		}
	}
	s.best = best
}

// cost says how much a script gives its reader to understand. A race counts as a lot.
func (e *entry) cost() int {
	cost := 3*len(e.Steps) + 10*len(e.guesses)
	if !e.verdict.isSure() {
		cost += 30
	}
	for _, g := range e.run.guesses {
		if !g.testsError() {
			cost += 5 // for the program may well go the other way
		}
	}
	for x := range e.Exprs() {
		cost += 2 * len(x.Replies)
		if x.Kind != script.Zero {
			cost++
		}
	}
	return cost
}

// pickParent prefers the scripts that come near to the goal, are short, and have had few turns.
func (s *search) pickParent() *entry {
	if s.best != nil && s.rand.IntN(2) == 0 {
		return s.best
	}
	worth := func(e *entry) int { return 4*s.progress(e.run) - len(e.Steps) - e.picks/16 - e.run.steps/4000 }
	parent := pick(s.rand, s.corpus)
	for range s.rand.IntN(8) {
		if rival := pick(s.rand, s.corpus); worth(rival) > worth(parent) {
			parent = rival
		}
	}
	parent.picks++
	return parent
}

func (s *search) progress(r *run) int {
	return r.passed.count() + 2*(r.passed&s.goal.needs).count() + 3*r.placed
}

func (s *search) try(p *plan) {
	r := s.play(p, s.rand.Uint64(), false)
	if r.hot != nil && s.edit(p).endLoop(*r.hot) && p.tidy() {
		r = s.play(p, s.rand.Uint64(), false)
	}
	// A race that has made all the operations of the goal deserves more than one schedule.
	isPromising := func() bool { return s.furthest != nil && r.passed.count() >= s.furthest.passed.count() }
	for tries := 1; tries < 8 && !r.reached && !p.isOrdered() && isPromising(); tries++ {
		r = s.play(p, s.rand.Uint64(), false)
	}
	if s.furthest == nil || s.progress(r) > s.progress(s.furthest) {
		s.furthest = r
	}
	e := &entry{plan: p, run: r}
	if s.isNew(r, p.isOrdered()) && (!r.crashed || len(s.corpus) < maxOpenings) {
		s.corpus = append(s.corpus, e)
	}
	if r.reached {
		s.consider(e)
	}
}

func (s *search) isNew(r *run, ordered bool) bool {
	before := len(s.seen)
	var fresh []*model.Block
	for b, n := range r.blocks {
		// What other functions do matters only if it makes a difference in these.
		if fn := b.Body.Func; fn.Has(model.Synchronises) || s.api.leads[fn.Ident] {
			s.seen[feature{b, uint64(min(n, 4)), ordered}] = true
		}
		if !s.words.read[b] {
			fresh = append(fresh, b)
		}
	}
	slices.SortFunc(fresh, compareBlocks)
	for _, b := range fresh {
		s.words.add(b)
	}
	for _, rest := range r.rests {
		s.seen[feature{nil, rest, ordered}] = true
		s.seen[feature{nil, rest ^ uint64(r.passed&s.goal.needs), ordered}] = true
	}
	s.seen[feature{nil, uint64(r.passed), ordered}] = true
	return len(s.seen) > before
}

// consider keeps a script that has reached the goal once, if it does so more often than the best.
func (s *search) consider(e *entry) {
	need := 0
	if s.best != nil {
		need = 2*s.mostHits + 1
	}
	if need > 2*often {
		need = trials // for more calls would raise the odds too, and make a worse test
	}
	e.verdict = s.judge(e.plan, need)
	if !e.verdict.reached {
		return
	}
	if s.best == nil {
		s.limit = min(s.limit, s.m.Used()) + searchOn
	}
	s.best, s.mostHits = s.shrink(e), e.verdict.hits
	s.corpus = append(s.corpus, s.best)
}

// searchOn is how many steps the search spends on ordering a script that races.
const searchOn = 2_000_000

// The numbers of schedules under which a script is played, and played if it is rarely right.
const (
	trials     = 32
	moreTrials = 120
	often      = trials / 4 // hits that a test which repeats can count on
)

// A verdict sums up the runs of one script.
type verdict struct {
	reached bool   // often enough, and no run has crashed in another way
	hits    int    // of the trials
	seed    uint64 // of a run that has reached the goal
}

func (v verdict) isSure() bool { return v.hits == trials }

// judge plays p under many schedules, of which it needs that many to reach the goal. A script
// that can crash elsewhere is of no use, since it would do so on mended code too.
func (s *search) judge(p *plan, need int) (v verdict) {
	for seed := range uint64(moreTrials) {
		if seed >= trials && (v.reached || need > 0) || v.hits+trials-int(seed) < need && need > 0 {
			break
		}
		switch r := s.play(p, seed, false); {
		case r.crashed:
			return verdict{}
		case r.reached && seed < trials:
			v.hits++
			fallthrough
		case r.reached:
			v.reached, v.seed = true, seed
		}
	}
	if v.isSure() && s.misses(p) > 0 {
		v.hits--
	}
	v.reached = v.reached && v.hits >= need
	return v
}

// misses returns under how many of moreTrials schedules p does not reach the goal. They are others
// than those of judge, which a script may have come to fit by chance.
func (s *search) misses(p *plan) (count int) {
	for seed := range uint64(moreTrials) {
		if !s.play(p, moreTrials+seed, false).reached {
			count++
		}
	}
	return count
}
