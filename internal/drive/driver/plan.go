package driver

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// A plan says which packages a run is about, and how to ask go vet for them.
type plan struct {
	opts    Options
	targets map[string]target // by import path
	stale   bool              // the cache holds a target as a mere dependency
	env     goEnv
}

// A target is a package as go list describes it.
type target struct {
	ImportPath   string
	Dir          string
	GoFiles      []string
	TestGoFiles  []string
	XTestGoFiles []string
	Module       *struct{ Main bool }
	Standard     bool
}

type goEnv struct{ GOFLAGS, GOMODCACHE, GOTMPDIR string }

// own reports whether the package is the user's: in the main module, in a module of the
// workspace, or named by its files.
func (t target) own() bool { return !t.Standard && (t.Module == nil || t.Module.Main) }

func newPlan(ctx context.Context, opts Options) (*plan, error) {
	p := &plan{opts: opts, targets: map[string]target{}}
	if _, err := runGo(ctx, opts, []string{"env", "-json", "GOFLAGS", "GOMODCACHE", "GOTMPDIR"}, func(env goEnv) { p.env = env }); err != nil {
		return nil, err
	}
	// With -e, it is go vet that reports broken packages.
	args := []string{"list", "-e", "-find", "-json=ImportPath,Dir,GoFiles,TestGoFiles,XTestGoFiles,Module,Standard"}
	if _, err := runGo(ctx, opts, append(args, p.packageArgs()...), func(t target) { p.targets[t.ImportPath] = t }); err != nil {
		return nil, err
	}
	if len(p.targets) == 0 {
		return nil, fmt.Errorf("no packages match %s", strings.Join(opts.Patterns, " "))
	}
	return p, nil
}

// packageArgs ends a command line of go list or go vet.
func (p *plan) packageArgs() []string {
	args := slices.Clone(p.opts.BuildFlags)
	if p.opts.Tags != "" {
		args = append(args, "-tags="+p.opts.Tags)
	}
	return append(append(args, "--"), p.opts.Patterns...)
}

// cacheKey returns a key that sets this run apart in vet's cache, or "" if it may share
// results with others. Two things make a cached result unfit. A package that is not the
// user's, or whose test files are hidden or gone, may have been analysed as a
// dependency, with no findings. And under -trimpath a result may come from a copy in
// another directory, whose files its positions name.
func (p *plan) cacheKey() string {
	var key []string
	for _, path := range slices.Sorted(maps.Keys(p.targets)) {
		if t := p.targets[path]; !t.own() || strings.Contains(p.env.GOFLAGS, "-trimpath") {
			key = append(key, path, t.Dir)
		}
	}
	if key == nil && p.opts.Tests && !p.stale {
		return ""
	}
	return fmt.Sprintf("%.12x", sha256.Sum256(fmt.Appendf(nil, "%q %t", key, p.opts.Tests)))
}

// hiddenFiles returns the test files that the run is to leave out. go vet has no flag
// for that, but an overlay can delete any file that is not in the module cache.
func (p *plan) hiddenFiles() []string {
	var files []string
	for _, t := range p.targets {
		if strings.HasPrefix(t.Dir, p.env.GOMODCACHE+string(filepath.Separator)) {
			continue
		}
		for _, name := range slices.Concat(t.TestGoFiles, t.XTestGoFiles) {
			if !p.opts.Tests || name == p.opts.Without {
				files = append(files, filepath.Join(t.Dir, name))
			}
		}
	}
	return files
}

// writeOverlay writes a file for go vet -overlay that deletes the files.
func writeOverlay(path string, files []string) error {
	replace := map[string]string{}
	for _, name := range files {
		replace[name] = ""
	}
	data, err := json.Marshal(struct{ Replace map[string]string }{replace})
	if err != nil {
		return err
	}
	return os.WriteFile(path, data, 0o666)
}
