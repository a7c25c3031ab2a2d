package views

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/skip"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

const falseOfZero = "it does not hold of the zero value; weaken it so that it does"

// explainInference words the failure of every strategy, where no run breaks a claim.
func (p *prover) explainInference() Failure {
	goal := goalOf(p.claims)
	f := Failure{Claim: goal, Pos: goal.Pos, Steps: p.writers()}
	switch {
	case p.unknown != nil:
		f.Reason, f.Cause = "no outline could be inferred: "+p.unknown.reason, skip.Budget
	case p.stuck != nil && p.stuck.from.op != nil:
		f.Pos = p.stuck.place()
		f.Reason = fmt.Sprintf("no outline could be inferred that this step of %s keeps true, from facts about two goroutines "+
			"and the nodes next to theirs; reset each node before it is linked, and use none after it is handed on", p.stuck.from.op)
	default:
		f.Reason = "no outline could be inferred that every step keeps true; declare a view for each stage of the methods, and write it at their loops"
	}
	return f
}

// place returns the position of the access of e, or else of its end.
func (e *edge) place() model.Pos {
	if e.access != nil {
		return e.access.Pos
	}
	return e.pos
}

// unknowns lists the results that a run depends on, and that the proof takes as arbitrary.
func (p *prover) unknowns(run []*world) (found []*obstacle) {
	seen := map[*model.Instr]bool{}
	for _, w := range slices.Backward(run) {
		e := w.edge
		terms := slices.Concat([]smt.Term{e.guard}, e.cells, e.change.terms())
		for _, v := range e.to.vars {
			terms = append(terms, e.values[v])
		}
		for _, v := range smt.Vars(terms...) {
			if in := p.origins[v]; in != nil && !seen[in] && in.Pos.IsValid() {
				seen[in], found = true, append(found, &obstacle{pos: p.localPos(in), reason: p.showUnknown(in)})
			}
		}
	}
	return found
}

func (p *prover) showUnknown(in *model.Instr) string {
	what := "a value that it finds outside the fields"
	switch {
	case in.Prim().IsAtomic() && in.Text != "":
		what = "the value of " + in.Text
	case in.IsCall() && in.Callee != nil:
		what = "the result of " + in.Callee.String()
	case in.IsCall():
		what = "the result of a function value"
	case in.Op == model.OpRecv, in.Op == model.OpSelect:
		what = "the outcome of a channel operation"
	}
	return fmt.Sprintf("%s depends on %s, which the proof takes as arbitrary; keep what decides the claim in integer or boolean fields of the %s",
		in.Func(), what, p.named.Ident)
}

// explainRun words a run of the graph that breaks a constraint. The graph has
// more runs than the code, so this is no refutation.
func (p *prover) explainRun(sim *simulation) Failure {
	f := Failure{Claim: sim.breach.constraint.decl}
	var run []*world
	for w := sim.broken; w.edge != nil; w = w.previous {
		run = append(run, w)
	}
	giveUpOn(p.unknowns(run))
	numbers := map[int]int{}
	for _, w := range slices.Backward(run) {
		e := w.edge
		if e.from.op == nil {
			continue
		}
		if numbers[w.mover] == 0 {
			numbers[w.mover] = len(numbers) + 1
		}
		add := func(pos model.Pos, format string, args ...any) {
			f.Steps = append(f.Steps, model.Step{Pos: pos, Goroutine: numbers[w.mover], Text: fmt.Sprintf(format, args...)})
		}
		if e.from.entry {
			add(e.from.op.Pos, "calls %s", e.from.op)
		}
		if e.access != nil && p.pointee != nil {
			add(e.access.Pos, "takes this step")
		} else if e.access != nil {
			add(e.access.Pos, "leaves %s", p.showCells(w.cells))
		}
		if held := p.eval.holdings(e.to.in, w.locals); len(held) > 0 {
			add(e.pos, "must hold %s", showHoldings(held))
		}
	}
	last := sim.broken.edge
	f.Pos = last.place()
	if last.from.op == nil {
		f.Pos, f.Reason = f.Claim.Pos, falseOfZero
		return f
	}
	f.Reason = fmt.Sprintf("the proof does not rule out that after this step of %s, %s; no schedule of the code was found, "+
		"so see whether the steps that follow can happen, and if not, say what prevents them in a requires", last.from.op, p.showBreach(sim.breach, "may"))
	return f
}

