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
	"github.com/concvet/concvet/internal/report/markdown"
	"github.com/concvet/concvet/internal/report/text"
)

const diffUsage = `Usage: concvet diff [flags] OLD [NEW] [-- PACKAGES]
       concvet diff [flags] BASE...[NEW] [-- PACKAGES]

Show what a change does to goroutines: the findings, claims and progress classes
that come and go, what comes under a lock or leaves it, and which reads can see
which writes in one version only. OLD and NEW are git revisions or directories.
With three dots, the old version is the merge base of BASE and NEW. NEW defaults
to the work tree, and PACKAGES to all beneath the current directory.

Exit status: 0; 3 if a finding or a set is added, or a claim is lost; 1 on an error.
`

// A diffCommand is concvet diff.
type diffCommand struct {
	invocation
	names   []string // OLD, and NEW if it was given
	load    load.Options
	compare diff.Options

	json, markdown, requireComplete, deep bool
}

func runDiff(args []string, stdout, stderr io.Writer) int {
	c := &diffCommand{invocation: invocation{command: "diff", stdout: stdout, stderr: stderr}}
	c.flags = flag.NewFlagSet("diff", flag.ContinueOnError)
	c.flags.SetOutput(io.Discard)
	c.flags.IntVar(&c.compare.Rank, "k", diff.DefaultRank, "compare sets of up to `rank` dependencies")
	c.flags.IntVar(&c.compare.Unroll, "unroll", diff.DefaultUnroll, "tell the first `n` rounds of a loop apart")
	c.flags.IntVar(&c.compare.Steps, "steps", diff.DefaultSteps, "explore one program for at most `n` steps")
	c.flags.IntVar(&c.compare.Total, "total-steps", diff.DefaultTotal, "explore all programs for at most `n` steps")
	c.flags.BoolVar(&c.deep, "deep", false, vettool.DeepUsage)
	c.flags.BoolVar(&c.json, "json", false, "print the difference as JSON")
	c.flags.BoolVar(&c.markdown, "markdown", false, "print a summary for a pull request's comment or a job summary")
	c.flags.BoolVar(&c.requireComplete, "require-complete", false, "exit with status 1 if the search is incomplete")
	c.flags.StringVar(&c.load.Tags, "tags", "", "a comma-separated `list` of build tags")
	c.flags.Var(&c.color, "color", "`when` to use colour: auto, always or never")
	if err := c.parseArguments(args); errors.Is(err, flag.ErrHelp) {
		io.WriteString(stdout, diffUsage)
		printFlags(stdout, c.flags, func(string) bool { return true })
		return statusOK
	} else if err != nil {
		return c.misuse(err)
	}
	if c.deep {
		vettool.RaiseBudgets(c.flags)
	}

	vettool.PaceCollector()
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
	case c.json && c.markdown:
		return errors.New("choose one of -json and -markdown")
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
	versions, err := revision.Versions(ctx, dir, c.names)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, versions[diff.Old].Close(), versions[diff.New].Close()) }()
	loaded, err := loadChange(ctx, versions, c.load)
	if err != nil {
		return 0, err
	}
	work := newComparison(loaded, versions, dir, c.compare)
	work.compareStatically(ctx, c.deep)
	result, err := work.search(ctx, c.compare)
	if err != nil {
		return 0, err
	}
	r := work.finish()
	if err := c.write(r); err != nil {
		return 0, err
	}
	for _, note := range append(diffNotes(loaded, result), c.branchNotes(ctx, dir, versions)...) {
		notef(c.stderr, "%s", report.Printable(note))
	}
	switch {
	case c.requireComplete && !r.Complete:
		return 0, errors.New("the search is incomplete: raise -steps and -total-steps, or name fewer packages")
	case r.Fails():
		return statusFindings, nil
	}
	return statusOK, nil
}

func (c *diffCommand) write(r *report.Change) error {
	switch {
	case c.json:
		return report.EncodeJSON(c.stdout, r)
	case c.markdown:
		return markdown.Change(c.stdout, r)
	}
	return text.Change(c.stdout, r, c.textOptions())
}

// branchNotes warns that what the old branch has gained since the two parted shows as undone.
func (c *diffCommand) branchNotes(ctx context.Context, dir string, versions [2]*revision.Version) []string {
	names := append(slices.Clone(c.names), "")
	if !versions[diff.Old].IsRevision() || !revision.HaveDiverged(ctx, dir, names[0], names[1]) {
		return nil
	}
	return []string{fmt.Sprintf("%s has moved on since the two parted; %[1]s...%s starts from the merge base", names[0], names[1])}
}
