package gotest

import (
	"fmt"
	"go/constant"
	"go/types"
	"maps"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/script"
)

// add appends a statement to the steps. Those that declare what it uses are added while it is
// spelled, and so come before it.
func (w *writer) add(format string, args ...any) {
	w.lines = append(w.lines, fmt.Sprintf(format, args...))
}

func (w *writer) hook(format string, args ...any) {
	if w.Hooks != "" {
		w.add(w.importName(w.Hooks, stdName(w.Hooks))+"."+format, args...)
	}
}

func (w *writer) steps(steps []*script.Step) {
	w.hook("Begin(%d)", w.index)
	for i, step := range steps {
		w.hook("Step(%d)", i)
		if w.jitters() && racesWithEarlier(steps[:i]) && needsJitter(step) {
			w.add("%s()", w.helperName("reproJitter"))
		}
		isLast := i == len(steps)-1
		w.step(step)
		if isLast || step.Settles || !startsGoroutine(steps[i+1]) || !w.jitters() {
			w.startAll(w.jitters() && (!isLast && !step.Settles || racesWithEarlier(steps[:i])))
		}
		// The verdict waits for the goroutines anyway.
		if step.Settles && !(isLast && w.opensAllGates()) {
			w.add("%s()", w.round("Settle"))
		}
	}
	w.hook("End()")
	for _, id := range slices.Sorted(maps.Keys(w.gates)) {
		w.open(id)
	}
}

// racesWithEarlier reports whether a goroutine may still be running after the steps.
func racesWithEarlier(steps []*script.Step) bool {
	if len(steps) == 0 || steps[len(steps)-1].Settles {
		return false
	}
	last := steps[len(steps)-1]
	isLiteral := last.Action == script.Call && !last.Expr.IsCall()
	return !isLiteral || racesWithEarlier(steps[:len(steps)-1])
}

// needsJitter reports whether it may matter when a step is made. A new goroutine has a delay of
// its own, and a constructor without arguments or with plain ones has nothing to race for.
func needsJitter(step *script.Step) bool {
	if step.Action != script.Call {
		return step.Action != script.Sleep && !startsGoroutine(step)
	}
	isFresh := every(step.Expr.All(), func(e *script.Expr) bool { return e.Kind != script.Result && !hasIdentity(e) })
	return !isFresh || len(step.Expr.Results()) == 0
}

func startsGoroutine(step *script.Step) bool {
	return step.Action == script.Go || step.Action == script.Send || step.Action == script.Receive
}

func (w *writer) step(step *script.Step) {
	switch step.Action {
	case script.Call:
		w.callStep(step)
	case script.Go:
		statement := w.stepStatement(step)
		if step.Loops {
			statement = fmt.Sprintf("for range %s {\n%s\n}", w.round("Repeat"), statement)
		}
		w.start(statement)
	case script.Send:
		ch := w.target(script.Channel, step.Target)
		w.start(w.name(ch, "") + " <- " + w.expr(step.Expr, elem(ch.expr.Type), ""))
	case script.Receive:
		if ch := w.operand(step.Expr); step.Loops {
			w.start("for range " + ch + " {\n}")
		} else {
			w.start("<-" + ch)
		}
	case script.Cancel:
		w.add("%s()", w.partner(script.Context, step.Target))
	case script.HangUp:
		w.add("%s.Close()", w.partner(script.Connection, step.Target))
	case script.Close:
		w.close(w.name(w.target(script.Channel, step.Target), ""))
	case script.Open:
		w.open(step.Target)
	case script.Sleep:
		w.add("%s.Sleep(%s)", w.std("time"), w.duration(step.Duration))
	}
}

// start notes a statement for a new goroutine. Those that race are started together.
func (w *writer) start(statement string) {
	w.starting = append(w.starting, "func() "+block(statement))
}

func (w *writer) startAll(race bool) {
	switch {
	case len(w.starting) > 1:
		w.add("%s(\n%s,\n)", w.round("Race"), strings.Join(w.starting, ",\n"))
	case len(w.starting) == 1 && race:
		w.add("%s(%s)", w.round("Race"), w.starting[0])
	case len(w.starting) == 1:
		w.add("%s(%s)", w.round("Go"), w.starting[0])
	}
	w.starting = nil
}

func (w *writer) close(ch string) {
	if w.inPackage["close"] {
		w.add("%s.ValueOf(%s).Close()", w.std("reflect"), ch)
	} else {
		w.add("close(%s)", ch)
	}
}

