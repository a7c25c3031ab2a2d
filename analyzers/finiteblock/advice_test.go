package finiteblock

import (
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/internal/tests/modeltest"
)

func proofFindings(t *testing.T, source string) []analysis.Diagnostic {
	return modeltest.Check(t, map[string]string{"p.go": source}).Analyze(t, proofsAlone)
}

func TestSuggestedDirectivesFinishTheProof(t *testing.T) {
	source := `package p

import (
	"context"
	"fmt"
	"io"
)

type Check func() error

type T struct {
	hook   func()
	out    io.Writer
	OnDone func()
	Checks []Check
}

func New(hook func(), out io.Writer) *T { return &T{hook: hook, out: out} }

// Run calls f and the hook.
//
//verify:finiteblock
func (t *T) Run(ctx context.Context, f func(), out chan<- int) {
	f()
	out <- 1
	<-ctx.Done()
	t.hook()
	fmt.Fprintln(t.out, t.Checks[0]() == nil)
	t.OnDone()
}
`
	found := proofFindings(t, source)
	if len(found) != 1 || len(found[0].SuggestedFixes) != 1 {
		t.Fatalf("got %v, want one finding with a fix", found)
	}
	edits := found[0].SuggestedFixes[0].TextEdits
	slices.SortFunc(edits, func(a, b analysis.TextEdit) int { return int(b.Pos - a.Pos) })
	for _, edit := range edits {
		at := modeltest.Fset.Position(edit.Pos).Offset
		source = source[:at] + string(edit.NewText) + source[at:]
	}
	if found := proofFindings(t, source); len(found) > 0 {
		t.Errorf("%s\nstill has %v", source, found)
	}
}

func TestEachClaimListsAllItsObstacles(t *testing.T) {
	found := proofFindings(t, `package p

import "os"

//verify:finiteblock
func A(f func(), p *os.Process) { both(f, p) }

//verify:finiteblock
func B(f func(), p *os.Process) { both(f, p) }

func both(f func(), p *os.Process) {
	f()
	p.Wait()
}
`)
	if len(found) != 2 {
		t.Fatalf("got %v, want a finding for each claim", found)
	}
	for _, d := range found {
		var lines []int
		for _, step := range d.Related {
			if strings.HasPrefix(step.Message, "next step: ") {
				lines = append(lines, modeltest.Fset.Position(step.Pos).Line)
			}
		}
		if !slices.Equal(lines, []int{12, 13}) || d.SuggestedFixes != nil {
			t.Errorf("%s has next steps at lines %v and the fixes %v, want 12 and 13, and none", d.Message, lines, d.SuggestedFixes)
		}
	}
}

func TestWalkPointsAtTheWriteThatMayCloseACycle(t *testing.T) {
	found := proofFindings(t, `package p

import "sync"

type node struct{ next *node }

var mu sync.Mutex
var head *node

func Push()  { head = &node{head} }
func Close() { head.next = head }

//verify:finiteblock
func Walk() {
	mu.Lock()
	defer mu.Unlock()
	for n := head; n != nil; n = n.next {
	}
}
`)
	isCause := func(step analysis.RelatedInformation) bool {
		return strings.Contains(step.Message, "write to node.next") && modeltest.Fset.Position(step.Pos).Line == 11
	}
	if len(found) != 1 || !slices.ContainsFunc(found[0].Related, isCause) {
		t.Errorf("got %v, want one finding that points at line 11", found)
	}
}
