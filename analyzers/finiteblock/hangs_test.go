package finiteblock_test

import (
	"slices"
	"testing"

	"github.com/concvet/concvet/analyzers/finiteblock"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

func TestHangWording(t *testing.T) {
	const src = `package p

func Fetch(get func() int, stop <-chan struct{}) int {
	c := make(chan int)
	go func() { c <- get() }()
	select {
	case n := <-c:
		return n
	case <-stop:
		return 0
	}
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
		"the goroutine started at p.go:5 can wait for ever to send on c: nothing is left to receive once Fetch has returned at p.go:10 (abandoned)",
		"goroutine 1 starts goroutine 2 in Fetch",
		"goroutine 1 receives from stop in Fetch",
		"goroutine 1 returns from Fetch",
		"goroutine 2 waits to send on c in Fetch",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got\n%q\nwant\n%q", got, want)
	}
}
