// Package force runs the tests that concvet repro writes, on the schedules of their scripts.
//
// The go command builds the tests with an overlay, so no source file changes. In the
// overlay, each file of the user's module that the schedules pass through has a gate before
// those operations, and package gate lets the goroutines through in order. An operation in
// another module is gated at the nearest call in the user's.
//
// A gate only delays a goroutine. All gates open when the schedule ends or the run leaves it,
// and a hang counts only if the test reports it after that. So what a forced run shows, the
// program can do. If it shows nothing, the test runs again as it was written.
package force

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/drive/force/gate"
	"github.com/concvet/concvet/internal/drive/load"
	"github.com/concvet/concvet/internal/explore/script"
	"github.com/concvet/concvet/internal/report/gotest"
)

// A Status is what became of a test.
type Status uint8

// The statuses.
const (
	NotArranged  Status = iota // the test skips
	NotConfirmed               // it passes, fails in another way, or bypasses the exported API
	Confirmed                  // it shows its bug
)

func (s Status) String() string {
	return [...]string{"cannot be arranged", "not confirmed", "confirmed"}[s]
}

// An Outcome is the result of one test.
type Outcome struct {
	Status Status
	Detail string // the test's verdict, or why there is none

	// Unforced is set if the test was run as it is written, and says why.
	Unforced string
}

func (o Outcome) String() string {
	if o.Unforced != "" {
		return fmt.Sprintf("%v: %s; left to itself, %s", o.Status, o.Unforced, o.Detail)
	}
	return fmt.Sprintf("%v: %s", o.Status, o.Detail)
}

// A Runner runs the tests of one package, each in a process of its own.
type Runner struct {
	pkg   *load.Package
	tags  string
	spec  gotest.Package
	tests []gotest.Test
	names []string
	temp  string

	layout        *layout
	forced, plain binary
}

// NewRunner prepares to run the tests. The caller must close it.
func NewRunner(pkg *load.Package, tags string, spec gotest.Package, tests []gotest.Test) (*Runner, error) {
	_, names, err := gotest.Source(spec, tests)
	if err != nil {
		return nil, err
	}
	temp, err := os.MkdirTemp("", "concvet-")
	if err != nil {
		return nil, err
	}
	return &Runner{pkg: pkg, tags: tags, spec: spec, tests: tests, names: names, temp: temp}, nil
}

// Close removes the runner's files, and those that the tests have left in their folders.
func (r *Runner) Close() error { return os.RemoveAll(r.temp) }

// Run runs test i, which executes the package's code. It returns an error if the test as
// it was written does not build or start.
func (r *Runner) Run(ctx context.Context, i int) (Outcome, error) {
	outcome, err := r.run(ctx, i)
	s := r.tests[i].Script
	if outcome.Status != Confirmed || len(s.Unexported) == 0 {
		return outcome, err
	}
	outcome.Detail += ", in a test that uses " + strings.Join(s.Unexported, ", ") + " directly"
	if s.Bypasses {
		outcome.Status = NotConfirmed
		outcome.Detail += "; no exported calls were found that do so"
	}
	return outcome, err
}

func (r *Runner) run(ctx context.Context, i int) (Outcome, error) {
	s := r.tests[i].Script
	if s.Gap != "" {
		return Outcome{Status: NotArranged, Detail: s.Gap}, nil
	}
	forced, strayed := r.runForced(ctx, i)
	for tries := 1; strayed && tries < maxTries; tries++ {
		forced, strayed = r.runForced(ctx, i)
	}
	if forced.Status != NotConfirmed {
		return forced, ctx.Err()
	}
	program, err := r.plain.get(func() (string, error) { return r.buildPlain(ctx) })
	if err != nil {
		return Outcome{}, err
	}
	run, err := r.execute(ctx, program, r.names[i])
	if err != nil {
		return Outcome{}, err
	}
	plain := run.judge(s, run.output)
	if plain.Status != NotArranged {
		plain.Unforced = forced.Detail
	}
	return plain, nil
}