// showBreach says what is wrong, with a verb such as "may" or "can".
func (p *prover) showBreach(b *breach, verb string) string {
	c := b.constraint
	if p.isAboutSpares(c) {
		return fmt.Sprintf("a node %s be given back for reuse twice, or a nil one", verb)
	}
	if c.decl.Word == spec.Mutex {
		return fmt.Sprintf("two goroutines %s be past %s together", verb, c.decl.Names[0])
	}
	var held []holding
	for _, s := range c.slots {
		for range clamp(p.eval.value(s.count, b.values)) {
			held = append(held, holding{s.atom, p.eval.values(s.args, b.values)})
		}
	}
	named := env{}
	for _, v := range smt.Vars(c.body) {
		named[v] = b.values[v]
	}
	switch cells := p.showCells(named); {
	case len(held) == 0:
		return fmt.Sprintf("the fields %s be %s", verb, cells)
	case cells == "":
		return fmt.Sprintf("goroutines %s hold %s together", verb, showHoldings(held))
	default:
		return fmt.Sprintf("goroutines %s hold %s with %s", verb, showHoldings(held), cells)
	}
}

func (p *prover) showCells(values env) string {
	var list []string
	for _, c := range p.cells {
		if n := values[c.term]; n != nil {
			list = append(list, c.term.Name()+" = "+showNumber(n, c.term.Sort()))
		}
	}
	return strings.Join(list, ", ")
}

func showHoldings(held []holding) string {
	var list []string
	for _, h := range held {
		list = append(list, h.String())
	}
	return strings.Join(list, " * ")
}

// locate moves a refutation to the step at which the written outline breaks,
// which is where the fix most likely goes.
func (f *Failure) locate(broken Failure) {
	broken.Reason = strings.TrimSuffix(broken.Reason, outlineAdvice) // no outline can hold
	switch {
	case broken.Pos == broken.Claim.Pos: // the zero value
	case broken.Claim == f.Claim:
		f.Pos, f.Reason = broken.Pos, f.Reason+"; "+broken.Reason
	default:
		f.Pos, f.Reason = broken.Pos, fmt.Sprintf("%s; the outline breaks at %q: %s", f.Reason, broken.Claim.Text, broken.Reason)
	}
}

// explainOutline words the steps that break the written outline.
func (p *prover) explainOutline(written *outline) []Failure {
	// One mistake tends to break several steps and constraints.
	var failures []Failure
	ops, claims := map[*model.Func]bool{}, map[*unit.Directive]bool{}
	blamed := map[*unit.Directive]int{} // the index of its failure
	for _, v := range p.check(written, true) {
		if op := v.edge.from.op; !ops[op] && !claims[v.constraint.decl] {
			ops[op], claims[v.constraint.decl] = true, true
			blamed[v.constraint.decl], failures = len(failures), append(failures, p.describe(v))
		} else if i, ok := blamed[v.constraint.decl]; ok && !ops[op] {
			f := p.describe(v)
			ops[op], failures[i].Steps = true, append(failures[i].Steps, model.Step{Pos: f.Pos, Text: "also: " + f.Reason})
		}
	}
	return failures
}

// writers lists the statements that write the cells.
func (p *prover) writers() []model.Step {
	var steps []model.Step
	for _, e := range p.edges {
		if e.access != nil && e.changes(p.layout) {
			steps = append(steps, model.Step{Pos: e.access.Pos, Text: fmt.Sprintf("%s writes the fields here", e.access.Func())})
		}
	}
	slices.SortStableFunc(steps, func(a, b model.Step) int { return a.Pos.Compare(b.Pos) })
	return slices.Compact(steps)
}

const outlineAdvice = "; add a constraint or a view that rules this case out"

