package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/concvet/concvet/internal/check/diff"
	"github.com/concvet/concvet/internal/drive/load"
	"github.com/concvet/concvet/internal/drive/revision"
	"github.com/concvet/concvet/internal/drive/vettool"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/text"
)

const diffUsage = `Usage: concvet diff [flags] OLD [NEW] [-- PACKAGES]

Show which reads can see which writes, and which writes can follow which, in one
version and not in the other. OLD and NEW are git revisions or directories. NEW
defaults to the work tree, and PACKAGES to all beneath the current directory.

Exit status: 0 nothing added, 3 something added, 1 an error.
`

// A diffCommand is concvet diff.
type diffCommand struct {
	invocation
	names   []string // OLD, and NEW if it was given
	json    bool
	load    load.Options
	compare diff.Options
}

func runDiff(args []string, stdout, stderr io.Writer) int {
	c := &diffCommand{invocation: invocation{command: "diff", stdout: stdout, stderr: stderr}}
	c.flags = flag.NewFlagSet("diff", flag.ContinueOnError)
	c.flags.SetOutput(io.Discard)
	c.flags.IntVar(&c.compare.Rank, "k", diff.DefaultRank, "compare sets of up to `rank` dependencies")
	c.flags.IntVar(&c.compare.Unroll, "unroll", diff.DefaultUnroll, "tell the first `n` rounds of a loop apart")
	c.flags.IntVar(&c.compare.Steps, "steps", diff.DefaultSteps, "explore one program for at most `n` steps")
	c.flags.IntVar(&c.compare.Total, "total-steps", diff.DefaultTotal, "explore all programs for at most `n` steps")
	deep := c.flags.Bool("deep", false, vettool.DeepUsage)
	c.flags.BoolVar(&c.json, "json", false, "print the difference as JSON")
	c.flags.StringVar(&c.load.Tags, "tags", "", "a comma-separated `list` of build tags")
	c.flags.Var(&c.color, "color", "`when` to use colour: auto, always or never")
	if err := c.parseArguments(args); errors.Is(err, flag.ErrHelp) {
		io.WriteString(stdout, diffUsage)
		printFlags(stdout, c.flags, func(string) bool { return true })
		return statusOK
	} else if err != nil {
		return c.misuse(err)
	}
	if *deep {
		vettool.RaiseBudgets(c.flags)
	}

	ctx, stop := untilInterrupted()
	defer stop()
	status, err := c.run(ctx)
	if ctx.Err() != nil {
		err = errInterrupted
	}
	if err != nil {
		return fail(stderr, err)
	}
	return status
}

// parseArguments lets flags follow the versions.
func (c *diffCommand) parseArguments(args []string) error {
	if i := slices.Index(args, "--"); i >= 0 {
		args, c.load.Patterns = args[:i], args[i+1:]
	}
	for len(args) > 0 {
		if err := c.flags.Parse(args); err != nil {
			return err
		}
		if args = c.flags.Args(); len(args) > 0 {
			c.names, args = append(c.names, args[0]), args[1:]
		}
	}
	switch o := c.compare; {
	case len(c.names) == 0:
		return errors.New("diff needs the old version: a git revision or a directory")
	case len(c.names) > 2:
		return errors.New("diff takes two versions; packages go after --")
	case o.Rank < 1 || o.Rank > diff.MaxRank:
		return fmt.Errorf("-k must be from 1 to %d", diff.MaxRank)
	case o.Unroll < 1 || o.Unroll > diff.MaxUnroll:
		return fmt.Errorf("-unroll must be from 1 to %d", diff.MaxUnroll)
	case o.Steps < 1 || o.Total < 1:
		return errors.New("-steps and -total-steps must be positive")
	}
	return nil
}

func (c *diffCommand) run(ctx context.Context) (status int, err error) {
	dir, err := os.Getwd()
	if err != nil {
		return 0, err
	}
	versions := [2]*revision.Version{diff.New: revision.WorkTree(dir)}
	for side, name := range c.names {
		if versions[side], err = revision.Open(ctx, dir, name); err != nil {
			return 0, err
		}
		defer func() { err = errors.Join(err, versions[side].Close()) }()
	}
	source := func(v *revision.Version) load.Source { return load.Source{Name: v.Name, Dir: v.Dir} }
	change, err := load.Changed(ctx, source(versions[diff.Old]), source(versions[diff.New]), c.load)
	if err != nil {
		return 0, err
	}
	var packages []diff.Package
	for _, pair := range change.Pairs {
		packages = append(packages, diff.Package{Old: pair.Old.Program, New: pair.New.Program})
	}
	c.compare.Renamed = change.Renamed
	result, err := diff.Compare(ctx, packages, c.compare)
	if err != nil {
		return 0, err
	}

	r := changeReport(result, c.compare.Rank, dir, versions)
	if c.json {
		err = report.EncodeJSON(c.stdout, r)
	} else if err = text.Change(c.stdout, r, c.textOptions()); err == nil {
		_, err = fmt.Fprintln(c.stdout, diffSummary(result, c.compare))
	}
	for _, note := range diffNotes(change, result) {
		notef(c.stderr, "%s", report.Printable(note))
	}
	if len(result.Added) > 0 {
		return statusFindings, err
	}
	return statusOK, err
}