// maxTries bounds the forced runs of a test that leaves its schedule. No gate decides the
// order of a map, so another run may keep to it.
const maxTries = 5

// runForced also reports whether the run showed nothing, having left the schedule.
func (r *Runner) runForced(ctx context.Context, i int) (outcome Outcome, strayed bool) {
	s := r.tests[i].Script
	p, run, err := r.executeForced(ctx, i)
	if err != nil {
		return Outcome{Status: NotConfirmed, Detail: "the schedule cannot be forced: " + summary(err.Error())}, false
	}
	// No gate can cause a panic, but any can cause a wait.
	taken, evidence := afterOpening(run.output)
	if s.Ending == script.Panics {
		evidence = run.output
	}
	outcome = run.judge(s, evidence)
	switch {
	case outcome.Status != NotConfirmed:
		return outcome, false
	case taken < 0:
		outcome.Detail = "before the schedule was over, " + outcome.Detail
	case taken < len(p.Turns):
		outcome.Detail = fmt.Sprintf("the run left the schedule at turn %d of %d, where %s", taken+1, len(p.Turns), p.missed[taken])
		strayed = !run.timedOut
	default:
		outcome.Detail = "on the schedule, " + outcome.Detail
	}
	return outcome, strayed
}

func (r *Runner) executeForced(ctx context.Context, i int) (*plan, *execution, error) {
	if r.pkg.Module == "" {
		return nil, nil, errors.New("the package is in no module")
	}
	program, err := r.forced.get(func() (string, error) { return r.buildForced(ctx) })
	if err != nil {
		return nil, nil, err
	}
	p := r.layout.plan(r.tests[i].Script)
	file, err := r.writeJSON(p.Plan)
	if err != nil {
		return nil, nil, err
	}
	// On one processor, goroutines are numbered in the order of their start.
	run, err := r.execute(ctx, program, r.names[i], gate.PlanVariable+"="+file, "GOMAXPROCS=1")
	return p, run, err
}

// afterOpening returns how many turns were taken, and what was printed once the gates were
// open. If they never were, it returns -1 and nothing.
func afterOpening(output string) (taken int, rest string) {
	_, rest, _ = strings.Cut(output, "\n"+gate.Opened)
	number, rest, _ := strings.Cut(rest, "\n")
	taken, err := strconv.Atoi(number)
	if err != nil || taken < 0 {
		return -1, ""
	}
	return taken, rest
}

var (
	skipped = regexp.MustCompile(`(?m)cannot be arranged: (.*)\n(?s:.*)^--- SKIP`)
	crashed = regexp.MustCompile(`(?m)^(?:panic|fatal error): .*`)
	logged  = regexp.MustCompile(`(?m)^\s+\S+\.go:\d+: (.*)`)
)

// judge looks for the script's ending in evidence, which is a part of the output.
func (e *execution) judge(s *script.Script, evidence string) Outcome {
	if line, ok := gotest.Shown(s, evidence); ok && e.failure != nil {
		return Outcome{Status: Confirmed, Detail: line}
	}
	if match := skipped.FindStringSubmatch(e.output); match != nil {
		return Outcome{Status: NotArranged, Detail: match[1]}
	}
	switch {
	case e.timedOut:
		return Outcome{Status: NotConfirmed, Detail: fmt.Sprintf("the test did not end within %v", timeLimit)}
	case e.failure == nil:
		return Outcome{Status: NotConfirmed, Detail: "the test passed"}
	}
	how := e.failure.Error()
	if match := logged.FindStringSubmatch(e.output); match != nil {
		how = match[1]
	}
	return Outcome{Status: NotConfirmed, Detail: "the test failed in another way: " + cmp.Or(crashed.FindString(e.output), how)}
}

// summary returns the first line of an error that says something: the go command begins
// with the name of the package.
func summary(text string) string {
	for line := range strings.Lines(text) {
		if !strings.HasPrefix(line, "#") {
			return strings.TrimSpace(line)
		}
	}
	return text
}
