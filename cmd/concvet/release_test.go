package main

import (
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"

	"github.com/concvet/concvet/internal/report"
)

// The surface of a release is what its users can depend on, as a list of statements. It
// is observed from outside, so that it can be recorded from any checkout.
const surfaceFile = "testdata/release/surface.txt"

var record = flag.String("record", "", "add the surface of the release that is checked out in `dir` to "+surfaceFile)

// Every statement that was true of a release is still true. New ones do no harm.
func TestReleasedSurface(t *testing.T) {
	released := strings.Split(strings.TrimSpace(readPage(t, "cmd/concvet/"+surfaceFile)), "\n")
	if *record != "" {
		recordSurface(t, released)
		return
	}
	for _, problem := range breaches(released, observe(t, "concvet", root)) {
		t.Error(problem)
	}
}

func recordSurface(t *testing.T, older []string) {
	tool := filepath.Join(t.TempDir(), "concvet.exe")
	if out, err := exec.Command("go", "build", "-C", *record, "-o", tool, "./cmd/concvet").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	s := observe(t, tool, *record)
	for _, line := range older {
		s.add("%s", line)
	}
	text := strings.TrimSpace(strings.Join(slices.Sorted(maps.Keys(s)), "\n")) + "\n"
	if err := os.WriteFile(surfaceFile, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
}

// A baseline that the first release wrote still hides all that it did. Never edit that file.
func TestReleasedBaseline(t *testing.T) {
	c := command{t, "concvet", sampleModule(t)}
	stored := readPage(t, "cmd/concvet/testdata/release/baseline.json")
	if err := os.WriteFile(filepath.Join(c.dir, "baseline.json"), []byte(stored), 0o666); err != nil {
		t.Fatal(err)
	}
	want := fmt.Sprintf("concvet: the baseline hides %d findings\n", strings.Count(stored, `"category"`))
	if stdout, stderr, status := c.run("-baseline baseline.json ./findings/..."); status != 0 || stderr != want {
		t.Errorf("exit status %d, want 0 and %q\n%s%s", status, want, stdout, stderr)
	}
}

// A surface is a set of statements.
type surface map[string]bool

func (s surface) add(format string, args ...any) { s[fmt.Sprintf(format, args...)] = true }

// breaches lists the released statements that no longer hold, and the released JSON
// fields that now have a further type.
func breaches(released []string, now surface) (problems []string) {
	typed := map[string]bool{}
	for _, line := range released {
		if !now[line] {
			problems = append(problems, "removed or changed: "+line)
		}
		if field, _, ok := strings.Cut(line, hasType); ok {
			typed[field] = true
		}
	}
	for _, line := range slices.Sorted(maps.Keys(now)) {
		if field, _, ok := strings.Cut(line, hasType); ok && typed[field] && !slices.Contains(released, line) {
			problems = append(problems, "a new type: "+line)
		}
	}
	return problems
}

func TestBreaches(t *testing.T) {
	surfaceOf := func(text string) surface {
		s := surface{}
		s.addJSON(t, "f", text)
		return s
	}
	released := slices.Collect(maps.Keys(surfaceOf(`{"list": [{"n": 1, "status": "proved"}, {"n": 2}]}`)))
	for text, breaks := range map[string]bool{
		`{"list": [{"n": 3, "status": "proved"}]}`:                        false,
		`{"list": [{"n": 3, "status": "proved", "new": 1}], "other": []}`: false,
		`{"list": [{"m": 3, "status": "proved"}]}`:                        true,
		`{"list": [{"n": 3, "status": "proven"}]}`:                        true,
		`{"list": [{"n": 3, "status": "proved"}, {}]}`:                    true,
		`{"list": [{"n": 3, "status": "proved"}, {"n": null}]}`:           true,
	} {
		if problems := breaches(released, surfaceOf(text)); breaks != (problems != nil) {
			t.Errorf("%s: problems %q", text, problems)
		}
	}
}

// observe returns the surface of a build of concvet, and of its source in dir.
func observe(t *testing.T, tool, dir string) surface {
	s, c := surface{}, command{t, tool, sampleModule(t)}
	s.addAPI(t, dir)
	s.addFlags(c)
	s.addDirectives(c)
	for _, run := range runs {
		stdout, _, status := c.run(run.args)
		s.add("exit status %d: concvet %s", status, run.args)
		if run.format != "" {
			s.addJSON(t, run.format, stdout)
		}
	}
	return s
}

// runs are the command lines whose exit status, and JSON if they print any, is recorded.
var runs = []struct{ args, format string }{
	{"-json ./findings/... ./verdicts -lockfree.steps=1", "findings"},
	{"-sarif ./findings/... ./verdicts -lockfree.steps=1", "sarif"},
	{"report -json ./findings/... ./verdicts", "report"},
	{"report -json ./findings/class -lockfree.steps=1", "report over budget"},
	{"diff -json before after", "diff added"},
	{"diff -json after before", "diff removed"},
	{"diff -json -steps 10 before after", "diff incomplete"},
	{args: ""},
	{args: "./verdicts"},
	{args: "./findings/fix"},
	{args: "./broken"},
	{args: "-json ./broken"},
	{args: "-nosuch ./verdicts"},
	{args: "-diff ./findings/fix"},
	{args: "-write-baseline known.json ./findings/fix"},
	{args: "-baseline known.json ./findings/fix"},
	{args: "-baseline nosuch.json ./findings/fix"},
	{args: "-fix ./findings/fix"},
	{args: "report ./findings/class"},
	{args: "report ./broken"},
	{args: "diff before before"},
	{args: "diff before after"},
	{args: "diff"},
	{args: "repro ./verdicts"},
	{args: "repro ./findings/bad-unlock"},
	{args: "repro -run ./findings/bad-unlock"},
	{args: "repro ./broken"},
	{args: "explain"},
	{args: "explain lock-leak"},
	{args: "explain nosuch"},
	{args: "help"},
	{args: "help nosuch"},
	{args: "version"},
}

func sampleModule(t *testing.T) string {
	files, err := txtar.FS(txtar.Parse([]byte(readPage(t, "cmd/concvet/testdata/release/module.txtar"))))
	dir := t.TempDir()
	if err == nil {
		err = os.CopyFS(dir, files)
	}
	if err != nil {
		t.Fatal(err)
	}
	return dir
}

// A command runs a build of concvet in the sample module.
type command struct {
	t         *testing.T
	tool, dir string
}

func (c command) run(args string) (stdout, stderr string, status int) {
	var out, notes strings.Builder
	cmd := exec.Command(c.tool, strings.Fields(args)...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = c.dir, &out, &notes
	if err := cmd.Run(); cmd.ProcessState == nil {
		c.t.Fatal(err)
	}
	return out.String(), notes.String(), cmd.ProcessState.ExitCode()
}

func (c command) decode(args string, into any) {
	stdout, stderr, _ := c.run(args)
	if err := json.Unmarshal([]byte(stdout), into); err != nil {
		c.t.Fatalf("concvet %s: %v\n%s", args, err, stderr)
	}
}

var (
	flagLine = regexp.MustCompile(`(?m)^  (-\S+)( [A-Z]+)?  .*?( \(default .*\))?$`)
	budget   = regexp.MustCompile(`steps$|rlimit$`)
)

// addFlags records each flag, whether it takes a value, and its default unless it is a budget.
func (s surface) addFlags(c command) {
	for _, topic := range []string{"", "report", "diff", "repro", "finiteblock", "lockfree", "boundedprogress", "views", "linearizable"} {
		help, _, _ := c.run("help " + topic)
		for _, m := range flagLine.FindAllStringSubmatch(help, -1) {
			name, argument, value := m[1], m[2], m[3]
			if argument != "" {
				argument = " VALUE"
			}
			if budget.MatchString(name) {
				value = ""
			}
			s.add("flag of %s: %s%s%s", cmp.Or(topic, "concvet"), name, argument, value)
		}
	}
	var forVet []struct {
		Name string
		Bool bool
	}
	c.decode("-flags", &forVet)
	for _, f := range forVet {
		// The others are the driver's, or for the command's own use.
		if analyzer, _, _ := strings.Cut(f.Name, "."); s["flag of concvet: -"+analyzer] {
			s.add("flag of go vet: -%s, a switch: %t", f.Name, f.Bool)
		}
	}
}

// addDirectives records the sample directives that are accepted.
func (s surface) addDirectives(c command) {
	var r report.Report
	c.decode("-json -directives ./directives", &r)
	rejected := map[int]bool{}
	for _, f := range r.Findings {
		rejected[report.ParsePosition(f.Position).Line] = true
	}
	source, err := os.ReadFile(filepath.Join(c.dir, "directives", "p.go"))
	if err != nil {
		c.t.Fatal(err)
	}
	for i, line := range strings.Split(string(source), "\n") {
		if strings.Contains(line, "verify:") && !rejected[i+1] {
			s.add("directive on line %d: %s", i+1, strings.TrimSpace(line))
		}
	}
}

const hasType = " has the type "

// enumerated matches the JSON fields whose values programs compare.
var enumerated = regexp.MustCompile(`\.(analyzer|category|cause|class|guarantees\[\]|status|kind|side|level|ruleId|rules\[\]\.id|columnKind|uriBaseId)$|^\.version$`)

// addJSON records the type of each field, whether it is always there, and the values of the enumerated ones.
func (s surface) addJSON(t *testing.T, format, text string) {
	var document any
	if err := json.Unmarshal([]byte(text), &document); err != nil {
		t.Fatalf("%s: %v", format, err)
	}
	seen, objects, owner := map[string]int{}, map[string]int{}, map[string]string{}
	var walk func(path string, value any)
	walk = func(path string, value any) {
		s.add("JSON of %s: %s%s%s", format, cmp.Or(path, "."), hasType, jsonType(value))
		switch value := value.(type) {
		case map[string]any:
			objects[path]++
			for name, field := range value {
				seen[path+"."+name]++
				owner[path+"."+name] = path
				walk(path+"."+name, field)
			}
		case []any:
			for _, element := range value {
				walk(path+"[]", element)
			}
		default:
			if enumerated.MatchString(path) {
				s.add("JSON of %s: %s can be %v", format, path, value)
			}
		}
	}
	walk("", document)
	for path, n := range seen {
		if n == objects[owner[path]] && !optional.MatchString(path) {
			s.add("JSON of %s: %s is always there", format, path)
		}
	}
}

// optional matches the fields that are documented as optional, though a sample may have them throughout.
var optional = regexp.MustCompile(`\.(goroutine|evidence|fix|gaps|codeFlows|fixes|logicalLocations|threadFlows\[\]\.id)$`)

func jsonType(value any) string {
	switch value.(type) {
	case map[string]any:
		return "object"
	case []any:
		return "array"
	case float64:
		return "number"
	case nil:
		return "null"
	}
	return fmt.Sprintf("%T", value)
}
