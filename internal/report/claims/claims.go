// Package claims checks the class and bound directives of a package, and words the
// outcome. The lockfree and boundedprogress analyzers share it.
package claims

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/internal/check/refute"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/skip"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
	"github.com/concvet/concvet/rgcore"
)

// searchFactor turns the prover's budget into that of the search for a schedule.
const searchFactor = refute.DefaultSteps / progress.DefaultBudget

// A Checker checks the claims of one package. Until it is asked it does no work.
type Checker struct {
	pass     *analysis.Pass
	unit     *unit.Unit
	reporter *emit.Reporter
	prover   *progress.Prover
	steps    int
	skipped  map[*model.Func]bool

	// Refuter searches for schedules, within the same budget.
	Refuter *refute.Refuter
}

// New returns a checker whose prover spends at most so many steps on each operation.
func New(pass *analysis.Pass, u *unit.Unit, r *emit.Reporter, steps int) *Checker {
	return &Checker{
		pass: pass, unit: u, reporter: r, steps: steps, skipped: map[*model.Func]bool{},
		prover: progress.New(u, steps), Refuter: refute.New(u.Program, steps*searchFactor),
	}
}

// Classes reports each class claim that fails.
func (c *Checker) Classes() {
	for _, d := range c.directives() {
		if class, ok := progress.ClassOf(d.Word); ok {
			c.check(d, "class", func(f *model.Func) *progress.Obstacle { return c.prover.Class(f, class) })
		}
	}
}

// Bounds reports each bound that fails.
func (c *Checker) Bounds() {
	for _, d := range c.directives() {
		if d.Word == spec.Bound {
			c.check(d, "bound", func(f *model.Func) *progress.Obstacle { return c.exceeds(d, f) })
		}
	}
}

// directives returns the package's own, and those on imported interfaces, which its
// types may implement, and on imported holders of functions, which it may fill.
func (c *Checker) directives() []*unit.Directive {
	return slices.Concat(c.unit.Directives, slices.DeleteFunc(slices.Clone(c.unit.Imported), func(d *unit.Directive) bool {
		return d.Site != spec.OnInterfaceMethod && d.Site != spec.OnType && d.Site != spec.OnFuncHolder
	}))
}

func measureOf(d *unit.Directive) progress.Measure {
	return progress.Measure{CAS: d.CAS, Loop: d.Loop, RangeBody: d.RangeBody}
}

func (c *Checker) exceeds(d *unit.Directive, f *model.Func) *progress.Obstacle {
	m := measureOf(d)
	count := progress.Count{Bounds: []rgcore.Bound{{}}}
	// A loop that cannot repeat has no more compare-and-swaps than its function.
	if d.Site != spec.OnLoop || m != (progress.Measure{}) {
		count = c.prover.Count(f, m)
	}
	if count.Obstacle != nil || count.Meets(renamed(d, f)) {
		return count.Obstacle
	}
	const advice = "claim that bound or its order, or a class if it names more than N and the parameters"
	return &progress.Obstacle{Pos: count.Pos, Text: "has the bound " + count.Bounds[0].String(), Advice: advice, Loose: true}
}

// renamed returns the clause of d in terms of the parameters of f.
func renamed(d *unit.Directive, f *model.Func) spec.Clause {
	var rename func(e *spec.Expr) *spec.Expr
	rename = func(e *spec.Expr) *spec.Expr {
		out := *e
		if e.Op == spec.Var {
			out.Name = nameIn(f, d, e.Name)
		}
		out.Args = nil
		for _, arg := range e.Args {
			out.Args = append(out.Args, rename(arg))
		}
		return &out
	}
	clause := d.Clause
	clause.Expr = rename(d.Expr)
	return clause
}

// nameIn returns what f calls a variable of d. The directive may stand on an interface
// method that f implements, or in a literal whose parameter hides that of f.
func nameIn(f *model.Func, d *unit.Directive, name string) string {
	if d.Site == spec.OnInterfaceMethod {
		if i := slices.Index(d.Params, name); i >= 0 && f.Body() != nil {
			return f.Body().Params[i].Name
		}
		return name
	}
	for inner := d.Func; inner != nil && inner != f; inner = inner.Parent {
		if slices.ContainsFunc(inner.Body().Params, func(p *model.Value) bool { return p.Name == name }) {
			return name + " in " + inner.Short
		}
	}
	return name
}

// A failure is a function of which a claim is not proved.
type failure struct {
	fn       *model.Func
	obstacle *progress.Obstacle
}

