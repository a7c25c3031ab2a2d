package change

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/spec"
)

// Claims returns the claims that come, go, or have another text or status, the lost ones first.
func (c Comparison) Claims() []report.ClaimChange {
	all := c.New.AllClaims()
	p := pairUp(c.Old.AllClaims(), all,
		func(a, b report.Claim) bool { return c.sameSubject(a, b) && c.sameText(a, b) },
		func(a, b report.Claim) bool { return c.sameSubject(a, b) && familyOf(a) == familyOf(b) },
		func(a, b report.Claim) bool { return c.sameText(a, b) && c.isMoved(a, b) },
	)
	changes := []report.ClaimChange{}
	for _, pair := range p.pairs {
		a, b := pair[0], pair[1]
		if a.Status != b.Status || !c.sameText(a, b) {
			lost := holds(a) && !(holds(b) && implies(b, a))
			changes = append(changes, report.ClaimChange{
				Package: b.Package, Name: b.Name, Position: b.Position, Old: state(a), New: state(b), Lost: lost,
			})
		}
	}
	for _, a := range p.old {
		isCovered := slices.ContainsFunc(all, func(b report.Claim) bool { return c.covers(b, a) })
		lost := holds(a) && c.keepsSubject(a) && !isCovered
		changes = append(changes, report.ClaimChange{Package: a.Package, Name: a.Name, Position: a.Position, Old: state(a), Lost: lost})
	}
	for _, b := range p.new {
		changes = append(changes, report.ClaimChange{Package: b.Package, Name: b.Name, Position: b.Position, New: state(b)})
	}
	isLost := func(c report.ClaimChange) bool { return c.Lost }
	kept := slices.DeleteFunc(slices.Clone(changes), isLost)
	return append(slices.DeleteFunc(changes, func(c report.ClaimChange) bool { return !isLost(c) }), kept...)
}

func state(c report.Claim) *report.ClaimState {
	return &report.ClaimState{Directive: c.Directive, Status: c.Status}
}

func holds(c report.Claim) bool { return report.ToneOf(c.Status) == report.Good }

func (c Comparison) sameSubject(old, new report.Claim) bool {
	if !c.samePackage(old.Package, new.Package) || old.OnPackage != new.OnPackage {
		return false
	}
	return old.OnPackage || c.packageOf(old.Package).Names.Of(old.Name) == new.Name
}

func (c Comparison) sameText(old, new report.Claim) bool {
	names := c.packageOf(old.Package).Names
	spell := func(claim report.Claim) string {
		_, rest, _ := strings.Cut(claim.Directive, " ")
		return strings.ReplaceAll(names.Blank(rest), " ", "")
	}
	return wordOf(old) == wordOf(new) && spell(old) == spell(new)
}

// isMoved reports whether a claim may have gone into a new helper, or come out of a deleted one.
func (c Comparison) isMoved(old, new report.Claim) bool {
	if !c.keepsSubject(old) {
		return true
	}
	p := c.packageOf(new.Package)
	if !c.samePackage(old.Package, new.Package) || declares(p.Old, p.Names.Former(new.Name)) {
		return false
	}
	// A new function that the old subject never calls is no helper of it.
	subject, helper := funcNamed(p.New, p.Names.Of(old.Name)), funcNamed(p.New, new.Name)
	return subject == nil || helper != nil && uses(subject, helper, map[*model.Func]bool{})
}

// uses reports whether f leads to helper, or to an instance of it, by way of its own package.
func uses(f, helper *model.Func, seen map[*model.Func]bool) bool {
	if f.Pos == helper.Pos {
		return true
	}
	if seen[f] || !f.Is(model.Local|model.Synthetic) || f.Body() == nil {
		return false
	}
	seen[f] = true
	for in := range f.Body().Instrs() {
		if in.Callee != nil && uses(in.Callee, helper, seen) {
			return true
		}
	}
	return false
}

func (c Comparison) keepsSubject(old report.Claim) bool {
	p := c.packageOf(old.Package)
	return old.OnPackage && p.New != nil || declares(p.New, p.Names.Of(old.Name))
}

// covers reports whether a claim of the new version proves what an old one on one of its functions said.
func (c Comparison) covers(new, old report.Claim) bool {
	if !c.samePackage(old.Package, new.Package) || !holds(new) || familyOf(new) != familyOf(old) {
		return false
	}
	names := c.packageOf(old.Package).Names
	isLeftOut := func(name string) bool { return !slices.Contains(new.Functions, names.Of(name)) }
	saysAsMuch := c.sameText(old, new) || familyOf(old) == classFamily && implies(new, old)
	return saysAsMuch && len(old.Functions) > 0 && !slices.ContainsFunc(old.Functions, isLeftOut)
}

func wordOf(c report.Claim) spec.Word {
	word, _, _ := strings.Cut(c.Directive, " ")
	return spec.Word(word)
}

const classFamily spec.Word = "class"

// familyOf is the same for claims of which one can take the place of another.
func familyOf(c report.Claim) spec.Word {
	if _, ok := progress.ClassOf(wordOf(c)); ok {
		return classFamily
	}
	return wordOf(c)
}

// implies compares two claims of one family. It tells only classes apart: who rewrites a
// bound or an invariant, and has it proved, has not lost it.
func implies(stronger, weaker report.Claim) bool {
	a, isClass := progress.ClassOf(wordOf(stronger))
	b, _ := progress.ClassOf(wordOf(weaker))
	return !isClass || a.Implies(b)
}
