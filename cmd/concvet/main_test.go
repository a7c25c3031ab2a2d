package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/concvet/concvet/internal/explain"
	"github.com/concvet/concvet/internal/report"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"concvet": main})
}

func TestScripts(t *testing.T) {
	cache, err := exec.Command("go", "env", "GOCACHE").Output()
	if err != nil {
		t.Fatal(err)
	}
	tool, err := exec.LookPath("concvet")
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Dir: "testdata/script",
		Setup: func(env *testscript.Env) error {
			env.Vars = append(env.Vars, "GOCACHE="+strings.TrimSpace(string(cache)), "GOPROXY=off", "GOPATH="+t.TempDir(), "CONCVET="+tool)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// status N ARGS... runs concvet and checks its exit status.
			"status": func(ts *testscript.TestScript, _ bool, args []string) {
				got := "exit status 0"
				if err := ts.Exec("concvet", args[1:]...); err != nil {
					got = err.Error()
				}
				if got != "exit status "+args[0] {
					ts.Fatalf("%s, want %s", got, args[0])
				}
			},
			// windows FILE gives a file a byte-order mark and CRLF line ends.
			"windows": func(ts *testscript.TestScript, _ bool, args []string) {
				text := "\uFEFF" + strings.ReplaceAll(ts.ReadFile(args[0]), "\n", "\r\n")
				ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(text), 0o666))
			},
		},
	})
}

// reportOn runs concvet report in a directory.
func reportOn(t *testing.T, dir, pattern string) (r report.Report) {
	var stderr strings.Builder
	cmd := exec.Command("concvet", "report", "-json", pattern)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err == nil {
		err = json.Unmarshal(out, &r)
	}
	if err != nil {
		t.Fatalf("%v\n%s", err, &stderr)
	}
	return r
}

// Each wrong example of docs/findings.md has one finding, of its category, and each right one has none.
func TestExplainedExamples(t *testing.T) {
	dir := t.TempDir()
	files := map[string]string{"go.mod": "module m\n\ngo 1.26.0\n"}
	for _, c := range explain.Categories() {
		for side, code := range map[string]string{"wrong": c.Wrong, "right": c.Right} {
			source := "package p\n"
			for _, pkg := range []string{"context", "runtime", "sync", "sync/atomic", "time"} {
				if regexp.MustCompile(`\b` + filepath.Base(pkg) + `\.[A-Z]`).MatchString(code) {
					source += fmt.Sprintf("import %q\n", pkg)
				}
			}
			files[filepath.Join(c.Name, side, "p.go")] = source + "\n" + code
		}
	}
	for name, content := range files {
		os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o777)
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	found := map[string][]string{}
	for _, f := range reportOn(t, dir, "./...").Findings {
		found[f.Package] = append(found[f.Package], f.Message)
	}
	for _, c := range explain.Categories() {
		if got := found["m/"+c.Name+"/wrong"]; len(got) != 1 || !strings.HasSuffix(got[0], "("+c.Name+")") {
			t.Errorf("the wrong example of %s gives %q", c.Name, got)
		}
		if got := found["m/"+c.Name+"/right"]; got != nil {
			t.Errorf("the right example of %s gives %q", c.Name, got)
		}
	}
}

func TestExamplesFolder(t *testing.T) {
	root := filepath.Join("..", "..")
	r := reportOn(t, root, "./examples/...")

	var got, want []string
	for _, f := range r.Findings {
		at := report.ParsePosition(f.Position)
		got = append(got, fmt.Sprintf("%s:%d %s", filepath.Base(at.File), at.Line, f.Category))
	}
	marker := regexp.MustCompile(`// finding: (\S+)`)
	files, _ := filepath.Glob(filepath.Join(root, "examples", "*", "*.go"))
	for _, file := range files {
		source, _ := os.ReadFile(file)
		for i, line := range strings.Split(string(source), "\n") {
			if m := marker.FindStringSubmatch(line); m != nil {
				want = append(want, fmt.Sprintf("%s:%d %s", filepath.Base(file), i+1, m[1]))
			}
		}
	}
	if len(want) == 0 || !slices.Equal(got, want) {
		t.Errorf("findings are %q, want %q", got, want)
	}

	var verdicts []string
	for _, f := range r.Functions {
		verdicts = append(verdicts, f.Name+" "+f.Class+" "+f.Repeats)
	}
	for _, c := range r.Claims {
		verdicts = append(verdicts, c.Name+" "+c.Status)
	}
	for _, want := range []string{
		"(*Stack).Push lock-free N-1", "(*Stack).Pop lock-free N-1", "(*Stack).Empty wait-free 0",
		"SumSquares proved", "SpinLock proved", "IDs checked",
	} {
		if !slices.Contains(verdicts, want) {
			t.Errorf("no verdict %q among %q", want, verdicts)
		}
	}
}
