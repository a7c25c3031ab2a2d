package force

import (
	"context"
	"go/scanner"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/concvet/concvet/internal/drive/load"
	"github.com/concvet/concvet/internal/explore/script"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/report/gotest"
)

// A fixture is testdata/narrow.
type fixture struct {
	*load.Package
	marks map[string]model.Pos
}

func loadFixture(t *testing.T) fixture {
	dir, err := filepath.Abs("testdata/narrow")
	if err != nil {
		t.Fatal(err)
	}
	t.Chdir(dir)
	loaded, err := load.Units(t.Context(), dir, load.Options{}, []string{"narrow"})
	if err != nil {
		t.Fatal(err)
	}
	f := fixture{loaded["narrow"], map[string]model.Pos{}}
	for _, name := range []string{filepath.Join(dir, "narrow.go"), filepath.Join(dir, "inner", "inner.go")} {
		text, _ := os.ReadFile(name) // it has just been loaded
		file := token.NewFileSet().AddFile(name, -1, len(text))
		var s scanner.Scanner
		s.Init(file, text, nil, scanner.ScanComments)
		var previous token.Position
		for pos, tok, literal := s.Scan(); tok != token.EOF; pos, tok, literal = s.Scan() {
			if tok == token.COMMENT {
				f.marks[strings.Trim(literal, "/*")] = model.Pos{File: name, Line: int32(previous.Line), Col: int32(previous.Column)}
			}
			previous = file.Position(pos)
		}
	}
	return f
}

func (f fixture) step(action script.Action, name string) *script.Step {
	fn := f.Types.Scope().Lookup(name).(*types.Func)
	return &script.Step{Action: action, Expr: &script.Expr{Kind: script.Function, Object: fn, Signature: fn.Signature()}}
}

func (f fixture) start(names ...string) (steps []*script.Step) {
	for _, name := range names {
		steps = append(steps, f.step(script.Go, name))
	}
	return steps
}

func (f fixture) turn(g int, mark string) script.Turn { return f.choice(g, mark, "") }

func (f fixture) choice(g int, mark, taken string) script.Turn {
	return script.Turn{G: g, Stack: []model.Pos{f.marks[mark]}, Case: f.marks[taken]}
}

func (f fixture) place(mark, fn, state string) script.Place {
	return script.Place{Pos: f.marks[mark], Pkg: "narrow", Func: fn, State: state}
}