// callStep spells a call that the test waits for, and keeps the results that it will use.
func (w *writer) callStep(step *script.Step) {
	results := step.Expr.Results()
	isUsed := func(i int) bool { return w.results[result{step.ID, i}] != nil }
	if !slices.ContainsFunc(indexes(results), isUsed) {
		if statement := w.stepStatement(step); w.hasPanickingStub() {
			w.add("%s(func() %s)", w.round("Recover"), block(statement))
		} else {
			w.add("%s", statement)
		}
		return
	}
	value := w.expr(step.Expr, nil, "")
	variables := make([]*variable, len(results))
	for i := range results {
		variables[i] = w.results[result{step.ID, i}]
	}
	last := len(results) - 1
	checks := script.IsError(results[last].Type()) && !isUsed(last)
	if checks {
		variables[last] = &w.err
	}
	w.assign(variables, value)
	if checks {
		w.checkError(step, w.err.name)
	}
	for _, v := range variables {
		if v != nil && v.whenSet != "" {
			w.close(v.whenSet)
		}
	}
}

// assign gives variables their values. A nil variable takes a result that is not used.
func (w *writer) assign(variables []*variable, value string) {
	// A stub among the arguments may use a result, which is then declared already.
	isDeclared := func(v *variable) bool { return v == nil || v.name != "" }
	operator := ":="
	if every(slices.Values(variables), isDeclared) {
		operator = "="
	}
	names := slices.Repeat([]string{"_"}, len(variables))
	for i, v := range variables {
		if !isDeclared(v) {
			v.name = w.local(v.candidates...)
		}
		if v != nil {
			names[i], v.isSet = v.name, true
		}
	}
	w.add("%s %s %s", strings.Join(names, ", "), operator, value)
}

// checkError fails the test if a constructor does. Any other call may come to return an error
// when the bug is mended, or in another schedule, and so may one whose stub fails.
func (w *writer) checkError(step *script.Step, err string) {
	isSetUp := func(s *script.Step) bool {
		return s.Action == script.Call && s.Expr.Kind != script.Method && s.Expr.Kind != script.Apply &&
			every(s.Expr.All(), func(e *script.Expr) bool { return !mayFail(e) })
	}
	sofar := w.script.Steps[:slices.Index(w.script.Steps, step)+1]
	if every(slices.Values(sofar), isSetUp) {
		w.add("if %s != nil {\n%s(%[1]s)\n}", err, w.round("Fatal"))
	} else {
		w.add("if %s != nil {\n%s()\n}", err, w.round("GiveUp"))
	}
}

func mayFail(stub *script.Expr) bool {
	isFailure := func(e *script.Expr) bool {
		return e.Kind != script.Zero && e.Type != nil && script.ImplementsError(e.Type)
	}
	return slices.ContainsFunc(stub.Replies, func(r *script.Reply) bool {
		return r.Panics || slices.ContainsFunc(r.Results, isFailure)
	})
}

func (w *writer) hasPanickingStub() bool {
	return !every(w.replies, func(r *script.Reply) bool { return !r.Panics })
}

// stepStatement spells the call of a step whose results are not used.
func (w *writer) stepStatement(step *script.Step) string {
	if step.Recovers {
		return "func() {\ndefer func() { _ = recover() }()\n" + w.statement(step.Expr) + "\n}()"
	}
	return w.statement(step.Expr)
}

// statement spells an expression whose results are not used.
func (w *writer) statement(e *script.Expr) string {
	if loop, ok := w.rangeLoop(e); ok {
		return loop
	}
	// Vet objects to a call of String or Error that is a statement.
	if !e.IsCall() || e.Kind == script.Method && isStringer(e.Object.Name(), e.Signature) {
		return "_ = " + w.expr(e, nil, "")
	}
	return w.call(e)
}

func isStringer(name string, sig *types.Signature) bool {
	return (name == "String" || name == "Error") && sig.Params().Len() == 0 && sig.Results().Len() == 1
}

// rangeLoop spells the call of an iterator whose loop body only goes on, or only stops.
func (w *writer) rangeLoop(e *script.Expr) (loop string, ok bool) {
	if e.Kind != script.Apply || script.YieldOf(e.Signature) == nil || e.Parts[1].Kind != script.Stub {
		return "", false
	}
	replies := w.thingOf(e.Parts[1]).expr.Replies
	if len(replies) > 1 {
		return "", false
	}
	body := "break\n"
	for _, r := range replies {
		if r.Gate != 0 || r.Call != nil || r.Panics || slices.ContainsFunc(r.Results, isComputed) {
			return "", false
		}
		if len(r.Results) > 0 && r.Results[0].Kind == script.Constant && constant.BoolVal(r.Results[0].Value) {
			body = ""
		}
	}
	return fmt.Sprintf("for range %s {\n%s}", w.operand(e.Parts[0]), body), true
}

func isComputed(e *script.Expr) bool { return e.Kind != script.Zero && e.Kind != script.Constant }

func indexes[T any](list []T) []int {
	all := make([]int, len(list))
	for i := range all {
		all[i] = i
	}
	return all
}