// check makes one finding of d if it fails for any of its subjects.
func (c *Checker) check(d *unit.Directive, category string, prove func(*model.Func) *progress.Obstacle) {
	if d.Func != nil && c.prover.Trusted(d.Func) != nil {
		c.record(d, d.Func, "trusted", nil)
		return
	}
	funcs, problem := c.subjects(d)
	if problem != "" {
		c.reporter.Report(emit.Finding{Pos: d.Pos, Category: category, Message: fmt.Sprintf("%q is not proved: %s", d.Text, problem)})
		return
	}
	var failures []failure
	for _, f := range funcs {
		if c.prover.Trusted(f) != nil {
			c.record(d, f, "trusted", nil)
		} else if o := cmp.Or(c.prover.Unpromised(d, f), prove(f)); o != nil {
			failures = append(failures, failure{f, o})
			c.noteSkip(f, o)
		} else {
			c.record(d, f, "proved", nil)
		}
	}
	if len(failures) == 0 {
		return
	}
	finding, status := c.finding(d, category, failures)
	c.reporter.Report(finding)
	for _, failed := range failures {
		c.record(d, failed.fn, status, &finding)
		status = "not proved" // only the first is searched for a schedule
	}
}

// record notes the outcome of d for f. The finding is nil unless the claim fails.
func (c *Checker) record(d *unit.Directive, f *model.Func, status string, finding *emit.Finding) {
	pos := d.Pos
	if d.Pkg != c.unit.Path {
		pos = c.homeOf(f)
	}
	claim := report.Claim{
		Package: c.unit.Path, Name: f.Short, Position: c.reporter.Position(pos),
		Directive: d.Text, Status: status, Functions: []string{f.Short},
	}
	if finding != nil {
		claim.Reason = "see the finding at " + finding.Pos.String()
		claim.Waive(c.reporter.Waiver(*finding))
	}
	c.reporter.Record(pos, report.ProgressClaim(claim))
}

// finding words the failures of d, and returns the status of the first.
func (c *Checker) finding(d *unit.Directive, category string, failures []failure) (emit.Finding, string) {
	first := failures[0]
	f, o := first.fn, first.obstacle
	status, reason, at := "not proved", "it "+o.Text, o.Pos
	if o.Loose {
		reason = "the best that was found is that " + reason
	}
	var steps []model.Step
	var fix *analysis.SuggestedFix
	if w := c.Refuter.Claim(d, f); w == nil {
		steps, fix = c.advise(d, failures)
	} else {
		if status, reason, at, steps = "refuted", w.Summary, w.Pos, w.Steps; o.Loose {
			reason += "; it " + o.Text
		}
		steps = slices.Insert(slices.Clone(steps), 0, model.Step{Pos: at, Text: "the claim fails here"})
	}
	if len(failures) > 1 {
		var names []string
		for _, other := range failures[1:] {
			names = append(names, other.fn.Short)
		}
		reason += "; nor is it proved of " + strings.Join(names, ", ")
	}
	subject := f.Short
	if d.Site == spec.OnLoop {
		subject = "a loop in " + subject
	}
	finding := emit.Finding{
		Pos: c.place(d, f, at), Category: category, Fix: fix,
		Message: fmt.Sprintf("%q of %s is %s: %s", d.Text, subject, status, reason),
	}
	for _, s := range slices.Insert(slices.Clone(steps), 0, model.Step{Pos: d.Pos, Text: "the claim"}) {
		if len(finding.Steps) > 1 || s.Pos != finding.Pos || strings.HasPrefix(s.Text, nextStep) {
			finding.Steps = append(finding.Steps, s)
		}
	}
	return finding, status
}

// place returns where the finding goes: at the offending statement if that is in the
// function that the claim stands on, so that an ignore on the function covers it.
func (c *Checker) place(d *unit.Directive, f *model.Func, at model.Pos) model.Pos {
	switch body := f.Body(); {
	case d.Pkg != c.unit.Path:
		return c.homeOf(f)
	case (d.Site == spec.OnFunc || d.Site == spec.OnLoop) && body != nil && f.Pos.Compare(at) <= 0 && at.Compare(body.End) <= 0:
		return at
	}
	return d.Pos
}

// reportGaps makes a finding of the places at which a holder gets functions that cannot be checked.
func (c *Checker) reportGaps(d *unit.Directive, gaps []model.Step) {
	if len(gaps) == 0 {
		return
	}
	category, pos := "class", d.Pos
	if d.Word == spec.Bound {
		category = "bound"
	}
	if d.Pkg != c.unit.Path {
		pos = gaps[0].Pos
	}
	message := fmt.Sprintf("%q of %s is not proved: %s", d.Text, model.ShortClass(d.Class), gaps[0].Text)
	c.reporter.Report(emit.Finding{Pos: pos, Category: category, Message: message, Steps: gaps})
}

// noteSkip records that the analysis of f did not finish, if that is what o says.
func (c *Checker) noteSkip(f *model.Func, o *progress.Obstacle) {
	if o == nil || o.Cause == "" || c.skipped[f] {
		return
	}
	c.skipped[f] = true
	c.reporter.Skip(skip.Func(f, o.Cause, "it "+o.Text))
}