// The scripts are written out, so that this tests the gates and not the search.
func TestRun(t *testing.T) {
	f := loadFixture(t)
	type turns = []script.Turn
	type places = []script.Place

	guesses := turns{{}}
	for i := range 20 {
		guesses = append(guesses, f.turn(1, "round"), f.choice(1, "guess", []string{"even", "odd"}[i%2]))
	}
	inner := f.place("inner", "With", "sync.Mutex.Lock")
	inner.Pkg = "narrow/inner"
	cycle := places{inner, f.place("touch", "touch", "sync.Mutex.Lock")}
	woken, meeting, poll := f.turn(1, "sleep"), f.turn(1, "offer"), f.choice(2, "try", "got")
	woken.Queued, meeting.Partner = true, &poll
	const closesTwice = "close of closed channel"

	cases := []struct {
		name   string
		script script.Script
		want   string
	}{
		{"a cycle through two packages", script.Script{
			Steps: f.start("Inwards", "Outwards"), Places: cycle,
			Schedule: turns{{}, {Step: 1}, f.turn(2, "inner"), f.turn(1, "inwards")},
			Pending:  turns{f.turn(1, "inner"), f.turn(2, "touch")},
		}, "confirmed: a goroutine is stuck at inner.go:8"},
		{"the cases of a select in a range", script.Script{
			Steps: f.start("Guess"), Schedule: guesses, Ending: script.Panics, Places: places{f.place("", "Guess", closesTwice)},
		}, "confirmed: a goroutine panics at narrow.go:"},
		{"a Wait that is overtaken", script.Script{
			Steps: f.start("Take", "Put", "Take"), Ending: script.Panics, Places: places{f.place("", "Take", "out of range")},
			Schedule: turns{
				{}, f.turn(1, "take"), f.turn(1, "sleep"), {Step: 1}, f.turn(2, "put"), f.turn(2, "signal"), woken,
				{Step: 2}, f.turn(3, "take"), f.turn(1, "sleep"),
			},
		}, "confirmed: a goroutine panics at narrow.go:"},
		{"a send that waits for a poll", script.Script{
			Steps: f.start("Offer", "Poll"), Ending: script.Panics, Places: places{f.place("again", "Poll", closesTwice)},
			Schedule: turns{{}, {Step: 1}, meeting, f.turn(2, "again")},
		}, "confirmed: a goroutine panics at narrow.go:"},
		{"a timer and deferred calls", script.Script{
			Timed:  true,
			Steps:  []*script.Step{f.step(script.Call, "Start"), {Action: script.Sleep, Duration: 2 * time.Minute}, f.step(script.Go, "Stop")},
			Places: places{f.place("touch", "touch", "sync.Mutex.Lock"), f.place("stopped", "Stop", "chan receive")},
			Schedule: turns{
				{}, {Step: 1}, f.choice(2, "pulse", "tick"), f.turn(2, "touch"), f.choice(2, "pulse", "tick"),
				{Step: 2}, f.turn(3, "stop"), f.turn(3, "close"),
			},
			Pending: turns{f.turn(2, "touch"), f.turn(3, "stopped")},
		}, "confirmed: a goroutine is stuck at narrow.go:14"},

		// A wrong schedule must not make correct code look wrong.
		{"a case that is never ready", script.Script{
			Steps: f.start("Sound"), Places: places{f.place("wait", "Sound", "select")},
			Schedule: turns{{}, f.choice(1, "wait", "wait never")},
		}, "not confirmed: on the schedule, the test passed; left to itself, the test passed"},
		{"a default that is not due", script.Script{
			Steps: f.start("Sound"), Ending: script.Panics, Places: places{f.place("", "Sound", closesTwice)},
			Schedule: turns{{}, f.choice(1, "poll", "poll never")},
		}, "not confirmed: on the schedule, the test passed"},
		{"a turn that never comes", script.Script{
			Steps: f.start("Outwards"), Places: places{inner},
			Schedule: turns{{}, f.turn(2, "put")}, Pending: turns{f.turn(1, "inner")},
		}, "not confirmed: the run left the schedule at turn 2 of 2, where goroutine 2 did not get to narrow.go:"},
		{"a gap", script.Script{Gap: "os.Open must fail"}, "cannot be arranged: os.Open must fail"},
	}
	var tests []gotest.Test
	for _, c := range cases {
		tests = append(tests, gotest.Test{Finding: c.name, Script: &c.script})
	}
	temp := t.TempDir()
	t.Setenv("TMPDIR", temp)
	runner, err := NewRunner(f.Package, "", gotest.Package{Types: f.Types, GoVersion: f.GoVersion}, tests)
	if err != nil {
		t.Fatal(err)
	}
	for i, c := range cases {
		if got, err := runner.Run(t.Context(), i); err != nil || !strings.HasPrefix(got.String(), c.want) {
			t.Errorf("%s: %v, error %v; want %s", c.name, got, err, c.want)
		}
	}

	interrupted, cancel := context.WithCancel(t.Context())
	cancel()
	if got, err := runner.Run(interrupted, 0); err == nil {
		t.Errorf("an interrupted run gives %v", got)
	}
	if err := runner.Close(); err != nil {
		t.Error(err)
	}
	if left, _ := os.ReadDir(temp); len(left) > 0 {
		t.Errorf("%v are left behind", left)
	}
}

func TestAfterOpening(t *testing.T) {
	const verdict = "a goroutine is stuck at p.go:1\n"
	if taken, rest := afterOpening(verdict); taken != -1 || rest != "" {
		t.Errorf("with closed gates: %d, %q", taken, rest)
	}
	if taken, rest := afterOpening(verdict + "\nconcvet: the gates are open after turn 3\nFAIL"); taken != 3 || rest != "FAIL" {
		t.Errorf("with gates that open late: %d, %q", taken, rest)
	}
}
