package arrange

import (
	"go/types"
	"slices"
	"time"

	"github.com/concvet/concvet/internal/explore/script"
)

// The limits of a script.
const (
	maxSteps    = 14
	maxElements = 12
	maxLength   = 8192 // of a list that repeats one element
)

var longLists = []int{20, 50, 100, 300}

// A change is one way to alter a script, given a run of it.
type change struct {
	weight int
	apply  func(*editor, *run)
}

var changes = []change{
	{22, (*editor).addCall},
	{22, (*editor).changeValue},
	{8, (*editor).changeLength},
	{20, func(e *editor, r *run) {
		if len(r.stubCalls) > 0 {
			e.changeReply(pick(e.rand, r.stubCalls))
		}
	}},
	{10, (*editor).addSignal},
	{6, (*editor).addSleep},
	{4, (*editor).addRace},
	{4, (*editor).removeStep},
	{6, (*editor).moveStep},
	{5, (*editor).repeatStep},
	{7, (*editor).changeOrdering},
	{3, (*editor).changeHost},
	{8, (*editor).changeGuess},
}

// mutate makes one change at random.
func (e *editor) mutate(r *run) {
	e.at, e.varies, e.sparse, e.depth, e.inReply = e.somewhere(), true, e.oneIn(2), 0, nil
	weighted(e, changes, func(c change) int { return c.weight }).apply(e, r)
}

// somewhere returns a place for a new step. The end is the likeliest.
func (e *editor) somewhere() int {
	if e.oneIn(2) {
		return len(e.Steps)
	}
	return e.rand.IntN(len(e.Steps) + 1)
}

// weighted picks from a list in which some weight is positive.
func weighted[T any](e *editor, list []T, weight func(T) int) T {
	total := 0
	for _, item := range list {
		total += weight(item)
	}
	n := e.rand.IntN(total)
	return list[slices.IndexFunc(list, func(item T) bool {
		n -= weight(item)
		return n < 0
	})]
}

// A use is a call that a script could make.
type use struct {
	weight int
	make   func() *script.Expr
}

// usesOf returns the calls of the values, and of their methods.
func (e *editor) usesOf(values []*script.Expr) (uses []use) {
	for _, v := range values {
		if sig, ok := v.Type.Underlying().(*types.Signature); ok {
			uses = append(uses, use{weightLeads, func() *script.Expr {
				return e.withArguments(&script.Expr{Kind: script.Apply, Signature: sig, Parts: []*script.Expr{v}})
			}})
		}
		if pkg := packageOf(v.Type); pkg == nil || pkg.Path() == "time" || touchesSystem(pkg.Path()) {
			continue
		}
		for _, m := range e.api.methodsOf(v.Type) {
			if weight := e.api.weight(m); weight > 0 {
				uses = append(uses, use{weight, func() *script.Expr { return e.call(m, v) }})
			}
		}
	}
	return uses
}

// choose makes one of the calls, or returns nil if there is none.
func (e *editor) choose(uses []use) *script.Expr {
	if len(uses) == 0 {
		return nil
	}
	return weighted(e, uses, func(u use) int { return u.weight }).make()
}

func (e *editor) addCall(*run) {
	uses := e.usesOf(e.held())
	if len(uses) == 0 || e.oneIn(4) {
		for _, c := range e.api.funcs {
			if weight := e.api.weight(c); weight > weightOther || weight > 0 && c.recv == nil {
				uses = append(uses, use{weight, func() *script.Expr { return e.call(c, nil) }})
			}
		}
	}
	e.varies = e.oneIn(2)
	if call := e.choose(uses); call != nil {
		e.addStep(call, givesHandle(call) && !e.oneIn(3))
	}
}

// addRace ends the script with two calls at the same time.
func (e *editor) addRace(*run) {
	e.at = len(e.Steps)
	uses := e.usesOf(e.held())
	for _, call := range []*script.Expr{e.choose(uses), e.choose(uses)} {
		if call != nil {
			e.addStep(call, false)
			e.Steps[e.at-1].Settles = false
		}
	}
}

