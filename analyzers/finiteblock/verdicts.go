package finiteblock

import (
	"encoding/json"
	"slices"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/obligation"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// proofs are the prover's result, and what ignore directives make of it.
type proofs struct {
	*obligation.Result

	// ignored says, of each failure whose finding is silenced, by what.
	ignored map[*obligation.Failure]string

	// waived has, by their premises, the own and imported claims that are taken on trust.
	waived map[string]waiver

	// crash is the panic that ended the prover. Only the analyzer that reports can fail the claims.
	crash any
}

// A waiver says why a claim is trusted, and what to list in place of its premise.
type waiver struct{ Why, Assumption string }

// A waivedFact holds proofs.waived.
type waivedFact struct{ Data string }

func (*waivedFact) AFact()         {}
func (*waivedFact) String() string { return "waived" }

func importWaived(pass *analysis.Pass) map[string]waiver {
	waived := map[string]waiver{}
	for _, dep := range pass.Pkg.Imports() {
		if fact := new(waivedFact); pass.ImportPackageFact(dep, fact) {
			if err := json.Unmarshal([]byte(fact.Data), &waived); err != nil {
				panic(err) // this binary wrote it
			}
		}
	}
	return waived
}

func exportWaived(pass *analysis.Pass, waived map[string]waiver) {
	if len(waived) > 0 {
		data, _ := json.Marshal(waived) // strings cannot fail
		pass.ExportPackageFact(&waivedFact{string(data)})
	}
}

// noteIgnores finds the claims that fail, or rest on one that does, with nobody told.
func (p *proofs) noteIgnores(r *emit.Reporter) {
	p.ignored = map[*obligation.Failure]string{}
	for _, f := range p.Failures {
		finding := contractFinding(r, f, nil)
		if r.File(finding.Pos) != nil {
			p.ignored[f] = r.Waiver(finding)
		} else if !slices.ContainsFunc(f.Claims, func(d *unit.Directive) bool { return !p.isWaived(d) }) {
			// It lies in imported code, whose own package has ignored it.
			p.ignored[f] = p.waived[f.Claims[0].Premise()].Why
		}
	}
	for _, f := range p.Failures {
		for _, d := range f.Claims {
			p.waive(d, p.ignored[f])
		}
	}
	for _, v := range p.Verdicts {
		if i := slices.IndexFunc(v.RestsOn, p.isIgnored); i >= 0 {
			p.waive(v.Directive, "it assumes that "+p.trusting(v.RestsOn[i]))
		}
	}
}

func (p *proofs) waive(d *unit.Directive, why string) {
	if why != "" && !p.isWaived(d) {
		p.waived[d.Premise()] = waiver{why, d.TrustedFor(why)}
	}
}

func (p *proofs) isWaived(d *unit.Directive) bool { return p.waived[d.Premise()].Why != "" }

func (p *proofs) isIgnored(f *obligation.Failure) bool { return p.ignored[f] != "" }

// trusting words the assumption that the ignored failure f is none.
func (p *proofs) trusting(f *obligation.Failure) string { return f.Claims[0].TrustedFor(p.ignored[f]) }

// decisive returns the failure that gives v its status, or nil. One that is reported
// comes first. One that is ignored counts only against the claims that it defeats itself.
func (p *proofs) decisive(v obligation.Verdict) *obligation.Failure {
	own := slices.DeleteFunc(slices.Clone(p.Failures), func(f *obligation.Failure) bool { return !slices.Contains(f.Claims, v.Directive) })
	slices.Reverse(own)
	for _, f := range slices.Concat(own, v.RestsOn) {
		if !p.isIgnored(f) {
			return f
		}
	}
	if len(own) > 0 {
		return own[0]
	}
	return nil
}

// assumptions lists what v rests on. The package's own contracts are left out where they are proved.
func (p *proofs) assumptions(v obligation.Verdict) []string {
	var list []string
	add := func(text string) {
		if !slices.Contains(list, text) {
			list = append(list, text)
		}
	}
	for _, f := range v.RestsOn {
		add(p.trusting(f))
	}
	for _, text := range v.Assumptions {
		isProved := func(other obligation.Verdict) bool { return other.Failure == nil && other.Directive.Premise() == text }
		if w, ok := p.waived[text]; ok && text != v.Directive.Premise() {
			add(w.Assumption)
		} else if !ok && !slices.ContainsFunc(p.Verdicts, isProved) {
			add(text)
		}
	}
	return list
}

func (p *proofs) record(r *emit.Reporter, v obligation.Verdict, refuted map[*obligation.Failure]string) report.Claim {
	d := v.Directive
	claim := r.Claim(d, "proved")
	claim.Inferred = v.Inferred
	switch f := p.decisive(v); {
	case v.Trusted:
		claim.Status = "trusted"
	case f != nil:
		claim.Status, claim.Reason = "not proved", reason(f)
		if refuted[f] != "" && d.Word == spec.FiniteBlock && (d.Func == nil || slices.Equal(f.Funcs, []*model.Func{d.Func})) {
			claim.Status, claim.Reason = "refuted", refuted[f]
		}
		claim.Waive(p.ignored[f])
	default:
		claim.Assumptions = p.assumptions(v)
	}
	return claim
}
