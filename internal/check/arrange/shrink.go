package arrange

import (
	"cmp"
	"go/constant"
	"go/types"
	"maps"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/script"
	"github.com/concvet/concvet/internal/model"
)

// shrinkSteps is the budget for taking apart one script.
const shrinkSteps = 6_000_000

// shrink takes from a script all that it reaches the goal without, and as often.
func (s *search) shrink(e *entry) *entry {
	limit := s.m.Used() + shrinkSteps
	p, v := e.plan, e.verdict
	for changed := true; changed; {
		changed = false
		for i := 0; s.m.Used() < limit; i++ {
			simpler := p.clone()
			cuts := s.edit(simpler).cuts()
			if i >= len(cuts) {
				break
			}
			if cuts[i](); !simpler.tidy() {
				continue
			}
			if w := s.judge(simpler, enough(v)); w.reached {
				p, v, changed = simpler, w, true
				i--
			}
		}
	}
	return &entry{plan: p, run: s.play(p, v.seed, false), verdict: v}
}

// enough returns the hits that count as no worse than those of v, given that they vary by chance.
func enough(v verdict) int {
	if v.isSure() {
		return v.hits
	}
	return v.hits * 2 / 3
}

// cuts returns the changes that make the script simpler, the largest first.
func (e *editor) cuts() (cuts []func()) {
	for _, in := range slices.SortedFunc(maps.Keys(e.guesses), compareInstrs) {
		cuts = append(cuts, func() { delete(e.guesses, in) })
	}
	for i := range e.Env {
		cuts = append(cuts, func() { e.Env = slices.Delete(e.Env, i, i+1) })
	}
	for i := range slices.Backward(e.Steps) {
		cuts = append(cuts, func() { e.Steps = slices.Delete(e.Steps, i, i+1) })
	}
	for _, step := range e.Steps {
		cuts = append(cuts, stepCuts(step)...)
	}
	for _, s := range e.changeable() {
		cuts = append(cuts, e.valueCuts(s)...)
		cuts = append(cuts, replyCuts(*s.expr)...)
	}
	return cuts
}

func stepCuts(step *script.Step) (cuts []func()) {
	if step.Loops {
		cuts = append(cuts, func() { step.Loops = false })
	}
	if !step.Settles {
		cuts = append(cuts, func() { step.Settles = true })
	}
	if step.Action == script.Go && !step.Loops && step.Settles {
		cuts = append(cuts, func() { step.Action = script.Call })
	}
	return cuts
}

// valueCuts keeps what mended code may go on to use, though the bug stops short of it: stubs,
// pointers and durations.
func (e *editor) valueCuts(s slot) (cuts []func()) {
	x := *s.expr
	to := func(simpler *script.Expr) { cuts = append(cuts, func() { *s.expr = simpler }) }
	isPart := s.field() != nil || s.index < 0
	switch {
	case x.Kind == script.Zero || s.isCallee():
	case x.Kind == script.Context:
		to(&script.Expr{Kind: script.Background, Type: x.Type})
	case x.Kind == script.Failure, s.field() != nil && e.api.isOptional(s):
		to(zero(s.want))
	case x.Kind == script.Variable:
		to(zero(s.want))
		to(&script.Expr{Kind: script.Failure, Type: x.Type})
	case x.Kind == script.Constant:
		if isPart && !is(x.Type, "time.Duration") {
			to(zero(s.want))
		}
		if usual := usualScalar(x.Type); x.Object == nil && (usual.Value == nil || usual.Value.ExactString() != x.Value.ExactString()) {
			to(usual)
		}
	case x.Kind == script.List || x.Kind == script.Map:
		if isPart || x.Kind == script.List {
			to(zero(s.want))
		}
		for i, width := 0, entryWidth(x); i < len(x.Parts); i += width {
			cuts = append(cuts, func() { x.Parts = slices.Delete(x.Parts, i, i+width) })
		}
	}
	return cuts
}

func replyCuts(stub *script.Expr) (cuts []func()) {
	for i, r := range slices.Backward(stub.Replies) {
		isNeeded := slices.ContainsFunc(slices.Collect(signatureOf(stub, r.Method).Results().Variables()), isUsedUnchecked)
		if !isNeeded || len(repliesTo(stub, r.Method)) > 1 {
			cuts = append(cuts, func() { stub.Replies = slices.Delete(stub.Replies, i, i+1) })
		}
		if r.Gate != 0 {
			cuts = append(cuts, func() { r.Gate = 0 })
		}
		if r.Call != nil {
			cuts = append(cuts, func() { r.Call = nil })
		}
		if r.Panics {
			cuts = append(cuts, func() { r.Panics = false })
		}
	}
	return cuts
}

