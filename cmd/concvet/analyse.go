package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"github.com/concvet/concvet/internal/drive/driver"
	"github.com/concvet/concvet/internal/drive/suite"
	"github.com/concvet/concvet/internal/drive/vettool"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/text"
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
	inv.flags.StringVar(&inv.options.Tags, "tags", "", "build tags, as a `LIST` with commas")
	inv.flags.BoolVar(&inv.options.Tests, "test", options.Tests, "analyse test files too")
	inv.flags.BoolVar(&inv.options.Deep, "deep", false, vettool.DeepUsage)
	inv.tool.VisitAll(func(f *flag.Flag) { inv.flags.Var(f.Value, f.Name, f.Usage) })
	return inv
}

// addTextFlags adds the flags of the commands that print findings in full.
func (inv *invocation) addTextFlags() {
	inv.flags.BoolVar(&inv.options.Excuses, "excuses", false, vettool.ExcusesUsage)
	inv.flags.Var(&inv.color, "color", "`WHEN` to use colour: auto, always or never")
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
	var err error
	inv.flags.Visit(func(f *flag.Flag) {
		if inv.tool.Lookup(f.Name) == nil {
			return
		}
		inv.options.ToolFlags = append(inv.options.ToolFlags, fmt.Sprintf("-%s=%s", f.Name, f.Value))
		// A budget of 0 reads as "no limit", but would end every search at once.
		if n, notNumber := strconv.Atoi(f.Value.String()); notNumber == nil && n < 1 {
			err = fmt.Errorf("-%s must be at least 1", f.Name)
		}
	})
	if err != nil {
		return inv.misuse(err), false
	}
	return statusOK, true
}

// outputFile returns the setter of a flag that names a file to write. Where the name is
// forgotten, the flag takes the next argument, and must not overwrite a source file.
func outputFile(name *string) func(string) error {
	return func(arg string) error {
		if info, err := os.Stat(arg); err == nil && info.IsDir() ||
			arg == "" || strings.HasPrefix(arg, "-") || strings.HasSuffix(arg, "...") || strings.HasSuffix(arg, ".go") {
			return errors.New("want the name of a file to write")
		}
		if _, err := os.Stat(filepath.Dir(arg)); err != nil {
			return fmt.Errorf("no directory %s", filepath.Dir(arg))
		}
		*name = arg
		return nil
	}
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
	if failure, ok := errors.AsType[*driver.GoError](err); ok {
		failure.Output += inv.hint(failure.Output)
	}
	return r, err
}

// untilInterrupted returns the context of a command that has temporary copies to remove. A closed
// pipe ends it too, or "concvet diff | head" would leave them behind.
func untilInterrupted() (context.Context, context.CancelFunc) {
	return signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
}

// hint explains the go command's complaint about a word that was not meant as an import path.
func (inv *invocation) hint(complaint string) string {
	for _, word := range inv.options.Patterns {
		if !strings.Contains(complaint, "package "+word+" is not in std") {
			continue
		}
		if info, err := os.Stat(word); err == nil && info.IsDir() {
			return fmt.Sprintf("concvet: for the directory, write ./%s", word)
		}
		if !strings.Contains(word, "/") {
			return fmt.Sprintf(`concvet: if %s is meant as a command, see "concvet help"; the command comes before its flags`, word)
		}
	}
	return ""
}

// textOptions says how to write text to standard output.
func (inv *invocation) textOptions() text.Options { return text.OptionsFor(inv.stdout, inv.color) }
