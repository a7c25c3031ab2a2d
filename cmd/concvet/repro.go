package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/check/arrange"
	"github.com/concvet/concvet/internal/drive/driver"
	"github.com/concvet/concvet/internal/drive/force"
	"github.com/concvet/concvet/internal/drive/load"
	"github.com/concvet/concvet/internal/drive/vettool"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/report/gotest"
)

const reproUsage = `Usage: concvet repro [flags] PACKAGES [FILE:LINE]

Write ` + gotest.FileName + ` beside each package that has findings, with a test for
each that fails until the bug is mended. FILE:LINE chooses the findings on one line.
A file that has been edited is never overwritten.

Without -run, none of your code is executed. With -run it is: the tests call it with
made-up arguments, and it can do all that you can. Read the tests first.

Exit status: 0; with -run, 3 if a test showed its bug; 1 on an error.
`

// A reproCommand is concvet repro.
type reproCommand struct {
	*invocation
	execute bool
	steps   int
	line    report.Position // zero unless FILE:LINE was given

	report   *report.Report
	outcomes map[force.Status]int
}

func runRepro(args []string, stdout, stderr io.Writer) int {
	// The old file may no longer compile, and is no evidence of how its package is used.
	options := driver.Options{Tests: true, Without: gotest.FileName}
	c := &reproCommand{invocation: newInvocation("repro", reproUsage, options, stdout, stderr), outcomes: map[force.Status]int{}}
	c.flags.BoolVar(&c.execute, "run", false, "run each test on its schedule; this executes your code, with made-up arguments")
	c.flags.IntVar(&c.steps, "steps", arrange.DefaultSteps, "search for the test of one finding for at most `N` steps")
	if status, ok := c.parse(args); !ok {
		return status
	}
	if err := c.validate(); err != nil {
		return c.misuse(err)
	}
	if c.options.Deep {
		vettool.RaiseBudgets(c.flags)
	}
	if err := c.run(); err != nil {
		return fail(stderr, err)
	}
	if c.outcomes[force.Confirmed] > 0 {
		return statusFindings
	}
	return statusOK
}

// fileAndLine matches FILE:LINE, and the whole position as a finding begins with it.
var fileAndLine = regexp.MustCompile(`\.go:[1-9]\d{0,8}(:\d{1,9})?:?$`)

// validate also takes FILE:LINE out of the patterns.
func (c *reproCommand) validate() error {
	var patterns []string
	for _, arg := range c.options.Patterns {
		switch {
		case !strings.Contains(arg, ".go:"):
			patterns = append(patterns, arg)
		case !fileAndLine.MatchString(arg):
			return fmt.Errorf("%s is not FILE:LINE", arg)
		case c.line.Line > 0:
			return errors.New("only one FILE:LINE can be given")
		default:
			c.line = report.ParsePosition(strings.TrimSuffix(arg, ":"))
		}
	}
	c.options.Patterns = patterns
	if patterns == nil {
		c.options.Patterns = []string{asPattern(filepath.Dir(c.line.File))}
	}
	if c.steps < 1 {
		return errors.New("-steps must be at least 1")
	}
	return nil
}

// asPattern spells a folder so that the go command does not take it for an import path.
func asPattern(dir string) string {
	if filepath.IsLocal(dir) && dir != "." {
		dir = "./" + dir
	}
	return filepath.ToSlash(dir)
}

// isChosen reports whether the user has asked for f. FILE may be the end of a path.
func (c *reproCommand) isChosen(f report.Finding) bool {
	at := report.ParsePosition(f.Position)
	file, wanted := c.report.Abs(at.File), filepath.Clean(c.line.File)
	if _, err := os.Stat(wanted); err != nil && strings.HasSuffix(file, string(filepath.Separator)+wanted) {
		wanted = file
	}
	return c.line.Line == 0 || at.Line == c.line.Line && file == c.report.Abs(wanted)
}

func (c *reproCommand) run() (err error) {
	if c.report, err = c.analyse(); err != nil {
		return err
	}
	if skipped := c.report.SkippedSummary(); skipped != "" {
		notef(c.stderr, `%s; "concvet report -test" lists them`, skipped)
	}
	if !slices.ContainsFunc(c.report.Findings, c.isChosen) {
		if c.line.Line > 0 {
			return fmt.Errorf("no finding is at %s", c.line)
		}
		notef(c.stderr, "%s, so no file has changed", c.report.FindingsSummary())
		return nil
	}
	loaded, err := c.load()
	if err != nil {
		return err
	}
	failed := 0
	for _, p := range c.report.Packages {
		if err := c.reproduce(p, loaded[p.Path]); errors.Is(err, errInterrupted) {
			return err
		} else if err != nil {
			notef(c.stderr, "%v", err)
			failed++
		}
	}
	if len(c.outcomes) > 0 {
		notef(c.stderr, "%d %v, %d %v, %d %v", c.outcomes[force.Confirmed], force.Confirmed,
			c.outcomes[force.NotConfirmed], force.NotConfirmed, c.outcomes[force.NotArranged], force.NotArranged)
	}
	if failed > 0 {
		return fmt.Errorf("could not finish with %s", report.Count(failed, "package"))
	}
	return nil
}

