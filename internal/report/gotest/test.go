package gotest

import (
	"cmp"
	"fmt"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/concvet/concvet/internal/explore/script"
)

// A writer spells one test.
type writer struct {
	*file
	script *script.Script
	index  int    // of the test, for the hooks
	t, r   string // the variables of the test and of its round

	names    map[string]bool // the variables so far
	err      variable
	lines    []string // the steps so far
	starting []string // the functions of the goroutines that are about to be started
	things   map[key]*thing
	results  map[result]*variable
	gates    map[int]*gate
	params   []string // of the stub whose reply is being spelled
}

// test spells a test, with its comment.
func (f *file) test(index int, name string, test Test) (source string) {
	stubs, called := len(f.stubs), maps.Clone(f.called)
	defer func() {
		switch reason := recover().(type) {
		case nil:
		case unspellable:
			f.stubs, f.called = f.stubs[:stubs], called
			test.Script = &script.Script{Gap: cmp.Or(test.Script.Gap, string(reason))}
			source = f.test(index, name, test)
		default:
			panic(reason)
		}
	}()
	w := &writer{file: f, script: test.Script, index: index, names: map[string]bool{}, gates: map[int]*gate{}}
	w.t, w.r = w.local("t", "tt"), w.local("r", "round")
	w.err.candidates = []string{"err"}
	w.survey()
	return fmt.Sprintf("\n%sfunc %s(%s *%s.T) {\n%s}\n", doc(name, test), name, w.t, f.std("testing"), w.body())
}

func doc(name string, test Test) string {
	verb := " fails"
	if test.Script.Gap != "" {
		verb = " is meant to fail"
	}
	text := comment(name+verb+" while this finding of concvet holds:") + "//\n" +
		comment(strings.TrimPrefix(test.Position+": "+test.Finding, ": "))
	if names := test.Script.Unexported; len(names) > 0 {
		text += "//\n" + comment("It uses "+strings.Join(names, ", ")+" directly. Check that the package can do the same.")
	}
	if touches := test.Script.Touches; len(touches) > 0 {
		text += "//\n" + comment("It runs in a temporary directory, since it gets to call "+
			strings.Join(touches, ", ")+" with made-up arguments.")
	}
	return text
}

// local returns a name for a new variable: the first of the candidates that is free, if any is.
func (w *writer) local(candidates ...string) string {
	isTaken := func(name string) bool {
		return w.names[name] || w.topLevel[name] || token.IsKeyword(name) || types.Universe.Lookup(name) != nil
	}
	candidates = slices.DeleteFunc(slices.Clone(candidates), func(name string) bool { return name == "" || name == "_" })
	// A second variable of one kind reads better with a number than with another name.
	i := slices.IndexFunc(candidates, func(name string) bool { return w.names[name] && len(name) > 1 || !isTaken(name) })
	name := numbered(candidates[max(i, 0)], isTaken)
	w.names[name], w.locals[name] = true, true
	return name
}

// round spells a method of the round.
func (w *writer) round(method string) string {
	w.called[method] = true
	return w.r + "." + method
}

func (w *writer) body() string {
	s := w.script
	var text string
	if s.Gap != "" {
		text = "// TODO: arrange what concvet could not, and remove this Skip.\n" +
			fmt.Sprintf("%s.Skip(%q)\n", w.t, "cannot be arranged: "+s.Gap)
		if len(s.Steps) == 0 {
			return text
		}
		text += "\n"
	}
	text += w.environment()
	run := w.run() + w.verdict()
	if s.Racy {
		return text + fmt.Sprintf("for %s := range %s(%s) {\n%s}\n", w.r, w.helperName("reproRounds"), w.t, run)
	}
	return text + fmt.Sprintf("%s := %s(%s)\n%s", w.r, w.helperName("reproOnce"), w.t, run)
}

func (w *writer) environment() (text string) {
	for _, setting := range w.script.Env {
		text += fmt.Sprintf("%s.Setenv(%q, %q)\n", w.t, setting.Name, setting.Value)
	}
	if w.isTimed() && w.isOlderThan("go1.23") {
		text += w.t + `.Setenv("GODEBUG", "asynctimerchan=0") // synctest needs the timers of Go 1.23` + "\n"
	}
	if len(w.script.Touches) > 0 {
		text += fmt.Sprintf("%s.Chdir(%[1]s.TempDir())\n", w.t)
	}
	return text
}

func (w *writer) isTimed() bool {
	sleeps := func(step *script.Step) bool { return step.Action == script.Sleep }
	return w.script.Timed || w.script.Ending == script.Ticks || slices.ContainsFunc(w.script.Steps, sleeps)
}

// jitters reports whether the test varies its timing at random.
func (w *writer) jitters() bool { return w.script.Racy && w.Hooks == "" }

// run spells the statement that makes the steps.
func (w *writer) run() string {
	steps, patience := w.script.Steps, w.script.Patience
	// The fake clock stops when a goroutine waits for a mutex, which may well be the bug. A
	// sleep that is a step would then never end, and the round would not count.
	for w.Hooks == "" && len(steps) > 0 && steps[len(steps)-1].Action == script.Sleep && w.opensAllGates() {
		patience += steps[len(steps)-1].Duration
		steps = steps[:len(steps)-1]
	}
	w.steps(steps)
	body := "func() {\n" + strings.Join(w.lines, "\n") + "\n}"
	if !w.isTimed() {
		return fmt.Sprintf("%s(%s)\n", w.round("Run"), body)
	}
	// Mended code may have a timeout that the script knows nothing of.
	patience = (max(patience, time.Minute) + time.Minute - 1).Truncate(time.Minute)
	return fmt.Sprintf("%s(%s, %s)\n", w.round("RunOnFakeClock"), w.duration(patience), body)
}

// verdict spells the statements that fail the test.
func (w *writer) verdict() (text string) {
	var places []string
	for _, p := range w.script.Places {
		places = append(places, w.place(p))
	}
	method := map[script.Ending]string{script.Panics: "FailIfPanicked", script.Spins: "FailIfSpinning"}[w.script.Ending]
	switch {
	case method != "":
		for _, place := range places {
			text += fmt.Sprintf("%s(%s)\n", w.round(method), place)
		}
	case len(places) == 1:
		text = fmt.Sprintf("%s(%s)\n", w.round("FailIfStuck"), places[0])
	case len(places) > 1:
		text = fmt.Sprintf("%s(\n%s,\n)\n", w.round("FailIfStuck"), strings.Join(places, ",\n"))
	}
	return text
}

func (w *writer) place(p script.Place) string {
	var fields []string
	if p.Pkg != "" && p.Pkg != w.Types.Path() {
		fields = append(fields, fmt.Sprintf("pkg: %q", p.Pkg))
	}
	fields = append(fields, fmt.Sprintf("fn: %q", strings.TrimPrefix(p.Recv+"."+cmp.Or(p.Func, "init"), ".")))
	if w.script.Ending != script.Spins {
		fields = append(fields, fmt.Sprintf("state: %q", p.State))
	}
	return w.helperName("reproPlace") + "{" + strings.Join(fields, ", ") + "}"
}
