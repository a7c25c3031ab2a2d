package finiteblock_test

import (
	"slices"
	"testing"

	"github.com/concvet/concvet/analyzers/finiteblock"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

func TestSuspicionWording(t *testing.T) {
	const src = `package p

func Double(in <-chan int) <-chan int {
	out := make(chan int)
	go func() {
		for n := range in {
			out <- 2 * n
		}
	}()
	return out
}
`
	found := modeltest.Check(t, map[string]string{"p.go": src}).Analyze(t, finiteblock.Analyzer)
	if len(found) != 1 {
		t.Fatalf("got %d findings, want 1", len(found))
	}
	got := []string{found[0].Message}
	for _, step := range found[0].Related {
		got = append(got, step.Message)
	}
	want := []string{
		"a range over out can wait for ever: its sender can end at p.go:9 without closing it (abandoned)",
		"goroutine 1 calls Double, to range over its result",
		"goroutine 1 makes out in Double",
		"goroutine 2 finds in closed in Double",
		"goroutine 2 returns without closing out in Double",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got\n%q\nwant\n%q", got, want)
	}
}
