package disguise

import (
	"encoding/json"
	"fmt"
	"go/token"
	"os"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/analyzers/finiteblock"
	"github.com/concvet/concvet/analyzers/linearizable"
	"github.com/concvet/concvet/analyzers/views"
	"github.com/concvet/concvet/extract"
	"github.com/concvet/concvet/internal/check/refute"
	"github.com/concvet/concvet/internal/prove/progress"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/claims"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/skip"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/tests/modeltest"
	"github.com/concvet/concvet/internal/unit"
)

func TestMain(m *testing.M) {
	// Records tell of crashes. A search for hangs cannot change whether a claim is proved.
	unit.Driver.Records = true
	if err := finiteblock.Analyzer.Flags.Set("hang-steps", "1"); err != nil {
		panic(err)
	}
	debug.SetGCPercent(400) // the heap is small, and nearly all garbage
	os.Exit(m.Run())
}

type prover string

const (
	progressProver   prover = "progress"
	obligationProver prover = "obligation"
	viewsProver      prover = "views"
	historyChecker   prover = "linearizable"
)

// proverOf returns who checks the directives with a word, or "" if they claim nothing.
func proverOf(word string, amongViews bool) prover {
	switch spec.Word(word) {
	case spec.Trusted, spec.Ignore, spec.View:
		return ""
	case spec.Linearizable:
		return historyChecker
	case spec.Mutex, spec.Constraint, spec.Assert:
		return viewsProver
	case spec.FiniteBlock, spec.Channel, spec.Order:
		return obligationProver
	case spec.Requires, spec.Ensures, spec.Invariant:
		if amongViews {
			return viewsProver
		}
		return obligationProver
	}
	return progressProver
}

var analyzers = map[prover]*analysis.Analyzer{
	progressProver:   progressProofs,
	obligationProver: finiteblock.Analyzer,
	viewsProver:      views.Analyzer,
	historyChecker:   linearizable.Analyzer,
}

// progressProofs reports the classes and bounds that are not proved, and searches for no schedule.
var progressProofs = &analysis.Analyzer{
	Name:     "progress",
	Requires: []*analysis.Analyzer{extract.Analyzer},
	Run: func(pass *analysis.Pass) (any, error) {
		u := pass.ResultOf[extract.Analyzer].(*unit.Unit)
		c := claims.New(pass, u, emit.New(pass, u), progress.DefaultBudget)
		c.Refuter = refute.New(u.Program, 0)
		c.Classes()
		c.Bounds()
		return nil, nil
	},
}

// malformed reports the directives that a disguise has spoilt.
var malformed = &analysis.Analyzer{
	Name:     "malformed",
	Requires: []*analysis.Analyzer{extract.Analyzer},
	Run: func(pass *analysis.Pass) (any, error) {
		for _, p := range pass.ResultOf[extract.Analyzer].(*unit.Unit).Problems {
			pass.Report(analysis.Diagnostic{Pos: p.Pos, Category: "annotation", Message: p.Message})
		}
		return nil, nil
	},
}

// A verdict is what the provers made of a program.
type verdict struct {
	findings map[string]string // by the mark of a directive that is not proved
	fault    string            // a crash, or a spoilt directive
}

// objection returns the finding on c, or "" if c is proved.
func (v verdict) objection(c claim) string {
	for _, mark := range c.marks {
		if finding := v.findings[mark]; finding != "" {
			return finding
		}
	}
	return ""
}

// judge runs the provers of the claims on p.
func judge(t *testing.T, p *modeltest.Program, claims []claim) (v verdict) {
	defer func() {
		if r := recover(); r != nil {
			v.fault = fmt.Sprintf("panic: %v\n%s", r, debug.Stack())
		}
	}()
	needed := []*analysis.Analyzer{malformed}
	for _, c := range claims {
		if !slices.Contains(needed, analyzers[c.prover]) {
			needed = append(needed, analyzers[c.prover])
		}
	}
	v.findings = map[string]string{}
	for _, d := range p.Analyze(t, needed...) {
		finding := fmt.Sprintf("%s: %s", modeltest.Fset.Position(d.Pos), d.Message)
		switch d.Category {
		case "class", "bound", "contract", "view", "history":
			v.findings[markAt(p, d.Pos)] = finding
			for _, related := range d.Related {
				v.findings[markAt(p, related.Pos)] = finding
			}
		}
		if d.Category == "annotation" || isCrash(d) {
			v.fault = finding
		}
	}
	return v
}

func markAt(p *modeltest.Program, pos token.Pos) string {
	at := modeltest.Fset.Position(pos)
	if lines := strings.Split(p.Files[at.Filename], "\n"); 0 < at.Line && at.Line <= len(lines) {
		return markOfLine.FindString(lines[at.Line-1])
	}
	return ""
}

// crashed matches the findings of engines that have panicked and recorded no skip.
var crashed = regexp.MustCompile(`internal error|concvet failed|made the analysis fail`)

func isCrash(d analysis.Diagnostic) bool {
	var record report.Skip
	if d.Category == emit.RecordPrefix+record.RecordKind() && json.Unmarshal([]byte(d.Message), &record) == nil {
		return record.Cause == skip.Panic
	}
	return crashed.MatchString(d.Message)
}
