package arrange

import (
	"go/constant"
	"go/types"
	"slices"

	"github.com/concvet/concvet/internal/explore/script"
)

// finish returns the best script, with all that its run has shown.
func (s *search) finish() *script.Script {
	p, v := s.best.plan, s.best.verdict
	if !v.isSure() {
		p, v = s.widen(p, v)
	}
	s.dropIdleSettles(p)
	p, v = s.dropCancels(p, v)
	r := s.play(p, v.seed, true)
	for _, step := range r.panics {
		step.Recovers = true
	}
	out := p.Script
	out.Ending, out.Places, out.Patience, out.Timed = r.ending.kind, r.ending.places, r.ending.patience, r.ending.timed
	out.Racy, out.Touches, out.Schedule, out.Gap = !v.isSure(), r.touches, r.turns, s.gapOf(p, r)
	out.Pending = r.pending
	out.Timed = out.Timed || s.mayGetTimeout(out)
	out.Unexported = unexportedUses(out)
	out.Bypasses = len(out.Unexported) > 0 && s.api.hasExportedLead()
	return out
}

// mayGetTimeout reports whether out ends at a select, and can run on the fake clock. If the bug is
// mended with one more case for a timeout, only that clock tells the wait from an endless one.
// What outlives a round, such as a goroutine of init or a pool, must not get its channels.
func (s *search) mayGetTimeout(out *script.Script) bool {
	for id := 1; id <= s.start.Goroutines(); id++ {
		if !s.start.Done(id) {
			return false
		}
	}
	return !out.Racy && slices.ContainsFunc(out.Places, func(p script.Place) bool { return p.State == "select" })
}

// unexportedUses returns what a script calls or builds that is hidden from users of the package.
func unexportedUses(s *script.Script) (names []string) {
	for x := range s.Exprs() {
		named, isNamed := types.Unalias(x.Type).(*types.Named)
		switch {
		case x.IsCall() && x.Object != nil && !x.Object.Exported():
			addOnce(&names, x.Object.Name())
		case x.Kind == script.Struct && isNamed && !named.Obj().Exported():
			addOnce(&names, named.Obj().Name())
		}
	}
	return names
}

// The number that shows whether an argument counts rounds, and the one that the test then passes.
const (
	fewRounds  = 6
	manyRounds = 1000
)

// widen gives a race more chances in each round of the test, since its window is far narrower
// on a processor than on the machine. The calls that race are made again and again, and told
// to do more, where that helps and does no harm.
func (s *search) widen(p *plan, v verdict) (*plan, verdict) {
	var calls []int
	for i, step := range p.Steps {
		endsRace := i > 0 && i == len(p.Steps)-1 && !p.Steps[i-1].Settles
		if step.Action == script.Go && !step.Loops || step.Action == script.Call && step.Expr.IsCall() && endsRace {
			calls = append(calls, i)
		}
	}
	for _, looping := range slices.Insert(slices.Collect(slices.Chunk(calls, 1)), 0, calls) {
		wider := p.clone()
		for _, i := range looping {
			wider.Steps[i].Action, wider.Steps[i].Loops = script.Go, true
		}
		if !wider.tidy() {
			continue
		}
		if w := s.judge(wider, v.hits); w.reached && s.misses(wider) < s.misses(p)*9/10 {
			p, v = wider, w
		}
	}
	for i, step := range p.Steps {
		for j, arg := range partsOf(step) {
			if arg.Kind == script.Constant && isCount(arg.Type) {
				p, v = s.raiseCount(p, v, i, j)
			}
		}
	}
	v.hits = min(v.hits, trials-1)
	return p, v
}

func partsOf(step *script.Step) []*script.Expr {
	if step.Action != script.Go {
		return nil
	}
	return step.Expr.Parts
}

func isCount(t types.Type) bool {
	basic, ok := t.(*types.Basic)
	return ok && basic.Info()&types.IsInteger != 0 && holds(basic, manyRounds)
}

func (s *search) raiseCount(p *plan, v verdict, step, arg int) (*plan, verdict) {
	few, one := p.clone(), p.clone()
	one.Steps[step].Expr.Parts[arg].Value = constant.MakeInt64(1)
	count := few.Steps[step].Expr.Parts[arg]
	count.Value = constant.MakeInt64(fewRounds)
	if s.misses(few) >= s.misses(one)*9/10 {
		return p, v
	}
	count.Value = constant.MakeInt64(manyRounds)
	if w := s.judge(few, 1); w.reached {
		return few, w
	}
	return p, v
}

// dropIdleSettles leaves out each wait for rest at which all was at rest already.
func (s *search) dropIdleSettles(p *plan) {
	busy := map[int]bool{}
	for seed := range uint64(trials) {
		for i, moved := range s.play(p, seed, false).busy {
			busy[i] = busy[i] || moved
		}
	}
	for i, step := range p.Steps {
		step.Settles = step.Settles && (busy[i] || step.Action == script.Go)
	}
}

// dropCancels turns each context that no step cancels into context.Background. That comes last,
// since judging a run takes a context that can end.
func (s *search) dropCancels(p *plan, v verdict) (*plan, verdict) {
	plain := p.clone()
	for x := range plain.Exprs() {
		if x.Kind == script.Context && !slices.ContainsFunc(p.Steps, func(step *script.Step) bool { return step.Target == x.ID }) {
			x.Kind = script.Background
		}
	}
	if w := s.judge(plain, enough(v)); w.reached {
		return plain, verdict{true, v.hits, w.seed}
	}
	return p, v
}