// isOptional reports whether the package asks if the field that s sets is nil, or never reads it.
func (a *api) isOptional(s slot) bool {
	field := a.unit.TypeOf(s.parent.Type).Fields
	if s.index >= len(field) || field[s.index].Type.IsScalar() {
		return false
	}
	isTested, isRead := a.fields[field[s.index].Class]
	return isTested || !isRead
}

// fieldUses returns the classes of the fields that the package selects, and for each whether
// it compares that with nil.
func fieldUses(prog *model.Program) map[string]bool {
	uses := map[string]bool{}
	for _, fn := range prog.Funcs {
		for in := range fn.Body().Instrs() {
			if in.Field != nil && in.Dst != nil {
				uses[in.Field.Class] = uses[in.Field.Class] || isComparedWithNil(in.Dst)
			}
		}
	}
	return uses
}

func isComparedWithNil(v *model.Value) bool {
	return slices.ContainsFunc(v.Uses(), func(use *model.Instr) bool {
		return use.Op == model.OpBinary && use.Args[1].IsZero() || use.Op == model.OpLoad && isComparedWithNil(use.Dst)
	})
}

func compareBlocks(a, b *model.Block) int {
	return cmp.Or(strings.Compare(a.Body.Func.Name, b.Body.Func.Name), a.Index-b.Index)
}

func compareInstrs(a, b *model.Instr) int {
	return cmp.Or(compareBlocks(a.Block, b.Block), a.Seq-b.Seq)
}

// finish returns the best script, with all that its run has shown.
func (s *search) finish() *script.Script {
	p, v := s.best.plan, s.best.verdict
	if !v.isSure() {
		p, v = s.widen(p, v)
	}
	p, v = s.dropIdleSettles(p, v)
	r := s.play(p, v.seed, true)
	out := p.Script
	out.Ending, out.Places, out.Patience, out.Timed = r.ending.kind, r.ending.places, r.ending.patience, r.ending.timed
	out.Racy, out.Touches, out.Schedule, out.Gap = !v.isSure(), r.touches, r.turns, s.gapOf(p, r)
	return out
}

// The number that shows whether an argument counts rounds, and the one that the test then passes.
const (
	fewRounds  = 6
	manyRounds = 1000
)

// widen gives a race more chances in each round of the test. The calls that race are made again
// and again, or told to do more, where that does no harm.
func (s *search) widen(p *plan, v verdict) (*plan, verdict) {
	for i, step := range p.Steps {
		races := !step.Settles || i > 0 && !p.Steps[i-1].Settles
		if step.Action != script.Go {
			continue
		}
		wider := p.clone()
		wider.Steps[i].Loops = true
		if w := s.judge(wider, v.hits*2/3); races && w.reached {
			p, v = wider, w
		}
		for j, arg := range step.Expr.Parts {
			if arg.Kind == script.Constant && types.Identical(arg.Type, types.Typ[types.Int]) {
				p, v = s.raiseCount(p, v, i, j)
			}
		}
	}
	v.hits = min(v.hits, trials-1) // a real window is far narrower than one of the machine
	return p, v
}

func (s *search) raiseCount(p *plan, v verdict, step, arg int) (*plan, verdict) {
	wider := p.clone()
	count := wider.Steps[step].Expr.Parts[arg]
	if count.Value = constant.MakeInt64(fewRounds); !s.judge(wider, min(trials, v.hits*3/2+1)).reached {
		return p, v
	}
	count.Value = constant.MakeInt64(manyRounds)
	if w := s.judge(wider, v.hits); w.reached {
		return wider, w
	}
	return p, v
}

// dropIdleSettles leaves out each wait for rest at which no goroutine has ever had to move.
func (s *search) dropIdleSettles(p *plan, v verdict) (*plan, verdict) {
	busy := map[int]bool{}
	for seed := range uint64(trials) {
		for i, moved := range s.play(p, seed, false).busy {
			busy[i] = busy[i] || moved
		}
	}
	for i, step := range p.Steps {
		step.Settles = step.Settles && (busy[i] || step.Action == script.Go)
	}
	return p, v
}