// addStep adds a step that makes the call, and waits for it if its results are wanted.
func (e *editor) addStep(call *script.Expr, waits bool) {
	step := &script.Step{Action: script.Go, ID: e.newID(), Expr: call, Settles: true}
	if waits {
		step.Action = script.Call
	}
	e.insert(step)
}

// givesHandle reports whether a call returns something that further steps could use.
func givesHandle(call *script.Expr) bool {
	return slices.ContainsFunc(slices.Collect(call.Signature.Results().Variables()), func(v *types.Var) bool {
		_, isChan := v.Type().Underlying().(*types.Chan)
		return isChan || isUsedUnchecked(v) || isAddressed(v.Type()) && packageOf(v.Type()) != nil
	})
}

// changeable returns the slots whose values the script is free to choose.
func (e *editor) changeable() []slot {
	return slices.DeleteFunc(e.slots(), func(s slot) bool {
		isTarget := s.parent != nil && s.parent.Kind == script.Address
		return s.want == nil || isTarget || s.field() != nil && !e.maySet(s.parent.Type, s.field())
	})
}

// enter prepares to make a value for s.
func (e *editor) enter(s slot) {
	e.at, e.inReply, e.depth = s.step, s.reply, 1
	if s.reply != nil {
		e.depth = maxDepth - 3
	}
}

func (e *editor) changeValue(*run) {
	slots := e.changeable()
	if len(slots) == 0 {
		return
	}
	s := pick(e.rand, slots)
	e.enter(s)
	switch {
	case s.isCallee():
		others := slices.DeleteFunc(e.held(), func(r *script.Expr) bool { return !types.Identical(r.Type, s.want) })
		if len(others) > 0 {
			*s.expr = pick(e.rand, others)
		}
	case e.api.isOptional(s) && e.oneIn(3):
		*s.expr = zero(s.want)
	default:
		*s.expr = e.value(s.want)
	}
}

// changeLength adds to a list or a map, or takes from it.
func (e *editor) changeLength(*run) {
	slots := slices.DeleteFunc(e.changeable(), func(s slot) bool { return (*s.expr).Kind != script.List && (*s.expr).Kind != script.Map })
	if len(slots) == 0 {
		return
	}
	s := pick(e.rand, slots)
	list, width := *s.expr, entryWidth(*s.expr)
	e.enter(s)
	switch {
	case len(list.Parts) > 0 && width == 1 && e.oneIn(8): // to fill a large buffer
		list.Parts, list.Times = list.Parts[:1], e.longLength()
	case list.Times > 0:
	case len(list.Parts) > 0 && e.oneIn(4):
		list.Parts = list.Parts[:len(list.Parts)-width]
	case len(list.Parts) > 0 && width == 1 && !e.oneIn(3):
		sample := pick(e.rand, list.Parts)
		for range min(pick(e.rand, []int{1, 1, 2, 6}), maxElements-len(list.Parts)) {
			list.Parts = append(list.Parts, e.renew(sample.Clone()))
		}
	case len(list.Parts) < maxElements:
		for i := range width {
			list.Parts = append(list.Parts, e.value(partType(list, i)))
		}
	}
}

// longLength returns the length of a long list, which may be just over a limit in the code.
func (e *editor) longLength() int {
	lengths := slices.Clone(longLists)
	for _, n := range e.words.numbers {
		if maxElements <= n && n <= maxLength {
			lengths = append(lengths, int(n)+1)
		}
	}
	return pick(e.rand, lengths)
}

// entryWidth returns how many parts make one entry of a list or a map.
func entryWidth(x *script.Expr) int {
	if x.Kind == script.Map {
		return 2
	}
	return 1
}

