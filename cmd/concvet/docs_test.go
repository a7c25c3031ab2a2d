package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/explain"
)

var root = filepath.Join("..", "..")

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
	for _, f := range r.Functions {
		verdicts = append(verdicts, fmt.Sprint(f.Name, " ", f.Outcomes(), " ", f.Label()))
	}
	for _, want := range []string{
		"Fetch [bug: abandoned] starvation-free", "(*Store).Stats [bug: wait-cycle] blocking",
		"(*SpinLock).Lock [proved: mutex Lock Unlock] waits for Unlock", "SumSquares [proved: finiteblock] no endless wait",
		"(*Stack).Push [proved: lockfree, bound N-1] lock-free", "(*Stack).Pop [] lock-free",
		"(*Stack).Push lock-free N-1", "(*Stack).Pop lock-free N-1", "(*Stack).Empty wait-free 0",
		"SumSquares proved", "SpinLock proved", "IDs checked",
	} {
		if !slices.Contains(verdicts, want) {
			t.Errorf("no verdict %q among %q", want, verdicts)
		}
	}
}

func readPage(t *testing.T, name string) string {
	page, err := os.ReadFile(filepath.Join(root, name))
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

// The commands of examples/README.md run as they are written.
func TestExampleCommands(t *testing.T) {
	want := []struct {
		status int
		output string
	}{
		{statusFindings, "(wait-cycle)"},
		{statusOK, "lock-free  repeats: N-1"},
		{statusOK, "//verify:constraint held() * held() ==> false"},
		{statusFindings, "can now see the same value in two calls of Withdraw"},
		{statusOK, "wrote "},
	}
	page := filepath.Join(t.TempDir(), "report.html")
	commands := regexp.MustCompile("`go run ./cmd/concvet ([^`]*)`").FindAllStringSubmatch(readPage(t, "examples/README.md"), -1)
	if len(commands) != len(want) {
		t.Fatalf("found %d commands, want %d", len(commands), len(want))
	}
	for i, command := range commands {
		args := strings.Fields(command[1])
		if i := slices.Index(args, "report.html"); i >= 0 {
			args[i] = page
		}
		cmd := exec.Command("concvet", args...)
		cmd.Dir = root
		out, _ := cmd.CombinedOutput()
		if cmd.ProcessState.ExitCode() != want[i].status || !strings.Contains(string(out), want[i].output) {
			t.Errorf("%s: %v, want status %d and %q\n%s", command[1], cmd.ProcessState, want[i].status, want[i].output, out)
		}
	}
	html, _ := os.ReadFile(page)
	for _, want := range []string{`for {<span class="bound">repeats: N-1</span>`, `class="arc cycle"`} {
		if !strings.Contains(string(html), want) {
			t.Errorf("the page lacks %s", want)
		}
	}
}

// The manual lists each budget, and gives the true default wherever a table names one.
func TestDocumentedBudgets(t *testing.T) {
	flags := analyzerFlags()
	row := regexp.MustCompile("(?m)^\\| `-([a-z]+\\.[a-z-]+)` \\| ([0-9,]+) \\|")
	pages, _ := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	for _, page := range pages {
		name := "docs/" + filepath.Base(page)
		for _, m := range row.FindAllStringSubmatch(readPage(t, name), -1) {
			if f := flags.Lookup(m[1]); f == nil {
				t.Errorf("%s: there is no flag -%s", name, m[1])
			} else if f.DefValue != strings.ReplaceAll(m[2], ",", "") {
				t.Errorf("%s: the default of -%s is %s, not %s", name, m[1], f.DefValue, m[2])
			}
		}
	}
	manual := readPage(t, "docs/command-line.md")
	flags.VisitAll(func(f *flag.Flag) {
		if f.DefValue != "false" && !strings.Contains(manual, "| `-"+f.Name+"` |") {
			t.Errorf("docs/command-line.md does not list -%s, whose default is %s", f.Name, f.DefValue)
		}
	})
}
