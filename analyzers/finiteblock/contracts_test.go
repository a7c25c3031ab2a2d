package finiteblock

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/analysistest"

	"github.com/concvet/concvet/extract"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/tests/modeltest"
	"github.com/concvet/concvet/internal/unit"
)

// proofsAlone reports what Analyzer does about claims, and none of the bugs that it
// would also find in the same code.
var proofsAlone = &analysis.Analyzer{
	Name:     "finiteblock",
	Doc:      "report claims about obligations that are not proved",
	Requires: []*analysis.Analyzer{extract.Analyzer, prover},
	Run: func(pass *analysis.Pass) (any, error) {
		u := pass.ResultOf[extract.Analyzer].(*unit.Unit)
		r := emit.New(pass, u)
		for _, f := range contractFindings(pass, u, r) {
			r.Report(f)
		}
		return nil, nil
	},
}

func contractsData(t testing.TB, elem ...string) string {
	dir, err := filepath.Abs(filepath.Join(append([]string{"..", "..", "testdata"}, elem...)...))
	if err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestContracts(t *testing.T) {
	analysistest.Run(t, contractsData(t), proofsAlone, "finiteblock/contracts/...")
}

func TestRefutedClaimIsOneFindingWithItsSchedule(t *testing.T) {
	found := modeltest.CheckDir(t, contractsData(t, "src", "finiteblock", "contracts", "twins", "pool_inferred", "bug")).Analyze(t, Analyzer)
	if len(found) != 1 || !strings.Contains(found[0].Message, "is refuted") {
		t.Fatalf("got %v, want one refuted claim", found)
	}
	if last := found[0].Related[len(found[0].Related)-1].Message; !strings.HasPrefix(last, "goroutine ") || !strings.Contains(last, " waits ") {
		t.Errorf("the last step is %q, want a goroutine that waits", last)
	}
}

// TestWorkerPoolGuide analyses each Go block of the guide. The findings must be those
// that the text block after it shows, or none if the next block is not text.
func TestWorkerPoolGuide(t *testing.T) {
	page, err := os.ReadFile(filepath.Join("..", "..", "docs", "worker-pool.md"))
	if err != nil {
		t.Fatal(err)
	}
	blocks := regexp.MustCompile("(?s)```(go|text)\n(.*?)```").FindAllStringSubmatch(strings.ReplaceAll(string(page), "\r\n", "\n"), -1)
	if len(blocks) == 0 {
		t.Fatal("the guide has no code")
	}
	for i, block := range blocks {
		if block[1] != "go" {
			continue
		}
		var got, want string
		for _, d := range modeltest.Check(t, map[string]string{"pool.go": block[2]}).Analyze(t, proofsAlone) {
			got += fmt.Sprintln(d.Message)
		}
		if i+1 < len(blocks) && blocks[i+1][1] == "text" {
			want = regexp.MustCompile(`(?m)^pool\.go:\d+:\d+: `).ReplaceAllString(blocks[i+1][2], "")
		}
		if got != want {
			t.Errorf("block %d has the findings\n%s\nand the guide shows\n%s", i+1, got, want)
		}
		if i == len(blocks)-1 {
			runPool(t, block[2])
		}
	}
}

// runPool builds and runs the guide's finished pool.
func runPool(t *testing.T, source string) {
	const driver = "\nfunc main() { print(TotalLength([]string{\"a\", \"\", \"bcd\"}, 0), TotalLength(nil, 3)) }\n"
	file := filepath.Join(t.TempDir(), "pool.go")
	if err := os.WriteFile(file, []byte(strings.Replace(source, "package pool", "package main", 1)+driver), 0o666); err != nil {
		t.Fatal(err)
	}
	if out, err := exec.Command("go", "run", file).CombinedOutput(); err != nil || string(out) != "40" {
		t.Errorf("the pool printed %q (%v), want 4 and then 0", out, err)
	}
}

// BenchmarkContracts times the model and the proofs of each example and its broken twin.
func BenchmarkContracts(b *testing.B) {
	dirs, err := filepath.Glob(contractsData(b, "src", "finiteblock", "contracts", "twins", "*", "*"))
	if err != nil {
		b.Fatal(err)
	}
	for _, dir := range dirs {
		b.Run(filepath.Base(filepath.Dir(dir))+"/"+filepath.Base(dir), func(b *testing.B) {
			if _, err := os.Stat(filepath.Join(dir, "store")); err == nil {
				dir = filepath.Join(dir, "store") // a package that imports another cannot be loaded alone
			}
			pkg := modeltest.CheckDir(b, dir)
			for b.Loop() {
				pkg.Analyze(b, proofsAlone)
			}
		})
	}
}
