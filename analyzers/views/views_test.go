package views

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/analysis/analysistest"

	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/tests/modeltest"
	"github.com/concvet/concvet/internal/unit"
)

func TestFindings(t *testing.T) {
	dir, err := filepath.Abs("../../testdata")
	if err != nil {
		t.Fatal(err)
	}
	analysistest.Run(t, dir, Analyzer, "views/...")
}

func guideBlocks(t *testing.T) [][]string {
	page, err := os.ReadFile(filepath.Join("..", "..", "docs", "ticket-lock.md"))
	if err != nil {
		t.Fatal(err)
	}
	blocks := regexp.MustCompile("(?s)```(go|text)\n(.*?)```").FindAllStringSubmatch(strings.ReplaceAll(string(page), "\r\n", "\n"), -1)
	if len(blocks) == 0 {
		t.Fatal("the guide has no code")
	}
	return blocks
}

// TestTicketLockGuide analyses each Go block of the guide. The findings must be
// those of the text block after it, but for the numbers that Z3 picks.
func TestTicketLockGuide(t *testing.T) {
	place, number := regexp.MustCompile(`(?m)^ticket\.go:\d+:\d+: `), regexp.MustCompile(`-?\d+`)
	blocks := guideBlocks(t)
	for i, block := range blocks {
		if block[1] != "go" {
			continue
		}
		var got, want string
		for _, d := range modeltest.Check(t, map[string]string{"ticket.go": block[2]}).Analyze(t, Analyzer) {
			got += fmt.Sprintln(d.Message)
		}
		if i+1 < len(blocks) && blocks[i+1][1] == "text" {
			want = place.ReplaceAllString(blocks[i+1][2], "")
		}
		if number.ReplaceAllString(got, "N") != number.ReplaceAllString(want, "N") {
			t.Errorf("block %d has the findings\n%s\nand the guide shows\n%s", i+1, got, want)
		}
	}
}

func TestRecords(t *testing.T) {
	saved := unit.Driver
	defer func() { unit.Driver = saved }()
	unit.Driver.Records, unit.Driver.Verdicts = true, true
	claimOf := func(src string) (claim report.Claim) {
		for _, d := range modeltest.Check(t, map[string]string{"ticket.go": src}).Analyze(t, Analyzer) {
			if d.Category == emit.RecordPrefix+claim.RecordKind() {
				if err := json.Unmarshal([]byte(d.Message), &claim); err != nil {
					t.Fatal(err)
				}
			}
		}
		return claim
	}
	blocks := guideBlocks(t)
	if c := claimOf(blocks[0][2]); c.Status != "proved" || c.Name != "Lock" ||
		!slices.Contains(c.Assumptions, "integers do not wrap by small steps") || !slices.Contains(c.Inferred, "//verify:constraint held() * held() ==> false") {
		t.Errorf("the correct lock has the record %+v", c)
	}
	if c := claimOf(blocks[1][2]); c.Status != "refuted" || c.Reason == "" || len(c.Inferred) > 0 {
		t.Errorf("the broken lock has the record %+v", c)
	}
}
