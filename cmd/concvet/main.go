// Concvet finds Go code that can hang, and proves //verify: claims about code that must not.
//
// Usage:
//
//	concvet [flags] PACKAGES
//	concvet report [flags] PACKAGES
//	concvet diff [flags] OLD [NEW] [-- PACKAGES]
//	concvet repro [flags] PACKAGES [FILE:LINE]
//	concvet explain CATEGORY
//	go vet -vettool=$(which concvet) PACKAGES
//
// Run "concvet help" for the flags and exit statuses.
package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/concvet/concvet/internal/drive/driver"
	"github.com/concvet/concvet/internal/drive/suite"
	"github.com/concvet/concvet/internal/drive/vettool"
)

// The exit statuses.
const (
	statusOK       = 0
	statusError    = 1
	statusFindings = 3
)

func main() {
	if vettool.Invoked(os.Args[1:]) {
		vettool.Main(suite.Analyzers()...)
	}
	os.Exit(run(os.Args[1:], os.Stdout, os.Stderr))
}

func run(args []string, stdout, stderr io.Writer) int {
	if len(args) == 0 {
		io.WriteString(stderr, overview)
		return statusError
	}
	switch args[0] {
	case "report":
		return runReport(args[1:], stdout, stderr)
	case "diff":
		return runDiff(args[1:], stdout, stderr)
	case "repro":
		return runRepro(args[1:], stdout, stderr)
	case "explain":
		return runExplain(args[1:], stdout, stderr)
	case "version", "-version", "--version":
		return runVersion(stdout)
	case "help":
		return runHelp(args[1:], stdout, stderr)
	}
	return runCheck(args, stdout, stderr)
}

// fail prints an error and returns the exit status for it.
func fail(stderr io.Writer, err error) int {
	if _, ok := errors.AsType[*driver.GoError](err); ok {
		fmt.Fprintln(stderr, err)
	} else {
		notef(stderr, "%v", err)
	}
	return statusError
}

// notef prints a line that is about the run and is no result of it.
func notef(stderr io.Writer, format string, args ...any) {
	fmt.Fprintf(stderr, "concvet: "+format+"\n", args...)
}
