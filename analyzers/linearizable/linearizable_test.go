package linearizable

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/tools/go/analysis/analysistest"

	"github.com/concvet/concvet/internal/tests/modeltest"
)

var (
	testdata, _ = filepath.Abs("../../testdata")
	bugComment  = regexp.MustCompile(`(?m)^.* // bug: (.*)$`)
	directive   = regexp.MustCompile(`(?m)^//verify:linearizable \w+`)
)

func TestFindings(t *testing.T) {
	analysistest.Run(t, testdata, Analyzer, "linearizable/findings")
}

// Three calls show each of these faults, and are far cheaper than four.
func TestChoicesAndReplies(t *testing.T) {
	defer func(calls int) { bounds.Calls = calls }(bounds.Calls)
	bounds.Calls = 3
	analysistest.Run(t, testdata, Analyzer, "linearizable/choices", "linearizable/markers", "linearizable/replies")
}

func TestCorrect(t *testing.T) {
	analysistest.Run(t, testdata, Analyzer, "linearizable/correct")
}

func TestBudget(t *testing.T) {
	defer func(steps int) { bounds.Steps = steps }(bounds.Steps)
	bounds.Steps = 2000
	found := modeltest.Check(t, sources(t, "specs.go", "treiber.go")).Analyze(t, Analyzer)
	if len(found) != 1 || !strings.Contains(found[0].Message, "is not proved: the budget of 2000 steps ran out") {
		t.Errorf("got %v", found)
	}
}

func BenchmarkCheck(b *testing.B) {
	for _, name := range []string{"treiber", "twolock", "rawqueue", "coupled"} {
		b.Run(name, func(b *testing.B) {
			p := modeltest.Check(b, sources(b, "specs.go", name+".go"))
			for b.Loop() {
				if found := p.Analyze(b, Analyzer); len(found) > 0 {
					b.Fatal(found[0].Message)
				}
			}
		})
	}
}

// sources reads the files of the package of correct types that match some pattern.
func sources(t testing.TB, patterns ...string) map[string]string {
	files := map[string]string{}
	for _, pattern := range patterns {
		names, _ := filepath.Glob(filepath.Join(testdata, "src", "linearizable", "correct", pattern))
		for _, name := range names {
			data, err := os.ReadFile(name)
			if err != nil {
				t.Fatal(err)
			}
			files[filepath.Base(name)] = strings.ReplaceAll(string(data), "\r\n", "\n")
		}
	}
	return files
}

// TestBugs makes package n from the nth bug of each correct type.
func TestBugs(t *testing.T) {
	files := map[string]string{}
	for n, more := 0, true; more; n++ {
		more = false
		for name, source := range sources(t, "*.go") {
			claim := ""
			if bugs := bugComment.FindAllStringSubmatchIndex(source, -1); n < len(bugs) {
				at := bugs[n]
				source, claim = source[:at[0]]+source[at[2]:], `$0 // want "is refuted"`
				more = more || n+1 < len(bugs)
			}
			files[fmt.Sprintf("bugs%d/%s", n, name)] = directive.ReplaceAllString(source, claim)
		}
	}
	dir, cleanup, err := analysistest.WriteFiles(files)
	if err != nil {
		t.Fatal(err)
	}
	defer cleanup()
	if results := analysistest.Run(t, dir, Analyzer, "./..."); len(results) < 2 {
		t.Errorf("%d packages of bugs", len(results))
	}
}
