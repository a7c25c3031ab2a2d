package gotest_test

import (
	"bytes"
	"flag"
	"fmt"
	"go/types"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/aymanbagabas/go-udiff"

	"github.com/concvet/concvet/internal/explore/script"
	"github.com/concvet/concvet/internal/report/gotest"
)

var update = flag.Bool("update", false, "rewrite the golden files")

var (
	intType   = types.Typ[types.Int]
	errorType = types.Universe.Lookup("error").Type()
)

// millTests has a test for each bug of testdata/mill. Its Finding is the comment on the line
// that the failure must name.
func millTests(b builder) []gotest.Test {
	duration := b.param("Turn", 0)
	newMill := func(replies ...*script.Reply) *script.Step {
		return keep(1, b.call("New", structOf(b.typ("Config"), map[string]*expr{
			"Grinder": thing(script.Stub, 1, b.typ("Grinder"), replies...),
			"Wait":    literal(duration, 5*time.Second),
		})))
	}
	mill := resultOf(newMill())
	ctx := thing(script.Context, 1, b.method(mill, "Order").Signature.Params().At(0).Type())
	turn := keep(1, b.call("Turn", literal(duration, time.Second)))

	sacks := keep(1, b.call("Sacks", of(script.List, types.NewSlice(intType), literal(intType, 1), literal(intType, 2))))
	sacks.Expr.TypeArgs = []types.Type{intType}
	sacks.Expr.Signature = instance(b.typ("Sacks"), intType).(*types.Signature)
	yield := resultOf(sacks).Type.Underlying().(*types.Signature).Params().At(0).Type()

	newLedger := keep(1, pointer(structOf(instance(b.typ("Ledger"), intType), nil)))
	ledger := resultOf(newLedger)
	each := thing(script.Stub, 1, types.NewSignatureType(nil, nil, nil, nil, nil, false))

	test := func(line, recv, fn, state string, s script.Script) gotest.Test {
		s.Places = append(s.Places, script.Place{Pkg: b.pkg.Path(), Recv: recv, Func: fn, State: state})
		return gotest.Test{Finding: line, Position: "mill.go:1", Category: "some-bug", Function: recv + "." + fn, Script: &s}
	}
	return []gotest.Test{
		test("shut", "", "Shut", "close of closed channel", script.Script{Ending: script.Panics, Steps: steps{
			settled(do(b.call("Shut", thing(script.Channel, 1, b.param("Shut", 0))))),
			do(b.call("Shut", thing(script.Channel, 1, b.param("Shut", 0)))),
		}}),
		test("", "", "Sift", "", script.Script{Ending: script.Spins, Steps: steps{
			settled(start(b.call("Sift", thing(script.Channel, 1, b.param("Sift", 0))))),
			{Action: script.Close, Target: 1},
		}}),
		test("order", "Mill", "Order", "chan send", script.Script{Steps: steps{
			newMill(&script.Reply{Method: "Grind", Gate: 1}),
			settled(start(b.method(mill, "Order", ctx))),
			{Action: script.Cancel, Target: 1, Settles: true},
		}}),
		test("weigh", "Mill", "Weigh", "sync.Mutex.Lock", script.Script{Timed: true, Steps: steps{
			newMill(),
			start(b.method(mill, "Rest")),
			{Action: script.Sleep, Duration: 6 * time.Second},
			start(b.method(mill, "Weigh")),
			{Action: script.Sleep, Duration: time.Second},
		}}),
		test("add", "Mill", "Add", "send on closed channel", script.Script{Ending: script.Panics, Steps: steps{
			newMill(),
			do(b.method(mill, "Close")),
			start(b.method(mill, "Add")),
		}}),
		test("turn", "", "Turn", "select", script.Script{Ending: script.Ticks, Timed: true, Steps: steps{
			turn, do(apply(resultOf(turn))),
		}}),
		test("sacks", "", "Sacks", "chan send", script.Script{Steps: steps{
			sacks, do(apply(resultOf(sacks), thing(script.Stub, 1, yield))),
		}}),
		test("read", "Ledger", "Read", "sync.RWMutex.RLock", script.Script{
			Racy:   true,
			Places: []script.Place{{Recv: "Ledger", Func: "Write", State: "sync.RWMutex.Lock"}},
			Steps: steps{
				newLedger,
				{Action: script.Go, Loops: true, Expr: b.method(ledger, "Write")},
				start(b.method(ledger, "Read", each)),
			},
		}),
		test("await", "", "Await", "select", script.Script{Steps: steps{
			start(b.call("Await", of(script.Zero, b.param("Await", 0)))),
		}}),
	}
}