// load builds the models of the packages that are to get tests.
func (c *reproCommand) load() (map[string]*load.Package, error) {
	var paths []string
	for _, p := range c.report.Packages {
		needsTest := func(f report.Finding) bool { return c.isChosen(f) && obstacle(p, f) == "" }
		if slices.ContainsFunc(c.findingsIn(p), needsTest) {
			paths = append(paths, p.Path)
		}
	}
	if paths == nil {
		return nil, nil
	}
	options := load.Options{Patterns: c.options.Patterns, Tags: c.options.Tags}
	return load.Units(context.Background(), c.report.Dir, options, paths)
}

func (c *reproCommand) findingsIn(p report.Package) []report.Finding {
	return slices.DeleteFunc(slices.Clone(c.report.Findings), func(f report.Finding) bool { return f.Package != p.Path })
}

// obstacle says why f gets no test, or is empty if it gets one.
func obstacle(p report.Package, f report.Finding) string {
	switch {
	case !f.IsBug():
		return "no test: it is about a directive, and no run shows it"
	case emit.GoalOf(f) == nil:
		return "no test: concvet writes none for this kind of finding"
	case !p.Own:
		return "cannot be arranged: its package is not in a module of yours"
	case strings.HasSuffix(report.ParsePosition(f.Position).File, "_test.go"):
		return "cannot be arranged: it is in a test file, and concvet does not call those"
	}
	return ""
}

// reproduce writes and runs the tests of one package. pkg is nil if it is to get none.
func (c *reproCommand) reproduce(p report.Package, pkg *load.Package) error {
	findings := c.findingsIn(p)
	for _, f := range findings {
		if why := obstacle(p, f); why != "" && c.isChosen(f) {
			c.print(f, why)
			if c.execute && strings.HasPrefix(why, force.NotArranged.String()) {
				c.outcomes[force.NotArranged]++
			}
		}
	}
	if pkg == nil {
		return nil
	}
	file, err := openTestFile(pkg, c.report.Short(filepath.Join(pkg.Dir, gotest.FileName)))
	if err != nil {
		return err
	}
	// Choosing one finding adds its test to those that the file has for the others.
	findings = slices.DeleteFunc(findings, func(f report.Finding) bool {
		return obstacle(p, f) != "" || !c.isChosen(f) && !file.had(f)
	})
	for _, f := range findings {
		file.add(f, c.steps)
	}
	if err := file.write(); err != nil {
		return err
	}
	c.announce(file)
	if c.execute {
		return c.runTests(file, findings)
	}
	for i, f := range findings {
		if !c.isChosen(f) {
			continue
		}
		if gap := file.tests[i].Script.Gap; gap != "" {
			c.print(f, file.names[i]+": cannot be arranged: "+gap)
		} else {
			c.print(f, file.names[i])
		}
	}
	return nil
}

// announce says what was written, and how to run it.
func (c *reproCommand) announce(file *testFile) {
	tags := ""
	if c.options.Tags != "" {
		tags = fmt.Sprintf(" -tags '%s'", c.options.Tags)
	}
	notef(c.stderr, "wrote %s with %s; to run: go test%s -run '^(%s)$' %s", file.path, report.Count(len(file.tests), "test"),
		tags, strings.Join(file.names, "|"), asPattern(filepath.Dir(file.path)))
	if dropped := file.dropped(); len(dropped) > 0 {
		notef(c.stderr, "%s no longer has %s; to keep a test once its finding is gone, rename the file first", file.path, strings.Join(dropped, ", "))
	}
}

var errInterrupted = errors.New("interrupted")

// runTests runs the tests of the chosen findings. The file has one for each of findings.
func (c *reproCommand) runTests(file *testFile, findings []report.Finding) (err error) {
	ctx, stop := untilInterrupted()
	defer stop()
	runner, err := force.NewRunner(file.pkg, c.options.Tags, file.spec, file.tests)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, runner.Close()) }()
	for i, f := range findings {
		if !c.isChosen(f) {
			continue
		}
		outcome, err := runner.Run(ctx, i)
		if ctx.Err() != nil {
			return errInterrupted
		} else if err != nil {
			return fmt.Errorf("cannot run the tests of %s:\n%w", file.path, err)
		}
		c.outcomes[outcome.Status]++
		c.print(f, file.names[i]+": "+outcome.String())
	}
	return nil
}

func (c *reproCommand) print(f report.Finding, outcome string) {
	fmt.Fprintf(c.stdout, "%s\n    %s\n", report.Printable(f.Position+": "+f.Message), report.Printable(outcome))
}