// describe words a violation: the step, the constraint's instance, and values.
func (p *prover) describe(v violation) Failure {
	e := v.edge
	f := Failure{Claim: v.constraint.decl, Pos: e.place()}
	var text strings.Builder
	switch {
	case e.from.op == nil:
		f.Pos = f.Claim.Pos
		f.Reason = falseOfZero
		return f
	case e.born:
		fmt.Fprintf(&text, "the outline does not show that it holds of the %[2]s that %[1]s makes", e.from.op, p.named.Ident)
	case v.own > 0 && len(e.writes(p.layout)) == 0:
		fmt.Fprintf(&text, "the outline does not show that it holds when %s comes to hold %s", e.from.op, v.showView(v.outline.arriving(e.to).subst(e.values)))
	default:
		fmt.Fprintf(&text, "the outline does not show that this step of %s keeps it", e.from.op)
	}
	if values := p.showValues(v); values != "" && p.pointee == nil {
		text.WriteString(", with " + values)
	}
	if frame := v.showHeaps(v.frame); frame != "emp" {
		text.WriteString(", while other goroutines hold " + frame)
	}
	if p.lacksView(e.from) || p.lacksView(e.to) {
		text.WriteString("; the views that are left out could not be inferred, so write the one before this step")
	} else {
		text.WriteString(outlineAdvice)
	}
	f.Reason = text.String()

	f.Steps = append(f.Steps, model.Step{Pos: e.from.op.Pos, Text: fmt.Sprintf("%s runs", e.from.op)})
	if e.from.at != nil {
		f.Steps = append(f.Steps, model.Step{Pos: e.from.at.Pos, Text: "it holds " + v.showView(v.outline.leaving(e.from))})
	} else {
		f.Steps[0].Text = fmt.Sprintf("%s starts with %s", e.from.op, v.showView(e.from.out))
	}
	if e.access != nil {
		f.Steps = append(f.Steps, model.Step{Pos: e.access.Pos, Text: "it takes this step"})
	}
	end := model.Step{Pos: e.pos, Text: "it must then hold " + v.showView(v.outline.arriving(e.to).subst(e.values))}
	if e.to.cause != nil && v.own > 0 {
		end.Pos = e.to.cause.Pos
	}
	f.Steps = append(f.Steps, end)
	return f
}

// showValues lists the cells and named locals of a violation.
func (p *prover) showValues(v violation) string {
	var list []string
	show := func(t smt.Term) string { return v.model.Eval(t).Name() }
	used := smt.Vars(v.edge.guard, v.goal, v.constraint.body)
	for i, c := range p.cells {
		name, before, after := c.term.Name(), show(c.term), show(v.edge.cells[i])
		switch {
		case !c.tracked():
		case v.edge.born:
			list = append(list, fmt.Sprintf("%s = %s", name, after))
		case before != after:
			list = append(list, fmt.Sprintf("%s going from %s to %s", name, before, after))
		case slices.Contains(used, c.term):
			list = append(list, fmt.Sprintf("%s = %s", name, before))
		}
	}
	for _, local := range smt.Vars(append([]smt.Term{v.edge.guard, v.goal}, v.edge.cells...)...) {
		if name := displayName(local); name != "" && strings.Contains(local.Name(), "#") {
			list = append(list, fmt.Sprintf("%s = %s", name, show(local)))
		}
	}
	return strings.Join(list, ", ")
}

func (v violation) showView(w view) string { return v.showHeaps(w.heaps()) }

// showHeaps spells a view with the values of the violation.
func (v violation) showHeaps(heaps []heap) string {
	var list []string
	for _, h := range heaps {
		var args []string
		for i, t := range h.args {
			if slices.Contains(h.atom.nodes, i) {
				args = append(args, "a node")
			} else {
				args = append(args, v.model.Eval(t).Name())
			}
		}
		text := fmt.Sprintf("%s(%s)", h.atom.name, strings.Join(args, ", "))
		if count := v.model.Eval(h.count); count == smt.Int(1) {
			list = append(list, text)
		} else if count != smt.Int(0) {
			list = append(list, text+"^"+count.Name())
		}
	}
	return cmp.Or(strings.Join(list, " * "), "emp")
}
