package force

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/concvet/concvet/internal/explore/script"
	"github.com/concvet/concvet/internal/report/gotest"
)

//go:embed gate/*.go
var gateFiles embed.FS

// gateDir is where the overlay puts package gate in the user's module.
const gateDir = "concvetoverlay/gate"

// A binary is a test program that is built when it is first needed.
type binary struct {
	path string
	err  error
}

func (b *binary) get(build func() (string, error)) (string, error) {
	if b.path == "" && b.err == nil {
		b.path, b.err = build()
	}
	return b.path, b.err
}

func (r *Runner) buildPlain(ctx context.Context) (string, error) {
	return r.build(ctx, r.spec, map[string][]byte{})
}

func (r *Runner) buildForced(ctx context.Context) (program string, err error) {
	var scripts []*script.Script
	for _, t := range r.tests {
		scripts = append(scripts, t.Script)
	}
	if r.layout, err = newLayout(scripts, r.pkg.InModule); err != nil {
		return "", err
	}
	spec := r.spec
	spec.Hooks = r.pkg.Module + "/" + gateDir
	files := map[string][]byte{}
	for name, src := range r.layout.sources {
		files[name] = src.edited(spec.Hooks)
	}
	entries, _ := gateFiles.ReadDir("gate") // they are in the binary
	for _, entry := range entries {
		files[filepath.Join(r.pkg.ModuleDir, gateDir, entry.Name())], _ = fs.ReadFile(gateFiles, "gate/"+entry.Name())
	}
	return r.build(ctx, spec, files)
}

// build compiles the tests, with files in place of those on disk. It leaves out the
// package's other tests, whose TestMain may start anything.
func (r *Runner) build(ctx context.Context, spec gotest.Package, files map[string][]byte) (string, error) {
	src, _, err := gotest.Source(spec, r.tests)
	if err != nil {
		return "", err
	}
	files[filepath.Join(r.pkg.Dir, gotest.FileName)] = src
	entries, err := os.ReadDir(r.pkg.Dir)
	if err != nil {
		return "", err
	}
	replace := map[string]string{}
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), "_test.go") {
			replace[filepath.Join(r.pkg.Dir, entry.Name())] = ""
		}
	}
	for name, text := range files {
		if replace[name], err = r.writeFile(text); err != nil {
			return "", err
		}
	}
	overlay, err := r.writeJSON(struct{ Replace map[string]string }{replace})
	if err != nil {
		return "", err
	}
	return r.compile(ctx, overlay)
}

func (r *Runner) compile(ctx context.Context, overlay string) (string, error) {
	program := overlay + ".exe"
	args := []string{"test", "-c", "-vet=off", "-buildvcs=false", "-overlay=" + overlay, "-o=" + program}
	if r.tags != "" {
		args = append(args, "-tags="+r.tags)
	}
	// Not in the package's folder, which may belong to another workspace or toolchain.
	cmd := command(ctx, "go", append(args, r.pkg.Dir)...)
	cmd.Env = append(cmd.Environ(), "GOTMPDIR="+r.temp)
	out, err := cmd.CombinedOutput()
	if err != nil && len(out) > 0 {
		err = errors.New(strings.TrimSpace(string(out)))
	}
	return program, err
}

// writeFile returns the name of a new temporary file with the data.
func (r *Runner) writeFile(data []byte) (string, error) {
	file, err := os.CreateTemp(r.temp, "")
	if err != nil {
		return "", err
	}
	_, err = file.Write(data)
	return file.Name(), errors.Join(err, file.Close())
}

func (r *Runner) writeJSON(v any) (string, error) {
	data, err := json.Marshal(v)
	if err != nil {
		return "", err
	}
	return r.writeFile(data)
}