func TestFailsUntilMended(t *testing.T) {
	t.Parallel()
	b := load(t, "testdata/mill")
	tests := millTests(b)
	dir, names := write(t, "mill", gotest.Package{Types: b.pkg, GoVersion: "1.25"}, tests)
	goCommand(t, dir, "test", "-c", "-o", "mill.exe")
	source, err := os.ReadFile("testdata/mill/mill.go")
	if err != nil {
		t.Fatal(err)
	}
	run := func(name, mended string) (string, error) {
		cmd := exec.Command(filepath.Join(dir, "mill.exe"), "-test.run=^"+name+"$", "-test.timeout=1m")
		cmd.Env = append(os.Environ(), "MENDED="+mended)
		out, err := cmd.CombinedOutput()
		return string(out), err
	}
	var wg sync.WaitGroup // the tests mostly sleep, so more of them can run than t.Parallel allows
	for i, test := range tests {
		wg.Go(func() {
			want := "mill.go:"
			if before, _, _ := strings.Cut(string(source), "// "+test.Finding+"\n"); test.Finding != "" {
				want += fmt.Sprint(strings.Count(before, "\n") + 1)
			}
			out, err := run(names[i], "")
			if _, shown := gotest.Shown(test.Script, out); err == nil || !shown || !strings.Contains(out, want) {
				t.Errorf("%s does not show the bug at %s:\n%s", names[i], want, out)
			}
		})
		wg.Go(func() {
			if out, err := run(names[i], "yes"); err != nil {
				t.Errorf("%s fails on mended code:\n%s", names[i], out)
			}
		})
	}
	wg.Wait()
}

func TestAwkwardPackage(t *testing.T) {
	t.Parallel()
	b := load(t, "testdata/awkward")
	options, stringType := b.param("tune", 0), types.Typ[types.String]
	part := builder{options.(*types.Named).Obj().Pkg()}
	server := thing(script.Result, 1, types.NewPointer(b.typ("server")))
	fails := []*expr{of(script.Failure, errorType)}
	take := func(values ...*expr) *expr { return b.call("take", of(script.List, b.param("take", 0), values...)) }
	loud := literal(b.typ("Level"), 2)
	loud.Object = b.object("Loud")
	channel := thing(script.Channel, 1, types.NewChan(types.RecvOnly, errorType))
	channel.Index = 2

	stubs := &script.Script{Racy: true, Timed: true, Steps: steps{
		keep(1, b.call("serve",
			thing(script.Stub, 1, b.typ("Handler"),
				&script.Reply{Call: b.method(server, "stop")},
				&script.Reply{Call: take(of(script.Argument, stringType)), Results: fails},
				&script.Reply{Gate: 1, Panics: true}),
			thing(script.Stub, 2, b.typ("store"),
				&script.Reply{Method: "load", Call: take(thing(script.Stub, 2, b.typ("store")))}))),
		do(b.method(server, "String")),
		{Action: script.Open, Target: 1},
	}}
	values := &script.Script{Env: []script.Setting{{Name: "MODE", Value: "x"}}, Touches: []string{"os.Remove"}, Steps: steps{
		do(b.call("tune",
			structOf(options, map[string]*expr{
				"Name":   literal(stringType, ""),
				"Spares": of(script.List, fieldType(options, "Spares"), pointer(structOf(options, nil))),
				"Sizes":  of(script.Map, fieldType(options, "Sizes"), literal(stringType, "a"), literal(types.Typ[types.Float64], 1)),
				"Conn":   thing(script.Connection, 1, fieldType(options, "Conn")),
				"Sealed": thing(script.Stub, 1, part.typ("Sealed")),
			}),
			literal(b.param("tune", 1), 1500*time.Millisecond),
			pointer(literal(intType, 3)),
			thing(script.Stub, 2, b.param("tune", 3)),
			thing(script.Stub, 3, b.param("tune", 4)))),
		do(take(loud, literal(b.typ("Level"), 1), of(script.Zero, server.Type), thing(script.Stub, 4, b.typ("Handler")), channel)),
		do(b.call("logf", literal(stringType, "a"), of(script.List, b.param("logf", 1), loud))),
		{Action: script.Send, Target: 1, Expr: fails[0]},
		{Action: script.Receive, Expr: channel, Loops: true, Settles: true},
		{Action: script.Close, Target: 1},
		{Action: script.HangUp, Target: 1},
	}}
	tests := []gotest.Test{{Script: stubs}, {Script: values},
		{Script: &script.Script{Gap: "os.Open at main.go:12 must fail", Steps: steps{do(take())}}},
		{Script: &script.Script{Steps: steps{do(part.call("Unlock", of(script.Zero, part.param("Unlock", 0))))}}},
	}
	for i := range tests {
		tests[i].Function, tests[i].Finding = "main", "a finding\nof two lines"
		tests[i].Script.Places = []script.Place{{Pkg: part.pkg.Path(), Func: "Unlock", State: "select"}}
	}
	dir, _ := write(t, "awkward", gotest.Package{Types: b.pkg, GoVersion: "1.20", Taken: []string{"stubStore", "TestMain2"}}, tests)
	goCommand(t, dir, "vet", ".")
}

