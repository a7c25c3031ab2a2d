package main

import (
	"context"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/check/cover"
	"github.com/concvet/concvet/internal/check/diff"
	"github.com/concvet/concvet/internal/check/rename"
	"github.com/concvet/concvet/internal/drive/driver"
	"github.com/concvet/concvet/internal/drive/load"
	"github.com/concvet/concvet/internal/drive/revision"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/change"
)

// loadChange builds the packages that differ. A revision that does not build with the
// work tree's ignored files is tried without them.
func loadChange(ctx context.Context, versions [2]*revision.Version, opts load.Options) (*load.Change, error) {
	source := func(v *revision.Version) load.Source { return load.Source{Name: v.Name, Dir: v.Dir} }
	firstErrors := map[string]error{}
	for {
		loaded, err := load.Changed(ctx, source(versions[diff.Old]), source(versions[diff.New]), opts)
		failure, ok := errors.AsType[*load.BuildError](err)
		if !ok {
			return loaded, err
		}
		dropped := false
		for _, v := range versions {
			dropped = v.Name == failure.Name && v.DropIgnored() || dropped
		}
		if first := firstErrors[failure.Name]; first != nil {
			return nil, first
		} else if !dropped {
			return nil, err
		}
		firstErrors[failure.Name] = err
	}
}

// A comparison fills in the report on a change.
type comparison struct {
	loaded   *load.Change
	packages []change.Package
	views    [2]versionView
	out      *report.Change
}

// newComparison starts a report for someone standing in dir.
func newComparison(loaded *load.Change, versions [2]*revision.Version, dir string, opts diff.Options) *comparison {
	old, new := viewOf(diff.Old, versions[diff.Old], dir), viewOf(diff.New, versions[diff.New], dir)
	var packages []change.Package
	for _, p := range loaded.Pairs {
		packages = append(packages, change.Package{Old: p.Old, New: p.New, Names: rename.Between(p.Old.Types, p.New.Types)})
	}
	return &comparison{loaded, packages, [2]versionView{old, new}, &report.Change{
		Version: report.Version, Rank: opts.Rank, OldDir: old.dir, NewDir: new.dir,
		Locking: []report.LockingChange{}, Classes: []report.ClassChange{}, Unmatched: []report.Access{},
	}}
}

// compareStatically adds all that takes no search for sets.
func (c *comparison) compareStatically(ctx context.Context, deep bool) {
	both := change.Comparison{Old: c.analyse(ctx, diff.Old, deep), New: c.analyse(ctx, diff.New, deep), Packages: c.packages}
	for _, p := range c.packages {
		c.compareLocking(p)
		c.out.Classes = append(c.out.Classes, p.Classes(c.views[diff.New].position)...)
	}
	c.out.Findings, c.out.Claims, c.out.WaitGraph = both.Findings(), both.Claims(), both.WaitGraph()
}

func (c *comparison) compareLocking(p change.Package) {
	changes, err := cover.Compare(p.Old, p.New, p.Names)
	if err != nil {
		c.out.Gaps = append(c.out.Gaps, report.Gap{Package: p.New.Path, Name: "locking", Reason: err.Error()})
	}
	for _, l := range changes {
		c.addLocking(p.New.Path, l)
	}
}

func (c *comparison) addLocking(pkg string, l cover.Change) {
	side := diff.New
	if l.InOld {
		side = diff.Old
	}
	c.out.Locking = append(c.out.Locking, report.LockingChange{
		Package: pkg, Kind: l.Kind, Functions: l.Functions, Lock: l.Lock, Message: l.Message,
		Position: c.views[side].position(l.Pos), Side: sideNames[side],
	})
}

// finish returns the report. Outside a module the go command names a package after its
// folder, which for a revision is a temporary one.
func (c *comparison) finish() *report.Change {
	c.out.Complete = len(c.out.Gaps) == 0
	for _, path := range c.out.PackageNames() {
		for _, v := range c.views {
			if rest, ok := strings.CutPrefix(*path, "_"+filepath.ToSlash(v.root)); ok && v.isRevision {
				*path = "." + rest
			}
		}
	}
	return c.out
}

// analyse runs the analyzers on one version. What they fail on is a gap, and no error: the
// packages that both versions have are known to build.
func (c *comparison) analyse(ctx context.Context, side diff.Side, deep bool) *report.Report {
	all := &report.Report{Dir: c.views[side].dir}
	for _, t := range c.loaded.Targets[side] {
		r, err := driver.Run(ctx, driver.Options{
			Dir: t.Dir, Env: t.Env, BuildFlags: t.BuildFlags, Patterns: t.Patterns, Base: all.Dir, Deep: deep,
			Warnings: io.Discard, Progress: func(int, int) {},
		})
		if err != nil {
			c.out.Gaps = append(c.out.Gaps, report.Gap{Package: c.views[side].name, Name: "findings", Reason: c.views[side].shorten(err.Error())})
		}
		if r != nil {
			all.Findings, all.WaitGraph = append(all.Findings, r.Findings...), append(all.WaitGraph, r.WaitGraph...)
			all.Claims, all.ProgressClaims = append(all.Claims, r.Claims...), append(all.ProgressClaims, r.ProgressClaims...)
		}
	}
	return all
}

// search adds the sets of dependencies that only one version has.
func (c *comparison) search(ctx context.Context, opts diff.Options) (*diff.Result, error) {
	var packages []diff.Package
	for _, p := range c.packages {
		packages = append(packages, diff.Package{Old: p.Old.Program, New: p.New.Program, Names: p.Names})
	}
	opts.Renamed = c.loaded.Renamed
	result, err := diff.Compare(ctx, packages, opts)
	if err != nil {
		return nil, err
	}
	old, new := c.views[diff.Old], c.views[diff.New]
	c.out.Added = new.sets(change.Groups(result.Added, new.root, old.root))
	c.out.Removed = old.sets(change.Groups(result.Removed, old.root, new.root))
	for _, u := range result.Unmatched {
		a := c.views[u.Side].access(u.Access)
		if a.Side = sideNames[u.Side]; !slices.Contains(c.out.Unmatched, a) {
			c.out.Unmatched = append(c.out.Unmatched, a)
		}
	}
	for _, g := range result.Gaps {
		c.out.Gaps = append(c.out.Gaps, report.Gap(g))
	}
	c.out.Assumptions, c.out.Programs = result.Assumptions, len(result.Programs)
	c.out.LeastUnroll, c.out.MostUnroll = result.LeastUnroll, result.MostUnroll
	return result, nil
}

var sideNames = [2]string{diff.Old: "old", diff.New: "new"}