// addSignal adds a step that acts on a context, a channel, a connection or a gate.
func (e *editor) addSignal(*run) {
	var steps []*script.Step
	add := func(action script.Action, target int, x *script.Expr) {
		steps = append(steps, &script.Step{Action: action, Target: target, Expr: x, Settles: true})
	}
	for _, s := range e.slots() {
		switch x := *s.expr; {
		case x.Kind == script.Context:
			add(script.Cancel, x.ID, nil)
		case x.Kind == script.Connection:
			add(script.HangUp, x.ID, nil)
		case x.Kind == script.Channel && s.want != nil && s.want.Underlying().(*types.Chan).Dir() == types.SendOnly:
			add(script.Receive, 0, x.Clone())
		case x.Kind == script.Channel && s.want != nil:
			add(script.Close, x.ID, nil)
			add(script.Send, x.ID, zero(x.Type.(*types.Chan).Elem()))
		}
		for _, r := range (*s.expr).Replies {
			if r.Gate != 0 {
				add(script.Open, r.Gate, nil)
			}
		}
	}
	for _, v := range e.held() {
		if c, ok := v.Type.Underlying().(*types.Chan); ok && c.Dir() != types.SendOnly {
			add(script.Receive, 0, v)
		}
	}
	if len(steps) == 0 {
		return
	}
	step := pick(e.rand, steps)
	step.Loops = step.Action == script.Receive && e.oneIn(2)
	if step.Action == script.Send {
		e.varies = e.oneIn(2)
		step.Expr = e.value(step.Expr.Type)
	}
	e.insert(step)
}

func (e *editor) addSleep(r *run) {
	if len(r.alarms) > 0 {
		d := pick(e.rand, r.alarms) * time.Duration(pick(e.rand, []int{1, 1, 1, 2, 4}))
		e.insert(&script.Step{Action: script.Sleep, Duration: d, Settles: !e.oneIn(4)})
	}
}

func (e *editor) removeStep(*run) {
	if len(e.Steps) > 1 {
		i := e.rand.IntN(len(e.Steps))
		e.Steps = slices.Delete(e.Steps, i, i+1)
	}
}

func (e *editor) moveStep(*run) {
	i := e.rand.IntN(len(e.Steps))
	step := e.Steps[i]
	e.Steps = slices.Delete(e.Steps, i, i+1)
	e.at = e.somewhere()
	e.insert(step)
}

// repeatStep copies a step. The copy may have the first two of its operands that are alike swapped.
func (e *editor) repeatStep(*run) {
	i := e.rand.IntN(len(e.Steps))
	step := e.Steps[i].Clone()
	if step.Expr == nil {
		return
	}
	step.ID, e.at = e.newID(), max(e.at, i+1)
	parts := e.renew(step.Expr).Parts
	for j := 1; j < len(parts) && step.Expr.IsCall(); j++ {
		if parts[j].Kind == script.Result && types.Identical(parts[j-1].Type, parts[j].Type) && e.oneIn(2) {
			parts[j-1], parts[j] = parts[j], parts[j-1]
			break
		}
	}
	e.insert(step)
}

func (e *editor) changeOrdering(*run) {
	step := e.Steps[max(0, min(e.at, len(e.Steps)-1)-e.rand.IntN(2))]
	switch n := e.rand.IntN(10); {
	case n < 6:
		step.Settles = !step.Settles
	case n < 7:
		for _, step := range e.Steps {
			step.Settles = true
		}
	case step.Action == script.Call && step.Expr.IsCall():
		step.Action = script.Go
	case step.Action == script.Go && n < 9:
		step.Action, step.Loops = script.Call, false
	case step.Action == script.Go:
		step.Loops = !step.Loops
	}
}

func (e *editor) changeHost(r *run) {
	if len(r.variables) > 0 {
		name := pick(e.rand, r.variables)
		e.Env = slices.DeleteFunc(e.Env, func(s script.Setting) bool { return s.Name == name })
		e.Env = append(e.Env, script.Setting{Name: name, Value: e.text()})
	}
}

func (e *editor) changeGuess(r *run) {
	if e.api.may == guessing && len(r.guesses) > 0 {
		g := pick(e.rand, r.guesses)
		e.guess(g.in, e.rand.IntN(g.ways))
	}
}
