package finiteblock

import (
	"cmp"
	"fmt"
	"go/types"
	"reflect"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/extract"
	"github.com/concvet/concvet/internal/find/hang"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/obligation"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// prover runs the proofs. It is an analyzer of its own so that the summaries of
// functions with contracts can travel as its facts.
var prover = &analysis.Analyzer{
	Name:       "obligations",
	Doc:        "prove the claims about obligations that finiteblock reports on",
	Requires:   []*analysis.Analyzer{extract.Analyzer},
	ResultType: reflect.TypeFor[*proofs](),
	FactTypes:  []analysis.Fact{new(contractsFact), new(waivedFact)},
	Run:        prove,
}

var proofSteps = obligation.DefaultSteps

func init() {
	Analyzer.Flags.IntVar(&proofSteps, "proof-steps", proofSteps, "steps that the proof of one function's obligations may take")
}

// A contractsFact holds the summaries of a package's contracts, and of those that it imports.
type contractsFact struct{ Data string }

func (*contractsFact) AFact()         {}
func (*contractsFact) String() string { return "contracts" }

func prove(pass *analysis.Pass) (result any, _ error) {
	defer func() {
		if cause := recover(); cause != nil {
			result = &proofs{Result: new(obligation.Result), crash: cause}
		}
	}()
	u := pass.ResultOf[extract.Analyzer].(*unit.Unit)
	if !obligation.Applies(u) {
		return &proofs{Result: new(obligation.Result)}, nil
	}
	cfg := obligation.Config{
		Steps:  proofSteps,
		Solver: smt.Default(),
		Implements: func(t *model.Named, method *model.Func) bool {
			return unit.Implements(pass.Pkg, t, method)
		},
		Exports: func(class string) []*model.Func { return exportsBeside(pass.Pkg, u, class) },
	}
	for _, dep := range pass.Pkg.Imports() {
		if fact := new(contractsFact); pass.ImportPackageFact(dep, fact) {
			cfg.Imports = append(cfg.Imports, fact.Data)
		}
	}
	res := &proofs{Result: obligation.Prove(u, cfg), waived: importWaived(pass)}
	if res.Export != "" {
		pass.ExportPackageFact(&contractsFact{res.Export})
	}
	res.noteIgnores(emit.New(pass, u))
	exportWaived(pass, res.waived)
	return res, nil
}

// exportsBeside returns the exported functions and methods of the package that declares class.
func exportsBeside(pkg *types.Package, u *unit.Unit, class string) (fns []*model.Func) {
	home := unit.Declaring(pkg, class)
	if home == nil {
		return nil
	}
	add := func(obj types.Object, names ...string) {
		for _, name := range names {
			if fn := u.Lookup(name); fn != nil && obj.Exported() && !fn.Is(model.Synthetic) {
				fns = append(fns, fn)
			}
		}
	}
	for _, name := range home.Scope().Names() {
		obj, full := home.Scope().Lookup(name), home.Path()+"."+name
		add(obj, full)
		if named, ok := obj.Type().(*types.Named); ok && named.Obj() == obj {
			for m := range named.Methods() {
				add(m, "("+full+")."+m.Name(), "(*"+full+")."+m.Name())
			}
		}
	}
	return fns
}

// contractFindings words the claims that are not proved, and records all verdicts.
func contractFindings(pass *analysis.Pass, u *unit.Unit, r *emit.Reporter) (findings []emit.Finding) {
	res := pass.ResultOf[prover].(*proofs)
	if res.crash != nil {
		panic(res.crash)
	}
	refuted := map[*obligation.Failure]string{} // with the reason
	hangs := map[*unit.Directive]*hang.Hang{}   // of the claims on types
	for _, f := range res.Failures {
		d := f.Claims[0]
		if _, isTried := hangs[d]; !isTried && !res.isIgnored(f) {
			hangs[d] = res.clientHang(u, d)
			if hangs[d] != nil {
				findings = append(findings, clientFinding(r, f, hangs[d]))
				_, refuted[f] = wordHang(hangs[d])
				continue
			}
		}
		if hangs[d] != nil && len(f.Claims) == 1 && !res.isIgnored(f) {
			_, refuted[f] = wordHang(hangs[d])
			continue // another constructor fails too
		}
		schedule := refutation(u, f)
		if schedule != nil {
			refuted[f] = reason(f)
		}
		for _, part := range byClaim(f) {
			schedule := schedule
			if part != f && schedule != nil {
				schedule = refutation(u, part)
			}
			// The reporter must see what this package ignores, to know that the ignore is in use.
			if finding := contractFinding(r, part, schedule); !res.isIgnored(f) || r.Waiver(finding) != "" {
				findings = append(findings, finding)
			}
		}
	}
	for _, s := range res.Skips {
		r.Skip(s)
	}
	for _, v := range res.Verdicts {
		r.Record(v.Directive.Pos, res.record(r, v, refuted))
	}
	return findings
}

// byClaim splits a failure that defeats the finiteblock claims of several functions, so that
// each has a finding of its own. The other claims stay with the first.
func byClaim(f *obligation.Failure) []*obligation.Failure {
	isOfFunc := func(d *unit.Directive) bool { return d.Word == spec.FiniteBlock && d.Func != nil }
	first := *f
	first.Claims = nil
	parts := []*obligation.Failure{&first}
	for _, d := range f.Claims {
		if !isOfFunc(d) || !slices.ContainsFunc(first.Claims, isOfFunc) {
			first.Claims = append(first.Claims, d)
			continue
		}
		part := *f
		part.Claims = []*unit.Directive{d}
		if slices.Contains(f.Funcs, d.Func) {
			part.Funcs = []*model.Func{d.Func}
		}
		parts = append(parts, &part)
	}
	if len(parts) == 1 {
		return []*obligation.Failure{f}
	}
	return parts
}

func contractFinding(r *emit.Reporter, f *obligation.Failure, schedule []model.Step) emit.Finding {
	claim, fn := f.Claims[0], f.Funcs[0]
	subject := fmt.Sprintf("`%s`", claim.Text)
	switch {
	case claim.Site == spec.OnFuncHolder:
		subject = "finite blocking of the functions in " + model.ShortClass(claim.Class)
	case claim.Word == spec.FiniteBlock && claim.Site == spec.OnType:
		subject = "finite blocking of " + model.ShortClass(claim.Class)
	case claim.Word == spec.FiniteBlock:
		subject = "finite blocking of " + cmp.Or(claim.Func, fn).Short
	case claim.Site != spec.OnLoop && claim.Func != nil && claim.Word != spec.Channel && claim.Func.Ident != fn.Ident:
		subject = "the use of " + subject + " by " + fn.Short
	}
	outcome := " is not proved: "
	if schedule != nil && claim.Word == spec.FiniteBlock {
		outcome = " is refuted: "
	}
	finding := emit.Finding{Pos: f.Pos, Category: "contract", Message: subject + outcome + reason(f)}

	var steps []model.Step
	for _, d := range f.Claims {
		steps = append(steps, model.Step{Pos: d.Pos, Text: "the claim: " + d.Text})
	}
	for _, fn := range f.Funcs {
		steps = append(steps, model.Step{Pos: fn.Pos, Text: "in the proof of " + fn.Short})
	}
	steps = append(steps, f.Steps...)
	if r.File(f.Pos) == nil {
		// The fault is in imported code, so the finding goes where this package comes to it.
		finding.Pos = fn.Pos
		if i := slices.IndexFunc(f.Steps, func(s model.Step) bool { return r.File(s.Pos) != nil }); i >= 0 {
			finding.Pos = f.Steps[i].Pos
		} else if r.File(fn.Pos) == nil {
			finding.Pos = claim.Pos
		}
		steps = append(steps, model.Step{Pos: f.Pos, Text: "the proof stops here"})
	}
	if schedule == nil {
		steps, finding.Fix = append(steps, obstacles(f)...), directiveFix(r, f)
	}
	for _, s := range steps {
		if !slices.Contains(finding.Steps, s) {
			finding.Steps = append(finding.Steps, s)
		}
	}
	finding.Steps = append(finding.Steps, schedule...)
	return finding
}

// withClaims adds the failed claims to the bugs. A bug whose goroutine a claim's
// schedule already shows blocked is the same bug, and is left out.
func withClaims(bugs, claims []emit.Finding) []emit.Finding {
	return append(slices.DeleteFunc(bugs, func(bug emit.Finding) bool {
		return slices.ContainsFunc(claims, func(claim emit.Finding) bool {
			return slices.ContainsFunc(claim.Steps, func(s model.Step) bool {
				return s.Goroutine > 0 && s.Pos == bug.Pos && strings.HasPrefix(s.Text, "waits ")
			})
		})
	}), claims...)
}

func reason(f *obligation.Failure) string {
	text := f.Message
	if f.Values != "" {
		text += ", as with " + f.Values
	}
	if f.SolverErr != nil {
		text += "; " + f.SolverErr.Error()
	}
	return text
}
