package excuse_test

import (
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/analyzers/finiteblock"
	"github.com/concvet/concvet/analyzers/lockfree"
	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/tests/modeltest"
	"github.com/concvet/concvet/internal/unit"
)

// A mark is a rule at a line of a fixture.
type mark struct {
	rule string
	line int
}

// fixtures returns the source of each fixture by its file name.
func fixtures(t *testing.T) map[string]string {
	names, _ := filepath.Glob(filepath.Join("testdata", "*.go"))
	sources := map[string]string{}
	for _, name := range names {
		data, err := os.ReadFile(name)
		if err != nil {
			t.Fatal(err)
		}
		sources[filepath.Base(name)] = string(data)
	}
	return sources
}

func marks(src string) (found []mark) {
	for i, line := range strings.Split(src, "\n") {
		if _, rules, ok := strings.Cut(line, "// excused: "); ok {
			for rule := range strings.SplitSeq(rules, ",") {
				found = append(found, mark{strings.TrimSpace(rule), i + 1})
			}
		}
	}
	return found
}

func TestEveryRowHasAFixture(t *testing.T) {
	marked := map[string]bool{}
	for _, src := range fixtures(t) {
		for _, m := range marks(src) {
			marked[m.rule] = true
		}
	}
	wellNamed := regexp.MustCompile(`^[a-z]+(-[a-z]+)*$`)
	seen := map[string]bool{}
	for _, r := range excuse.Rules() {
		switch {
		case seen[r.Name]:
			t.Errorf("two rows are named %s", r.Name)
		case !wellNamed.MatchString(r.Name) || r.Reason == "":
			t.Errorf("%q needs a name of lower-case words with hyphens, and a reason", r.Name)
		case !marked[r.Name]:
			t.Errorf("no line in testdata is marked with %s", r.Name)
		}
		seen[r.Name] = true
	}
}

func TestRulesFireOnTheirFixtures(t *testing.T) {
	unit.Driver.Records, unit.Driver.Excuses = true, true
	defer func() { unit.Driver.Records, unit.Driver.Excuses = false, false }()
	for name, src := range fixtures(t) {
		t.Run(name, func(t *testing.T) {
			noted, reported := analyse(t, name)
			for _, m := range marks(src) {
				if !noted[m] {
					t.Errorf("%s:%d: %s did not fire; these did: %v", name, m.line, m.rule, noted)
				}
				if message := reported[m.line]; message != "" {
					t.Errorf("%s:%d: reported in spite of %s: %s", name, m.line, m.rule, message)
				}
			}
		})
	}
}

// analyse returns the notes on a fixture, and its findings by line.
func analyse(t *testing.T, name string) (noted map[mark]bool, reported map[int]string) {
	noted, reported = map[mark]bool{}, map[int]string{}
	stem := func(name string) string { return strings.TrimSuffix(strings.TrimSuffix(name, ".go"), "_test") }
	files := fixtures(t)
	maps.DeleteFunc(files, func(other, _ string) bool { return stem(other) != stem(name) })
	pkg := modeltest.Check(t, files)
	for _, a := range []*analysis.Analyzer{finiteblock.Analyzer, lockfree.Analyzer} {
		for _, d := range pkg.Analyze(t, a) {
			at := modeltest.Fset.Position(d.Pos)
			if at.Filename != name {
				continue
			}
			var e report.Excuse
			if d.Category == emit.RecordPrefix+e.RecordKind() {
				if err := json.Unmarshal([]byte(d.Message), &e); err != nil {
					t.Fatal(err)
				}
				noted[mark{e.Rule, at.Line}] = true
			} else if !strings.HasPrefix(d.Category, emit.RecordPrefix) {
				reported[at.Line] = d.Message
			}
		}
	}
	return noted, reported
}
