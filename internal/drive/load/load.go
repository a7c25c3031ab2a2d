// Package load builds models in the command's own process: of some packages, or of two
// versions of them, and then of only those that the change between them can reach.
//
// Versions are first compared token by token, so a change to comments or layout loads
// nothing. A package that changed, or imports one that did, is then built from source
// together with the packages whose functions it may run. Packages further off give
// their declarations only, the standard library is read from export data, and a
// dependency that both versions share is built once.
package load

import (
	"context"
	"fmt"
	"go/token"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/concvet/concvet/internal/unit"
)

// A Source is where one version stands.
type Source struct {
	Name string // for errors
	Dir  string
}

// Options say which packages to load.
type Options struct {
	Patterns []string // relative to each Dir; all packages if empty
	Tags     string
}

// A Pair is the two versions of one package.
type Pair struct {
	Dir      string // relative to the sources, with slashes
	Old, New *unit.Unit
}

// A Change is what two versions have in common and may run differently.
type Change struct {
	Pairs []Pair

	// Renamed gives the new import path of each package whose old one differs.
	Renamed map[string]string

	// Added and Removed are the folders of the packages that one version lacks.
	Added, Removed []string

	// Broken are those of the importers that did not change, and build in neither version.
	Broken []string

	// Targets says, for the old version and for the new, how to name to the go command
	// the packages of Pairs and those that the other version lacks.
	Targets [2][]Targets
}

// Targets are some packages, and how to run the go command on them.
type Targets struct {
	Dir             string
	Env, BuildFlags []string
	Patterns        []string
}

// A BuildError says that a version does not build.
type BuildError struct {
	Name   string // of its Source
	Output string
}

func (e *BuildError) Error() string { return e.Name + " does not build:\n" + e.Output }

// Changed loads the packages that the change from before to after can reach.
func Changed(ctx context.Context, before, after Source, opts Options) (*Change, error) {
	unit.Driver.LargeBodies = true // or a change to a large function would not show in its importers
	versions := [2]*version{{Source: before, opts: opts}, {Source: after, opts: opts}}
	list := func(v *version) (err error) {
		if v.Dir, err = filepath.EvalSymlinks(v.Dir); err != nil {
			return err
		}
		return v.list(ctx)
	}
	if err := both(versions, list); err != nil {
		return nil, err
	}
	if len(versions[0].matched) == 0 && len(versions[1].matched) == 0 {
		return nil, fmt.Errorf("neither %s nor %s has a Go package to compare", before.Name, after.Name)
	}
	if err := markChanges(versions); err != nil {
		return nil, err
	}
	broken := dropBroken(versions[0], versions[1])
	b := &builder{fset: token.NewFileSet(), jobs: map[string]*job{}}
	if err := both(versions, func(v *version) error { return v.plan(ctx) }); err != nil {
		return nil, err
	}
	for _, v := range versions {
		if err := v.wrap(b.build(ctx, v)); err != nil {
			return nil, err
		}
	}
	change := pairUp(versions[0], versions[1])
	change.Broken = broken
	change.Targets = [2][]Targets{versions[0].targets(), versions[1].targets()}
	return change, nil
}

// both runs do on the two versions at once, and returns the old version's error first.
func both(versions [2]*version, do func(*version) error) error {
	var group errgroup.Group
	var errs [2]error
	for i, v := range versions {
		group.Go(func() error {
			errs[i] = v.wrap(do(v))
			return errs[i]
		})
	}
	if group.Wait() != nil && errs[0] != nil {
		return errs[0]
	}
	return errs[1]
}

// wrap names the version in err, and drops its directory, which may be temporary.
func (v *version) wrap(err error) error {
	if err == nil {
		return nil
	}
	text := strings.ReplaceAll(err.Error(), v.Dir+string(filepath.Separator), "")
	return &BuildError{v.Name, strings.TrimSpace(text)}
}

func pairUp(before, after *version) *Change {
	c := &Change{Renamed: map[string]string{}}
	for _, id := range slices.Sorted(maps.Keys(before.packages)) {
		p, q := before.packages[id], after.packages[id]
		if q != nil && p.PkgPath != q.PkgPath {
			c.Renamed[p.PkgPath] = q.PkgPath
		}
		switch {
		case !p.isTarget():
		case q == nil:
			c.Removed = append(c.Removed, p.id)
		case q.isTarget():
			c.Pairs = append(c.Pairs, Pair{Dir: p.id, Old: p.job.unit, New: q.job.unit})
		}
	}
	for _, id := range slices.Sorted(maps.Keys(after.packages)) {
		if after.packages[id].isTarget() && before.packages[id] == nil {
			c.Added = append(c.Added, id)
		}
	}
	return c
}

func (v *version) targets() (all []Targets) {
	for _, p := range v.matched {
		if !p.isTarget() || len(p.GoFiles) == 0 {
			continue
		}
		i := slices.IndexFunc(all, func(t Targets) bool { return t.Dir == p.config.Dir })
		if i < 0 {
			i, all = len(all), append(all, Targets{Dir: p.config.Dir, Env: p.config.Env, BuildFlags: p.config.BuildFlags})
		}
		pattern := p.PkgPath
		if p.Module == nil && strings.HasPrefix(p.id, ".") {
			pattern = p.id // outside a module it may have no import path
		}
		all[i].Patterns = append(all[i].Patterns, pattern)
	}
	return all
}
