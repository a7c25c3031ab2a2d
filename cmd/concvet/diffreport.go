package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/check/diff"
	"github.com/concvet/concvet/internal/drive/load"
	"github.com/concvet/concvet/internal/drive/revision"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/report"
)

// changeReport words a result for someone standing in dir.
func changeReport(result *diff.Result, rank int, dir string, versions [2]*revision.Version) *report.Change {
	var views [2]versionView
	for side, v := range versions {
		views[side] = versionView{diff.Side(side), dir}
		if v.IsRevision() {
			views[side].dir = v.Dir
		}
		if resolved, err := filepath.EvalSymlinks(views[side].dir); err == nil {
			views[side].dir = resolved
		}
	}
	c := &report.Change{
		Version: report.Version, Rank: rank, Complete: len(result.Gaps) == 0,
		Added: views[diff.New].sets(result.Added), Removed: views[diff.Old].sets(result.Removed), Unmatched: []report.Access{},
		OldDir: views[diff.Old].dir, NewDir: views[diff.New].dir,
	}
	for _, u := range result.Unmatched {
		a := views[u.Side].access(u.Access)
		if a.Side = [2]string{"old", "new"}[u.Side]; !slices.Contains(c.Unmatched, a) {
			c.Unmatched = append(c.Unmatched, a)
		}
	}
	for _, g := range result.Gaps {
		c.Gaps = append(c.Gaps, report.Gap(g))
	}
	c.Assumptions = result.Assumptions
	return c
}

// A versionView spells the positions of one version. Those of a revision are as they
// would be if it were checked out.
type versionView struct {
	side diff.Side
	dir  string
}

func (v versionView) position(p model.Pos) string {
	file := (&report.Report{Dir: v.dir}).Short(p.File)
	return report.Position{File: file, Line: int(p.Line), Col: int(p.Col)}.String()
}

func (v versionView) access(a diff.Access) report.Access {
	kind := "read"
	if a.Write {
		kind = "write"
	}
	return report.Access{Kind: kind, Variable: a.Variable, Position: v.position(a.Pos), Goroutine: a.Goroutine}
}

func (v versionView) sets(sets []diff.Set) []report.DependencySet {
	list := []report.DependencySet{}
	for _, s := range sets {
		set := report.DependencySet{Package: s.Package, Program: s.Program, Message: s.Message(v.side)}
		for _, d := range s.Dependencies {
			dependency := report.Dependency{Kind: "read-from", To: v.access(d.To)}
			if d.To.Write {
				dependency.Kind = "store-order"
			}
			if d.From != nil {
				dependency.From = new(v.access(*d.From))
			}
			set.Dependencies = append(set.Dependencies, dependency)
		}
		for _, step := range s.Schedule {
			set.Schedule = append(set.Schedule, report.Step{Position: v.position(step.Pos), Goroutine: step.Goroutine, Message: step.Text})
		}
		list = append(list, set)
	}
	return list
}

// diffSummary is the last line of the text. It claims no more than was searched.
func diffSummary(r *diff.Result, opts diff.Options) string {
	scope := fmt.Sprintf("in %s, at rank %d with loops unrolled %s", report.Count(len(r.Programs), "program"), opts.Rank, report.Count(opts.Unroll, "time"))
	counts := fmt.Sprintf("%s added and %d removed %s", report.Count(len(r.Added), "set"), len(r.Removed), scope)
	switch {
	case len(r.Gaps) > 0:
		return "the search is incomplete; so far, " + counts
	case len(r.Programs) == 0:
		return "the change reaches no concurrent code that both versions have"
	case len(r.Added)+len(r.Removed) == 0 && len(r.Unmatched) > 0:
		return "no change among the matched accesses " + scope
	case len(r.Added)+len(r.Removed) == 0:
		return "no change in interference " + scope
	}
	return counts
}

// diffNotes lists what had nothing to be compared with.
func diffNotes(change *load.Change, r *diff.Result) (notes []string) {
	note := func(what string, names []string) {
		if len(names) > 0 {
			notes = append(notes, "not compared, "+what+": "+strings.Join(names, ", "))
		}
	}
	note("being new", change.Added)
	note("being gone", change.Removed)
	note("as they build in neither version", change.Broken)
	note("as they never synchronise", r.Sequential)
	return notes
}
