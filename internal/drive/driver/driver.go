// Package driver runs the analyzers over packages, by running go vet with concvet as
// its tool. That gives the command the same analysis as go vet -vettool, with vet's
// cache, its parallelism, and one small process for each package.
package driver

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/concvet/concvet/internal/drive/vettool"
	"github.com/concvet/concvet/internal/report"
)

// Options say what to analyse.
type Options struct {
	Dir        string   // where the go command runs; the current directory if empty
	Env        []string // its environment; that of this process if nil
	BuildFlags []string
	Base       string // the directory from which the report spells files; the current one if empty

	Patterns  []string
	Tags      string
	Tests     bool     // include _test.go files
	Verdicts  bool     // give a verdict on each function that synchronises
	Deep      bool     // raise the budgets
	Excuses   bool     // list the candidates that were silenced
	Without   string   // the name of a test file to leave out of every package
	ToolFlags []string // analyzer switches and flags

	// Warnings receives what the go command says in a run that succeeds.
	Warnings io.Writer

	// Progress is told how many of the packages are done.
	Progress func(done, total int)
}

// Run analyses packages. If only some of them fail to build, it returns the report on
// the others together with the error.
func Run(ctx context.Context, opts Options) (*report.Report, error) {
	plan, err := newPlan(ctx, opts)
	if err != nil {
		return nil, err
	}
	r, err := vet(ctx, plan)
	if plan.stale {
		return vet(ctx, plan)
	}
	return r, err
}

// vet runs go vet once, and notes in the plan if its cache was stale.
func vet(ctx context.Context, plan *plan) (*report.Report, error) {
	opts := plan.opts
	tool, err := os.Executable()
	if err != nil {
		return nil, err
	}
	dir, err := filepath.Abs(opts.Base)
	if err != nil {
		return nil, err
	}
	// go vet leaves its work directory behind when it is interrupted.
	temp, err := os.MkdirTemp(plan.env.GOTMPDIR, "concvet-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(temp)

	args := []string{"vet", "-vettool=" + tool, "-json", "-records"}
	if opts.Verdicts {
		args = append(args, "-verdicts")
	}
	if opts.Deep {
		args = append(args, "-deep")
	}
	if opts.Excuses {
		args = append(args, "-excuses")
	}
	if key := plan.cacheKey(); key != "" {
		args = append(args, "-roots="+key)
	}
	if hidden := plan.hiddenFiles(); len(hidden) > 0 {
		overlay := filepath.Join(temp, "overlay.json")
		if err := writeOverlay(overlay, hidden); err != nil {
			return nil, err
		}
		args = append(args, "-overlay="+overlay)
	}
	args = append(append(args, opts.ToolFlags...), plan.packageArgs()...)

	results := newCollector(dir, plan)
	warnings, err := runGo(ctx, opts, args, func(output map[string]packageOutput) {
		results.add(output)
		opts.Progress(len(results.outputs), len(plan.targets))
	}, "GOTMPDIR="+temp)
	if ctx.Err() != nil {
		return nil, err
	}
	io.WriteString(opts.Warnings, warnings)
	plan.stale = err == nil && results.missesTarget()
	r, badRecord := results.report()
	return r, errors.Join(err, badRecord)
}

// A packageOutput holds the diagnostics on one package, by analyzer.
type packageOutput map[string][]vettool.Diagnostic

// A GoError is a failure of the go command, such as a package that does not build.
type GoError struct {
	Output string // the command's own words
}

func (e *GoError) Error() string { return strings.TrimSpace(e.Output) }

// runGo runs the go command and hands each JSON value that it prints to each. If the
// command succeeds, runGo returns what it wrote to standard error.
func runGo[T any](ctx context.Context, opts Options, args []string, each func(T), env ...string) (warnings string, err error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Dir, cmd.Env = opts.Dir, opts.Env
	cmd.Env = append(cmd.Environ(), env...)
	cmd.Stderr = &stderr
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) }
	cmd.WaitDelay = 2 * time.Second
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		return "", err
	}
	if err := cmd.Start(); err != nil {
		return "", fmt.Errorf("the go command is needed to load packages: %w", err)
	}
	readErr := decodeAll(stdout, each)
	io.Copy(io.Discard, stdout)
	switch err := cmd.Wait(); {
	case ctx.Err() != nil:
		return "", errors.New("interrupted")
	case err != nil && stderr.Len() > 0:
		return "", &GoError{stderr.String()}
	case err != nil:
		return "", fmt.Errorf("go %s: %w", args[0], err)
	case readErr != nil:
		return "", fmt.Errorf("reading the output of go %s: %w", args[0], readErr)
	}
	return stderr.String(), nil
}

func decodeAll[T any](r io.Reader, each func(T)) error {
	for decoder := json.NewDecoder(r); ; {
		var value T
		if err := decoder.Decode(&value); err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		each(value)
	}
}
