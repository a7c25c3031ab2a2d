// Package vettool speaks the protocol of go vet -vettool.
//
// go vet starts the tool once for each package, dependencies included. The stock
// driver, unitchecker, type-checks every one of them from source, which for the
// standard library is most of a cold run and tells concvet nothing. So when vet
// asks for findings this package drives the analyzers itself: it reads types from
// the compiler's export data, and answers at once for a standard dependency. It
// supports package facts only. -fix is left to unitchecker; the flags are part of
// vet's cache key, so the fact files of the two drivers never meet.
//
// vet's cache does not tell a run for facts from a run for findings, so after
// "go vet ./c" a cached dependency would look clean in "go vet ./...". To prevent
// that, packages of the main module are always analysed in full. The exception is a
// package with test files of its own: vet takes its findings from the form that
// includes them, which is cached apart, and a full run would print each one twice.
//
// The concvet command passes three flags of its own through go vet:
//
//	-records    also emit the records of package report
//	-verdicts   give a verdict on each function that synchronises; needs -records
//	-roots=KEY  any text; it keeps the cache apart from runs that may have seen one of the
//	            targets as a mere dependency, and turns off the exception for tests
package vettool

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/unitchecker"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/unit"
)

// Invoked reports whether the arguments, less the program name, come from go vet.
func Invoked(args []string) bool {
	if len(args) == 0 {
		return false
	}
	last := args[len(args)-1]
	return strings.HasSuffix(last, ".cfg") || len(args) == 1 && (last == "-V=full" || last == "-flags")
}

// Main answers one call from go vet and exits.
func Main(analyzers ...*analysis.Analyzer) {
	if err := serve(os.Args[1:], analyzers); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

func serve(args []string, analyzers []*analysis.Analyzer) error {
	last := args[len(args)-1]
	switch last {
	case "-V=full":
		return printIdentity()
	case "-flags":
		addDriverFlags(flag.CommandLine)
		unitchecker.Main(analyzers...)
	}
	keyed := slices.ContainsFunc(args, func(arg string) bool { return strings.HasPrefix(arg, "-roots=") })
	cfg, err := readConfig(last, keyed)
	if err != nil {
		return err
	}
	unit.Driver.Role = roleOf(cfg)
	if asksForDeep(args) {
		for _, a := range analyzers {
			RaiseBudgets(&a.Flags)
		}
	}
	if !slices.Contains(args, "-json") || slices.Contains(args, "-fix") {
		addDriverFlags(flag.CommandLine)
		if err := writeConfig(last, cfg); err != nil {
			return err
		}
		unitchecker.Main(analyzers...)
	}
	enabled, err := parseFlags(args, analyzers)
	if err != nil {
		return err
	}
	return vetPackage(cfg, enabled)
}

// printIdentity gives the tool's part of vet's cache key. What can be proved depends
// on the solver, so that is part of it.
func printIdentity() error {
	path, err := os.Executable()
	if err != nil {
		return err
	}
	self, err := os.Open(path)
	if err != nil {
		return err
	}
	defer self.Close()
	sum := sha256.New()
	if _, err := io.Copy(sum, self); err != nil {
		return err
	}
	io.WriteString(sum, smt.Identity())
	_, err = fmt.Printf("concvet version devel buildID=%x\n", sum.Sum(nil))
	return err
}

// The help texts of the flags that go vet and the concvet command both take.
const (
	DeepUsage    = "raise every budget that no flag sets to ten times its default"
	ExcusesUsage = "also print each candidate for a finding that a rule silenced, and the rule"
)

func addDriverFlags(flags *flag.FlagSet) {
	flags.Bool("deep", false, DeepUsage)
	flags.BoolVar(&unit.Driver.Excuses, "excuses", false, ExcusesUsage)
	flags.BoolVar(&unit.Driver.Records, "records", false, "for the concvet command's own use")
	flags.BoolVar(&unit.Driver.Verdicts, "verdicts", false, "for the concvet command's own use")
	flags.String("roots", "", "for the concvet command's own use")
}

// parseFlags sets the flags and returns the analyzers to report from: those switched
// on, if there are any, or else all that are not switched off.
func parseFlags(args []string, analyzers []*analysis.Analyzer) ([]*analysis.Analyzer, error) {
	flags := flag.NewFlagSet("concvet", flag.ContinueOnError)
	addDriverFlags(flags)
	flags.Bool("json", true, "")
	flags.Bool("diff", false, "")
	flags.Int("c", -1, "")
	// go vet passes these on too, because unitchecker declares them. They have no effect.
	flags.String("tags", "", "")
	for _, name := range []string{"v", "all", "source"} {
		flags.Bool(name, false, "")
	}
	switches := map[string]*bool{}
	for _, a := range analyzers {
		switches[a.Name] = flags.Bool(a.Name, false, "")
		a.Flags.VisitAll(func(f *flag.Flag) { flags.Var(f.Value, a.Name+"."+f.Name, f.Usage) })
	}
	if err := flags.Parse(args); err != nil {
		return nil, err
	}
	given := map[string]bool{}
	flags.Visit(func(f *flag.Flag) { given[f.Name] = true })
	onlySome := slices.ContainsFunc(analyzers, func(a *analysis.Analyzer) bool { return *switches[a.Name] })
	return slices.DeleteFunc(slices.Clone(analyzers), func(a *analysis.Analyzer) bool {
		return !*switches[a.Name] && (onlySome || given[a.Name])
	}), nil
}
