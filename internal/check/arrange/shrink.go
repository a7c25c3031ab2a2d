package arrange

import (
	"cmp"
	"go/constant"
	"maps"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/script"
	"github.com/concvet/concvet/internal/model"
)

// shrinkSteps is the budget for taking apart one script.
const shrinkSteps = 15_000_000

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
			cuts[i]()
			if !simpler.tidy() {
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

// enough returns the hits that a simpler script must keep. A test that races tries often anyway.
func enough(v verdict) int {
	if v.isSure() {
		return v.hits
	}
	return min(v.hits, often) / 3
}

// cuts returns the changes that make the script simpler, the largest first.
func (e *editor) cuts() (cuts []func()) {
	for _, in := range slices.SortedFunc(maps.Keys(e.guesses), compareInstrs) {
		cuts = append(cuts, func() { delete(e.guesses, in) })
	}
	for i := range e.Env {
		cuts = append(cuts, func() { e.Env = slices.Delete(e.Env, i, i+1) })
		if e.Env[i].Value != usualText {
			cuts = append(cuts, func() { e.Env[i].Value = usualText })
		}
	}
	for i := range slices.Backward(e.Steps) {
		cuts = append(cuts, func() { e.Steps = slices.Delete(e.Steps, i, i+1) })
	}
	for _, step := range e.Steps {
		cuts = append(cuts, stepCuts(step)...)
	}
	cuts = append(cuts, e.renamings()...)
	for _, s := range e.changeable() {
		cuts = append(cuts, e.valueCuts(s)...)
		cuts = append(cuts, replyCuts(*s.expr)...)
	}
	return cuts
}

// renamings returns the changes that replace one string with the usual one wherever it stands.
func (e *editor) renamings() (cuts []func()) {
	usual := constant.MakeString(usualText)
	var texts []string
	for x := range e.Exprs() {
		if x.Kind == script.Constant && x.Object == nil && x.Value.Kind() == constant.String {
			addOnce(&texts, x.Value.ExactString())
		}
	}
	for _, text := range texts {
		if text == usual.ExactString() {
			continue
		}
		cuts = append(cuts, func() {
			for x := range e.Exprs() {
				if x.Kind == script.Constant && x.Object == nil && x.Value.ExactString() == text {
					x.Value = usual
				}
			}
		})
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
	case x.Kind == script.Failure, x.Kind == script.Instant, e.api.isOptional(s):
		to(zero(s.want))
	case script.IsError(s.want):
		to(zero(s.want))
		to(&script.Expr{Kind: script.Failure, Type: s.want})
	case x.Kind == script.Constant:
		if isPart && !script.IsType(x.Type, "time.Duration") {
			to(zero(s.want))
		}
		usual := usualScalar(x.Type)
		if x.Object == nil && (usual.Value == nil || usual.Value.ExactString() != x.Value.ExactString()) {
			to(usual)
		}
		if x.Object == nil && x.Value.Kind() == constant.Int && constant.Sign(x.Value) < 0 {
			to(newConstant(x.Type, constant.MakeInt64(0)))
		}
	case x.Kind == script.List || x.Kind == script.Map:
		if s.field() != nil || x.Kind == script.List || isPart && packageOf(x.Type) == nil {
			to(zero(s.want))
		}
		for _, times := range slices.Insert(slices.Clone(longLists), 0, 0) {
			if times < x.Times {
				cuts = append(cuts, func() { x.Times = times })
			}
		}
		for i, width := 0, entryWidth(x); i < len(x.Parts) && x.Times == 0; i += width {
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
			cuts = append(cuts, func() { r.Call, r.Yields = nil, 0 })
		}
		if r.Yields > 0 {
			cuts = append(cuts, func() { r.Yields = 0 })
		}
		if r.Yields > 2 {
			cuts = append(cuts, func() { r.Yields = 2 })
		}
		if r.Panics {
			cuts = append(cuts, func() { r.Panics = false })
		}
	}
	return cuts
}

func compareBlocks(a, b *model.Block) int {
	return cmp.Or(strings.Compare(a.Body.Func.Name, b.Body.Func.Name), a.Index-b.Index)
}

func compareInstrs(a, b *model.Instr) int {
	return cmp.Or(compareBlocks(a.Block, b.Block), a.Seq-b.Seq)
}
