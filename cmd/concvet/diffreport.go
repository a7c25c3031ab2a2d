package main

import (
	"path/filepath"
	"strings"

	"github.com/concvet/concvet/internal/check/diff"
	"github.com/concvet/concvet/internal/drive/load"
	"github.com/concvet/concvet/internal/drive/revision"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/report"
)

// A versionView spells the positions of one version. Those of a revision are as they
// would be if it were checked out.
type versionView struct {
	side diff.Side
	name string
	root string // of the version
	dir  string // from which files are spelled

	isRevision bool
}

// viewOf returns the view of someone standing in dir.
func viewOf(side diff.Side, v *revision.Version, dir string) versionView {
	if v.IsRevision() {
		dir = v.Dir
	}
	return versionView{side: side, name: v.Name, root: report.Resolved(v.Dir), dir: report.Resolved(dir), isRevision: v.IsRevision()}
}

// shorten drops the version's directory, which may be temporary, from the words of the go command.
func (v versionView) shorten(text string) string {
	return strings.Join(strings.Fields(strings.ReplaceAll(text, v.dir+string(filepath.Separator), "")), " ")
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

func (v versionView) sets(groups [][]diff.Set) []report.DependencySet {
	list := []report.DependencySet{}
	for i, group := range groups {
		for _, s := range group {
			list = append(list, v.set(s, i+1))
		}
	}
	return list
}

func (v versionView) set(s diff.Set, group int) report.DependencySet {
	set := report.DependencySet{Package: s.Package, Program: s.Program, Group: group, Message: s.Message(v.side)}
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
	return set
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
