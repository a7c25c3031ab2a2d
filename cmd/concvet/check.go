package main

import (
	"errors"
	"io"

	"github.com/concvet/concvet/internal/drive/driver"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/baseline"
	"github.com/concvet/concvet/internal/report/fix"
	"github.com/concvet/concvet/internal/report/sarif"
	"github.com/concvet/concvet/internal/report/text"
)

// A check is the command without a name: concvet [flags] PACKAGES.
type check struct {
	*invocation
	json, sarif, fix, diff  bool
	baseline, writeBaseline string
}

func runCheck(args []string, stdout, stderr io.Writer) int {
	c := check{invocation: newInvocation("", overview, driver.Options{Tests: true}, stdout, stderr)}
	c.addTextFlags()
	c.flags.BoolVar(&c.json, "json", false, "print the findings as JSON")
	c.flags.BoolVar(&c.sarif, "sarif", false, "print the findings as SARIF 2.1.0")
	c.flags.BoolVar(&c.fix, "fix", false, "apply the suggested fixes, and print the findings that remain")
	c.flags.BoolVar(&c.diff, "diff", false, "print the suggested fixes as a patch, and change nothing")
	c.flags.StringVar(&c.baseline, "baseline", "", "leave out the findings that are recorded in `FILE`")
	c.flags.Func("write-baseline", "record all findings in `FILE` instead of printing them", outputFile(&c.writeBaseline))
	if status, ok := c.parse(args); !ok {
		return status
	}
	if err := c.validate(); err != nil {
		return c.misuse(err)
	}
	status, err := c.run()
	if err != nil {
		return fail(stderr, err)
	}
	return status
}

func (c *check) validate() error {
	switch {
	case c.json && c.sarif, c.diff && (c.json || c.sarif):
		return errors.New("only one of -json, -sarif and -diff can be given")
	case c.writeBaseline != "" && (c.json || c.sarif || c.fix || c.diff):
		return errors.New("-write-baseline cannot be combined with -json, -sarif, -fix or -diff")
	}
	return nil
}

func (c *check) run() (status int, err error) {
	accepted := new(baseline.Baseline)
	if c.baseline != "" && c.writeBaseline == "" {
		if accepted, err = baseline.Read(c.baseline); err != nil {
			return 0, err
		}
	}
	r, err := c.analyse()
	if r == nil {
		return 0, err
	}
	known, stale := accepted.Filter(r)
	if err != nil {
		// A person can use the findings of the packages that do build. A program
		// would take them for the whole.
		if !c.json && !c.sarif && !c.diff && c.writeBaseline == "" {
			text.Findings(c.stdout, r, c.textOptions())
		}
		return 0, err
	}
	if skipped := r.SkippedSummary(); skipped != "" {
		notef(c.stderr, `%s; "concvet report -test" lists them`, skipped)
	}
	if c.writeBaseline != "" {
		if err := baseline.Write(c.writeBaseline, r); err != nil {
			return 0, err
		}
		notef(c.stderr, "recorded %s in %s", report.Count(len(r.Findings), "finding"), c.writeBaseline)
		return statusOK, nil
	}
	if known > 0 {
		notef(c.stderr, "the baseline hides %s", report.Count(known, "finding"))
	}
	if stale > 0 {
		notef(c.stderr, "the baseline holds %s that this run did not make; update it with -write-baseline", report.Count(stale, "finding"))
	}
	if c.fix || c.diff {
		if r, err = c.mend(r, accepted); err != nil {
			return 0, err
		}
	}
	return c.print(r)
}

// mend applies the fixes and returns the report on the new code. Under -diff it only
// prints them.
func (c *check) mend(r *report.Report, accepted *baseline.Baseline) (*report.Report, error) {
	plan, err := fix.NewPlan(r)
	if err != nil {
		return nil, err
	}
	if c.diff {
		notef(c.stderr, "the patch fixes %s", report.Count(plan.Fixes, "finding"))
		return r, plan.WriteDiff(c.stdout)
	}
	if err := plan.Write(); err != nil {
		return nil, err
	}
	notef(c.stderr, "fixed %s", report.Count(plan.Fixes, "finding"))
	if plan.Fixes == 0 {
		return r, nil
	}
	// The edits move the other findings, and may end some of them.
	if r, err = c.analyse(); err != nil {
		return nil, err
	}
	accepted.Filter(r)
	return r, nil
}

func (c *check) print(r *report.Report) (status int, err error) {
	switch {
	case c.json:
		return statusOK, r.WriteFindingsJSON(c.stdout)
	case c.sarif:
		return statusOK, sarif.Write(c.stdout, r, version())
	case !c.diff:
		err = text.Findings(c.stdout, r, c.textOptions())
	}
	if len(r.Findings) == 0 {
		// A clean run is silent for scripts, as under go vet.
		if text.IsTerminal(c.stderr) {
			notef(c.stderr, "%s", r.FindingsSummary())
		}
		return statusOK, err
	}
	notef(c.stderr, "%s", r.FindingsSummary())
	return statusFindings, err
}
