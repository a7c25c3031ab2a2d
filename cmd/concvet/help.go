package main

import (
	"flag"
	"fmt"
	"io"
	"runtime"
	"runtime/debug"
	"strings"
	"text/tabwriter"

	"github.com/concvet/concvet/internal/drive/suite"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/report/explain"
)

const overview = `concvet finds Go code that can hang, and proves //verify: claims about code that must not.

Usage:
  concvet [flags] PACKAGES           print the findings, as in: concvet ./...
  concvet report [flags] PACKAGES    give a verdict on each function that synchronises
  concvet diff [flags] OLD [NEW]     show what a change does to findings, locking and interference
  concvet repro [flags] PACKAGES     write a Go test that fails for each finding
  concvet explain [CATEGORY]         describe a kind of finding, with a wrong and a right example
  concvet version                    print the versions of concvet, Go and Z3
  concvet help [COMMAND | ANALYZER]  list the flags

  go vet -vettool=$(which concvet) PACKAGES

Exit status: 0 no findings, 3 findings, 1 an error. With -json or -sarif, 0 unless an error.
`

func runHelp(args []string, stdout, stderr io.Writer) int {
	switch {
	case len(args) == 0 || args[0] == "help" || args[0] == "version" || isHelpFlag(args[0]):
		return runCheck([]string{"-h"}, stdout, stderr)
	case args[0] == "report" || args[0] == "diff" || args[0] == "repro" || args[0] == "explain":
		return run([]string{args[0], "-h"}, stdout, stdout)
	}
	for _, a := range suite.Analyzers() {
		if a.Name == args[0] {
			fmt.Fprintf(stdout, "%s: %s\n", a.Name, strings.TrimSpace(a.Doc))
			printFlags(stdout, analyzerFlags(), func(name string) bool { return strings.HasPrefix(name, a.Name+".") })
			return statusOK
		}
	}
	if _, ok := explain.Lookup(args[0]); ok {
		return runExplain(args, stdout, stderr)
	}
	return fail(stderr, fmt.Errorf(`no help on %q; see "concvet help" for commands and analyzers, and "concvet explain" for categories`, args[0]))
}

func isHelpFlag(arg string) bool { return arg == "-h" || arg == "-help" || arg == "--help" }

// printFlags lists the flags that keep selects, if there are any.
func printFlags(w io.Writer, flags *flag.FlagSet, keep func(name string) bool) {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	heading := "\nFlags:\n"
	flags.VisitAll(func(f *flag.Flag) {
		if !keep(f.Name) {
			return
		}
		argument, _ := flag.UnquoteUsage(f)
		usage := strings.Replace(f.Usage, "`"+argument+"`", strings.ToUpper(argument), 1)
		if argument == "int" {
			argument = "N"
		}
		if f.DefValue != "" && f.DefValue != "false" {
			usage += " (default " + f.DefValue + ")"
		}
		fmt.Fprintf(table, "%s  -%s %s\t%s\n", heading, f.Name, strings.ToUpper(argument), usage)
		heading = ""
	})
	table.Flush()
}

func printAnalyzers(w io.Writer) {
	fmt.Fprint(w, "\nAnalyzers (all run, unless some are chosen with -NAME or left out with -NAME=false):\n")
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	flags := analyzerFlags()
	for _, a := range suite.Analyzers() {
		fmt.Fprintf(table, "  -%s\t%s\n", a.Name, flags.Lookup(a.Name).Usage)
	}
	table.Flush()
	fmt.Fprint(w, "\n\"concvet help ANALYZER\" lists an analyzer's budgets and other flags.\n")
}

func runVersion(stdout io.Writer) int {
	fmt.Fprintf(stdout, "concvet %s (%s %s/%s)\n", version(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	if z3, err := smt.Version(); err == nil {
		fmt.Fprintf(stdout, "z3 %s\n", z3)
	} else {
		fmt.Fprintf(stdout, "z3 unavailable: %v\n", err)
	}
	return statusOK
}

// version returns the module version that the go command stamped on the binary.
func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return info.Main.Version
	}
	return "devel"
}
