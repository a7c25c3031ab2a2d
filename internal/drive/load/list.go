package load

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"

	"github.com/concvet/concvet/internal/stdlib"
)

// A version is the import graph of one Source.
type version struct {
	Source
	opts Options

	packages map[string]*pkg // by id
	order    []*pkg          // each after its imports
	matched  []*pkg
	exports  map[string]string // files of export data, by import path
}

// A pkg is one package of one version.
type pkg struct {
	*packages.Package
	config *packages.Config // which listed it

	// id is the same in both versions: "./" and the folder for a package beneath the
	// Source, else the import path.
	id      string
	imports map[string]*pkg

	standard bool
	matched  bool // by the patterns
	reached  bool // it changed, or something that it imports did
	edited   bool // it changed
	broken   bool // the go command cannot load it, or something that it imports
	depth    depth
	job      *job
}

func (p *pkg) isTarget() bool { return p.matched && p.reached }

// list asks the go command for the import graph. It compiles nothing.
func (v *version) list(ctx context.Context) error {
	configs, err := v.configs(ctx)
	if err != nil {
		return err
	}
	patterns := v.opts.Patterns
	if len(patterns) == 0 {
		patterns = []string{"./..."}
	}
	v.packages = map[string]*pkg{}
	for _, config := range configs {
		roots, err := packages.Load(config, patterns...)
		if err != nil {
			return commandError(err)
		}
		// A pattern may name a folder that only the other version has.
		roots = slices.DeleteFunc(roots, func(p *packages.Package) bool { return len(p.GoFiles) == 0 && p.Name == "" && len(v.opts.Patterns) > 0 })
		for p := range packages.Postorder(roots) {
			v.add(p, config)
		}
		for _, root := range roots {
			p := v.packages[v.idOf(root)]
			p.matched = true
			v.matched = append(v.matched, p)
		}
	}
	return nil
}

func (v *version) add(listed *packages.Package, config *packages.Config) {
	id := v.idOf(listed)
	if v.packages[id] != nil {
		return
	}
	p := &pkg{Package: listed, config: config, id: id, broken: len(listed.Errors) > 0, imports: map[string]*pkg{}}
	p.standard = listed.Module == nil && stdlib.Contains(listed.PkgPath, listed.Dir)
	for path, dep := range listed.Imports {
		p.imports[path] = v.packages[v.idOf(dep)]
		p.broken = p.broken || p.imports[path] != nil && p.imports[path].broken
	}
	v.packages[id] = p
	v.order = append(v.order, p)
}

func (v *version) idOf(p *packages.Package) string {
	rel, err := filepath.Rel(v.Dir, p.Dir)
	switch {
	case err != nil || !filepath.IsLocal(rel) || p.Module != nil && p.Module.Version != "":
		return p.PkgPath
	case rel == ".":
		return rel
	}
	return "./" + filepath.ToSlash(rel)
}

// configs says how to run the go command. Outside any module there is one run for
// each module beneath the directory, or failing those a run without modules.
func (v *version) configs(ctx context.Context) ([]*packages.Config, error) {
	cmd := exec.CommandContext(ctx, "go", "env", "GOMOD", "GOWORK", "GOFLAGS")
	cmd.Dir = v.Dir
	out, err := cmd.Output()
	if exit := new(exec.ExitError); errors.As(err, &exit) && len(exit.Stderr) > 0 {
		return nil, errors.New(string(exit.Stderr))
	} else if err != nil {
		return nil, err
	}
	settings := append(strings.Split(strings.ReplaceAll(string(out), "\r", ""), "\n"), "", "")
	goMod, goWork, goFlags := settings[0], settings[1], settings[2]

	config := func(dir string, env ...string) *packages.Config {
		c := &packages.Config{
			Mode:       packages.NeedName | packages.NeedFiles | packages.NeedImports | packages.NeedDeps | packages.NeedModule,
			Context:    ctx,
			Dir:        dir,
			Env:        append(os.Environ(), env...),
			BuildFlags: []string{"-buildvcs=false"},
		}
		if v.opts.Tags != "" {
			c.BuildFlags = append(c.BuildFlags, "-tags="+v.opts.Tags)
		}
		if strings.Contains(goFlags, "-mod=mod") { // which would let it rewrite go.mod
			c.BuildFlags = append(c.BuildFlags, "-mod=readonly")
		}
		return c
	}
	inWorkspace := goWork != "" && goWork != "off"
	if goMod != os.DevNull || inWorkspace && len(v.opts.Patterns) > 0 {
		return []*packages.Config{config(v.Dir)}, nil
	}
	modules := modulesBeneath(v.Dir)
	switch {
	case len(modules) == 0:
		return []*packages.Config{config(v.Dir, "GO111MODULE=off")}, nil
	case len(v.opts.Patterns) > 0:
		return nil, fmt.Errorf("package patterns need a module: run the command in %s", modules[0])
	}
	var configs []*packages.Config
	for _, dir := range modules {
		configs = append(configs, config(dir))
	}
	return configs, nil
}

// modulesBeneath skips the folders that the go command does.
func modulesBeneath(root string) []string {
	var dirs []string
	_ = filepath.WalkDir(root, func(path string, d fs.DirEntry, err error) error {
		switch {
		case err != nil || path == root: // what cannot be read cannot be built either
		case d.Name() == "go.mod":
			dirs = append(dirs, filepath.Dir(path))
		case d.IsDir() && (strings.IndexAny(d.Name(), "._") == 0 || d.Name() == "testdata" || d.Name() == "vendor"):
			return fs.SkipDir
		}
		return nil
	})
	return dirs
}

// commandError drops the wrapping that go/packages puts around the go command's words.
func commandError(err error) error {
	if _, words, ok := strings.Cut(err.Error(), "stderr: "); ok {
		return errors.New(words)
	}
	return err
}
