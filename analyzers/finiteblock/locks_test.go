package finiteblock

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/analysistest"

	"github.com/concvet/concvet/extract"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/tests/modeltest"
	"github.com/concvet/concvet/internal/unit"
)

// locksAlone reports the lock bugs, so that no other source can make up for a miss.
var locksAlone = &analysis.Analyzer{
	Name:     "finiteblock",
	Doc:      "report lock bugs",
	Requires: []*analysis.Analyzer{extract.Analyzer, lockSummaries},
	Run: func(pass *analysis.Pass) (any, error) {
		u := pass.ResultOf[extract.Analyzer].(*unit.Unit)
		r := emit.New(pass, u)
		for _, f := range lockFindings(pass, u, r) {
			if pass.Pkg.Name() != "fix" {
				f.Fix = nil // only that package has golden files
			}
			r.Report(f)
		}
		return nil, nil
	},
}

func TestLocks(t *testing.T) {
	dir, err := filepath.Abs(filepath.Join("..", "..", "testdata"))
	if err != nil {
		t.Fatal(err)
	}
	analysistest.RunWithSuggestedFixes(t, dir, locksAlone, "finiteblock/locks/...")
}

// stopper has one bug, which both the wait graph and the search for hangs can find.
const stopper = `package p

import "sync"

type T struct {
	mu, log sync.Mutex
	wg      sync.WaitGroup
}

func New() *T {
	t := new(T)
	t.wg.Go(func() {
		t.mu.Lock()
		t.log.Lock()
		t.log.Unlock()
		t.mu.Unlock()
	})
	return t
}

func (t *T) Close() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.wg.Wait()
}
`

func TestOneFindingAndTheWaitGraph(t *testing.T) {
	unit.Driver.Records = true
	defer func() { unit.Driver.Records = false }()
	var findings, edges []string
	for _, d := range modeltest.Check(t, map[string]string{"p.go": stopper}).Analyze(t, Analyzer) {
		var e report.WaitEdge
		if d.Category == emit.RecordPrefix+e.RecordKind() {
			if err := json.Unmarshal([]byte(d.Message), &e); err != nil {
				t.Fatal(err)
			}
			edges = append(edges, fmt.Sprint(e.From, " ", e.To, " ", e.InCycle))
		} else if !strings.HasPrefix(d.Category, emit.RecordPrefix) {
			findings = append(findings, d.Category)
		}
	}
	if want := []string{"wait-cycle"}; !slices.Equal(findings, want) {
		t.Errorf("findings %q, want %q", findings, want)
	}
	slices.Sort(edges)
	if want := []string{"T.mu T.log false", "T.mu T.wg true", "T.wg T.log false", "T.wg T.mu true"}; !slices.Equal(edges, want) {
		t.Errorf("edges %q, want %q", edges, want)
	}
}

func TestMerge(t *testing.T) {
	finding := func(name string, line, blocks int32) emit.Finding {
		return emit.Finding{Message: name, Pos: model.Pos{Line: line}, Steps: []model.Step{{Pos: model.Pos{Line: blocks}}}}
	}
	var got []string
	for _, f := range merge(
		[]emit.Finding{finding("claim", 1, 10), finding("second claim", 2, 10)},
		[]emit.Finding{finding("explained by a claim", 3, 10), finding("lock", 4, 20), finding("other caller", 5, 20)},
		[]emit.Finding{finding("explained by a lock", 20, 30), finding("hang", 6, 40)},
	) {
		got = append(got, f.Message)
	}
	if want := []string{"claim", "second claim", "lock", "other caller", "hang"}; !slices.Equal(got, want) {
		t.Errorf("merge kept %q, want %q", got, want)
	}
}
