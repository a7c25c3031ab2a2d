package main

import (
	"bytes"
	"io"

	"github.com/concvet/concvet/internal/drive/driver"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/atomicfile"
	"github.com/concvet/concvet/internal/report/page"
	"github.com/concvet/concvet/internal/report/text"
)

const reportUsage = `Usage: concvet report [flags] PACKAGES

Report lists each function that synchronises: its findings and claims, the strongest
progress guarantee that is proved, and how often its loops can repeat beside N-1 other calls.
It also lists the claims, the searches that did not finish, and the findings.

Exit status: 0, or 1 on an error.
`

func runReport(args []string, stdout, stderr io.Writer) int {
	inv := newInvocation("report", reportUsage, driver.Options{Verdicts: true}, stdout, stderr)
	inv.addTextFlags()
	asJSON := inv.flags.Bool("json", false, "print the report as JSON")
	verbose := inv.flags.Bool("v", false, "also print what runs beside each function, and the schedule that denies it a stronger class")
	var htmlFile string
	inv.flags.Func("html", "write the report to `FILE` as one self-contained page", outputFile(&htmlFile))
	if status, ok := inv.parse(args); !ok {
		return status
	}
	r, err := inv.analyse()
	if err == nil && htmlFile != "" {
		err = writePage(htmlFile, r)
	}
	switch {
	case err != nil:
	case *asJSON:
		err = r.WriteJSON(stdout)
	case htmlFile != "":
		notef(stderr, "wrote %s", htmlFile)
	default:
		err = text.Verdicts(stdout, r, inv.textOptions(), *verbose)
	}
	if err != nil {
		return fail(stderr, err)
	}
	if !*asJSON {
		for _, line := range append(r.VerdictsSummary(), r.FindingsSummary()) {
			notef(stderr, "%s", line)
		}
	}
	return statusOK
}

func writePage(name string, r *report.Report) error {
	var buf bytes.Buffer
	if err := page.Write(&buf, r, version()); err != nil {
		return err
	}
	return atomicfile.Write(name, buf.Bytes())
}