// write compares the tests with their golden file, and puts them in a copy of the module.
func write(t *testing.T, module string, p gotest.Package, tests []gotest.Test) (dir string, names []string) {
	t.Helper()
	src, names, err := gotest.Source(p, tests)
	if err != nil {
		t.Fatal(err)
	}
	// The checksum and the helpers would make every change to those a change here.
	_, got, _ := strings.Cut(string(src), "\n\n")
	got, _, _ = strings.Cut(got, "\n// The rest of this file")
	golden := filepath.Join("testdata", module+".golden")
	if *update {
		if err := os.WriteFile(golden, []byte(got), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	if want, _ := os.ReadFile(golden); got != string(want) {
		t.Error(udiff.Unified(golden, "written", string(want), got))
	}
	dir = t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(filepath.Join("testdata", module))); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(dir, gotest.FileName), src, 0o666); err != nil {
		t.Fatal(err)
	}
	return dir, names
}

func goCommand(t *testing.T, dir string, args ...string) {
	t.Helper()
	cmd := exec.Command("go", args...)
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("go %s: %v\n%s", args[0], err, out)
	}
}

func source(t *testing.T, s *script.Script) []byte {
	t.Helper()
	src, _, err := gotest.Source(gotest.Package{Types: types.NewPackage("p", "p"), GoVersion: "1.26"}, []gotest.Test{{Script: s}})
	if err != nil {
		t.Fatal(err)
	}
	return src
}

func TestOnlyUsedHelpers(t *testing.T) {
	src := source(t, &script.Script{Places: []script.Place{{Func: "f", State: "select"}}})
	for _, unused := range []string{"synctest.", "rand.", "FailIfSpinning", "reproRounds", "go:build"} {
		if bytes.Contains(src, []byte(unused)) {
			t.Errorf("a plain test has %s", unused)
		}
	}
	if src := source(t, &script.Script{Gap: "no way"}); bytes.Contains(src, []byte("reproRound")) {
		t.Errorf("a test without steps has helpers:\n%s", src)
	}
}

func TestIsUnedited(t *testing.T) {
	src := string(source(t, &script.Script{Gap: "no way"}))
	for _, test := range []struct {
		name, src string
		want      bool
	}{
		{"as written", src, true},
		{"from Windows", "\uFEFF" + strings.ReplaceAll(src, "\n", "\r\n"), true},
		{"changed", strings.Replace(src, "t.Skip", "t.Log", 1), false},
		{"with a line before", "// Mine.\n" + src, false},
		{"with a line after", src + "// Mine.\n", false},
		{"with another first line", strings.Replace(src, "Written", "Kept", 1), false},
		{"empty", "", false},
	} {
		if got := gotest.IsUnedited([]byte(test.src)); got != test.want {
			t.Errorf("%s: got %v", test.name, got)
		}
	}
}

func TestShownIgnoresOtherCrashes(t *testing.T) {
	s := &script.Script{Ending: script.Panics, Places: []script.Place{{Func: "Shut", State: "close of closed channel"}}}
	for _, output := range []string{
		"panic: close of nil channel\n\ngoroutine 7 [running]:\np.Shut()\n\tp.go:3\n",
		"panic: close of closed channel\n\ngoroutine 7 [running]:\np.Shutter()\n\tp.go:9\n\ngoroutine 8 [select]:\np.Shut()\n",
	} {
		if line, ok := gotest.Shown(s, output); ok {
			t.Errorf("%q counts as the bug in:\n%s", line, output)
		}
	}
}
