package claims

import (
	"flag"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/extract"
	"github.com/concvet/concvet/internal/check/refute"
	"github.com/concvet/concvet/internal/prove/progress"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/tests/modeltest"
	"github.com/concvet/concvet/internal/unit"
)

var search = flag.Int("search", 0, "steps of the search for a schedule that refutes a claim which is not marked FALSE")

// proofs reports the claims that the prover fails on. It tries to refute none, but
// for the audit of the labels that -search asks for.
func proofs(t testing.TB, judge func(*unit.Unit, *analysis.Pass, []analysis.Diagnostic)) *analysis.Analyzer {
	return &analysis.Analyzer{
		Name: "proofs", Requires: []*analysis.Analyzer{extract.Analyzer}, ResultType: reflect.TypeFor[*emit.Reporter](),
		Run: func(pass *analysis.Pass) (any, error) {
			u := pass.ResultOf[extract.Analyzer].(*unit.Unit)
			for _, p := range u.Problems {
				t.Errorf("%s: %s", pass.Fset.Position(p.Pos), p.Message)
			}
			var found []analysis.Diagnostic
			pass.Report = func(d analysis.Diagnostic) { found = append(found, d) }
			r := emit.New(pass, u)
			c := New(pass, u, r, progress.DefaultBudget)
			c.Refuter = refute.New(u.Program, 0)
			c.Classes()
			c.Bounds()
			judge(u, pass, found)
			return r, nil
		},
	}
}

// In testdata a claim that ends with "// FALSE" is false, and one that ends with
// "// MISSED" is true but beyond the prover. Those, and no others, must be reported.
// The labels are model-labelled.
func TestClaims(t *testing.T) {
	files, err := filepath.Glob(filepath.Join("testdata", "*", "*.go"))
	if err != nil || len(files) == 0 {
		t.Fatal("no cases: ", err)
	}
	for _, file := range files {
		t.Run(strings.TrimSuffix(filepath.Base(file), ".go"), func(t *testing.T) {
			src, pkg := load(t, file)
			pkg.Analyze(t, proofs(t, func(u *unit.Unit, pass *analysis.Pass, found []analysis.Diagnostic) {
				judge(t, strings.Split(src, "\n"), u, pass, found)
			}))
		})
	}
}

func TestClaimsThroughImports(t *testing.T) {
	for name, m := range modeltest.ReadArchive(t, filepath.Join("..", "..", "..", "testdata", "progress.txtar")) {
		t.Run(name, func(t *testing.T) {
			modeltest.CheckModule(t, m).Analyze(t, proofs(t, func(u *unit.Unit, pass *analysis.Pass, found []analysis.Diagnostic) {
				if u.Path == m.Path {
					judge(t, strings.Split(m.Files["p.go"], "\n"), u, pass, found)
				}
			}))
		})
	}
}

func load(t testing.TB, file string) (string, *modeltest.Package) {
	src, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	return string(src), modeltest.Check(t, map[string]string{file: string(src)})
}

func judge(t *testing.T, lines []string, u *unit.Unit, pass *analysis.Pass, found []analysis.Diagnostic) {
	messages := map[int]string{}
	for _, d := range found {
		messages[pass.Fset.Position(d.Pos).Line] = d.Message
		for _, step := range d.Related {
			messages[pass.Fset.Position(step.Pos).Line] = d.Message
		}
		if strings.Contains(d.Message, "made the analysis fail") {
			t.Error(d.Message)
		}
	}
	for _, d := range u.Directives {
		line, message := strings.TrimSpace(lines[d.Pos.Line-1]), messages[int(d.Pos.Line)]
		isFalse, isMissed := strings.HasSuffix(line, "// FALSE"), strings.HasSuffix(line, "// MISSED")
		switch {
		case isFalse && message == "":
			t.Errorf("%s: the false claim %q is proved", d.Pos, d.Text)
		case isMissed && message == "":
			t.Errorf("%s: %q is proved, so it is no longer missed", d.Pos, d.Text)
		case !isFalse && !isMissed && message != "":
			t.Errorf("%s: %s", d.Pos, message)
		}
		if *search > 0 && !isFalse && d.Func != nil && u.Trusted(d.Func) == nil {
			if w := refute.New(u.Program, *search).Claim(d, d.Func); w != nil {
				t.Errorf("%s: %q is false: %s", d.Pos, d.Text, w.Summary)
			}
		}
	}
}

// BenchmarkPaper checks all claims of each program that Pani, Weissenbacher and Zuleger
// analyse, from type-checked source on.
func BenchmarkPaper(b *testing.B) {
	files, _ := filepath.Glob(filepath.Join("testdata", "paper", "*.go"))
	for _, file := range files {
		b.Run(strings.TrimSuffix(filepath.Base(file), ".go"), func(b *testing.B) {
			_, pkg := load(b, file)
			for b.Loop() {
				pkg.Analyze(b, proofs(b, func(*unit.Unit, *analysis.Pass, []analysis.Diagnostic) {}))
			}
		})
	}
}
