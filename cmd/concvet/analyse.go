package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/concvet/concvet/internal/driver"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/text"
	"github.com/concvet/concvet/internal/suite"
)

// An invocation is a command that analyses packages, with the flags that all such
// commands have.
type invocation struct {
	stdout, stderr io.Writer

	command string // its name for concvet help
	usage   string
	flags   *flag.FlagSet
	tool    *flag.FlagSet // the flags that go on to the analyzers
	options driver.Options
	color   text.ColorMode
}

func newInvocation(command, usage string, options driver.Options, stdout, stderr io.Writer) *invocation {
	inv := &invocation{stdout: stdout, stderr: stderr, command: command, usage: usage, options: options, tool: analyzerFlags()}
	inv.flags = flag.NewFlagSet(command, flag.ContinueOnError)
	inv.flags.SetOutput(io.Discard)
	inv.flags.StringVar(&inv.options.Tags, "tags", "", "a comma-separated `list` of build tags")
	inv.flags.BoolVar(&inv.options.Tests, "test", options.Tests, "analyse test files too")
	inv.flags.Var(&inv.color, "color", "`when` to use colour: auto, always or never")
	inv.tool.VisitAll(func(f *flag.Flag) { inv.flags.Var(f.Value, f.Name, f.Usage) })
	return inv
}

// analyzerFlags returns the switches and flags of the analyzers, as go vet names them.
func analyzerFlags() *flag.FlagSet {
	flags := flag.NewFlagSet("analyzers", flag.ContinueOnError)
	for _, a := range suite.Analyzers() {
		summary, _, _ := strings.Cut(a.Doc, "\n")
		flags.Bool(a.Name, false, summary)
		a.Flags.VisitAll(func(f *flag.Flag) { flags.Var(f.Value, a.Name+"."+f.Name, f.Usage) })
	}
	return flags
}

// parse reads the arguments, in which flags may also follow packages. If the command
// should not go on, it returns false and the exit status.
func (inv *invocation) parse(args []string) (status int, ok bool) {
	for len(args) > 0 {
		if err := inv.flags.Parse(args); errors.Is(err, flag.ErrHelp) {
			io.WriteString(inv.stdout, inv.usage)
			printFlags(inv.stdout, inv.flags, func(name string) bool { return inv.tool.Lookup(name) == nil })
			printAnalyzers(inv.stdout)
			return statusOK, false
		} else if err != nil {
			return inv.misuse(err), false
		}
		if args = inv.flags.Args(); len(args) > 0 {
			inv.options.Patterns, args = append(inv.options.Patterns, args[0]), args[1:]
		}
	}
	if inv.options.Patterns == nil {
		inv.options.Patterns = []string{"."}
	}
	inv.flags.Visit(func(f *flag.Flag) {
		if inv.tool.Lookup(f.Name) != nil {
			inv.options.ToolFlags = append(inv.options.ToolFlags, fmt.Sprintf("-%s=%s", f.Name, f.Value))
		}
	})
	return statusOK, true
}

// misuse reports a mistake on the command line.
func (inv *invocation) misuse(err error) int {
	notef(inv.stderr, "%v; see %q", err, strings.TrimSpace("concvet help "+inv.command))
	return statusError
}

// analyse runs the analyzers. Like [driver.Run], it can return a report and an error.
func (inv *invocation) analyse() (*report.Report, error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	var warnings strings.Builder
	progress := text.StartProgress(inv.stderr)
	inv.options.Progress, inv.options.Warnings = progress.Update, &warnings
	r, err := driver.Run(ctx, inv.options)
	progress.Stop()
	io.WriteString(inv.stderr, warnings.String())
	return r, err
}

// textOptions says how to write text to standard output.
func (inv *invocation) textOptions() text.Options { return text.OptionsFor(inv.stdout, inv.color) }
