// Package change compares what concvet says of two versions, and puts the difference into
// words for the renderers.
//
// Findings, claims and edges of the wait graph are paired by what they say and not by
// their line, so that moving or renaming code shows nothing.
package change

import (
	"cmp"
	"slices"

	"github.com/concvet/concvet/internal/check/rename"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/unit"
)

// A Package is the two versions of one package.
type Package struct {
	Old, New *unit.Unit
	Names    *rename.Names
}

// A Comparison holds the reports on two versions.
type Comparison struct {
	Old, New *report.Report

	// Packages are those that both versions have.
	Packages []Package
}

// packageOf returns the package with that import path in either version. It has no units
// if only one version has it.
func (c Comparison) packageOf(path string) Package {
	for _, p := range c.Packages {
		if p.New.Path == path || p.Old.Path == path {
			return p
		}
	}
	return Package{}
}

// samePackage reports whether two import paths, of the old version and the new, mean one package.
func (c Comparison) samePackage(before, after string) bool {
	p := c.packageOf(before)
	return p.New != nil && p.New.Path == after
}

// declares reports whether u has a function, type, field or variable of that short name.
func declares(u *unit.Unit, name string) bool {
	return u != nil && (funcNamed(u, name) != nil || rename.Declares(u.Types, name))
}

// funcNamed returns the function of u with that short name, or nil.
func funcNamed(u *unit.Unit, name string) *model.Func {
	if i := slices.IndexFunc(u.Funcs, func(f *model.Func) bool { return f.Short == name }); i >= 0 {
		return u.Funcs[i]
	}
	return nil
}

// A pairing holds things of the two versions, and gives each one partner at most.
type pairing[T any] struct {
	old, new []T // those without a partner
	pairs    [][2]T
}

// pairUp tries the likenesses in turn, so the closest comes first.
func pairUp[T any](before, after []T, likenesses ...func(before, after T) bool) pairing[T] {
	p := pairing[T]{old: slices.Clone(before), new: slices.Clone(after)}
	for _, alike := range likenesses {
		p.old = slices.DeleteFunc(p.old, func(old T) bool {
			i := slices.IndexFunc(p.new, func(candidate T) bool { return alike(old, candidate) })
			if i >= 0 {
				p.pairs = append(p.pairs, [2]T{old, p.new[i]})
				p.new = slices.Delete(p.new, i, i+1)
			}
			return i >= 0
		})
	}
	return p
}

// WaitGraph returns the edges that come and go. An edge counts once, however many places make it.
func (c Comparison) WaitGraph() report.Difference[report.WaitEdge] {
	sameEnds := func(spell func(names *rename.Names, end string) string) func(a, b report.WaitEdge) bool {
		return func(a, b report.WaitEdge) bool {
			names := c.packageOf(a.Package).Names
			same := func(old, new string) bool { return spell(names, old) == spell(names, new) }
			return c.samePackage(a.Package, b.Package) && same(a.From, b.From) && same(a.To, b.To)
		}
	}
	anywhere := func(names *rename.Names, end string) string {
		for _, p := range c.Packages {
			end = p.Names.InText(end)
		}
		return names.Blank(end)
	}
	p := pairUp(distinctEdges(c.Old), distinctEdges(c.New), sameEnds((*rename.Names).Of), sameEnds(anywhere))
	return report.Difference[report.WaitEdge]{Added: p.new, Removed: p.old}
}

func distinctEdges(r *report.Report) []report.WaitEdge {
	edges := append([]report.WaitEdge{}, r.WaitGraph...)
	byEnds := func(a, b report.WaitEdge) int {
		return cmp.Or(cmp.Compare(a.Package, b.Package), cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To))
	}
	slices.SortStableFunc(edges, byEnds)
	return slices.CompactFunc(edges, func(a, b report.WaitEdge) bool { return byEnds(a, b) == 0 })
}
