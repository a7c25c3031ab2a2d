package obligation_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/obligation"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

func config() obligation.Config {
	return obligation.Config{
		Steps:      obligation.DefaultSteps,
		Solver:     smt.Default(),
		Strict:     true,
		Implements: func(*model.Named, *model.Func) bool { return false },
		Exports:    func(string) []*model.Func { return nil },
	}
}

const gather = `//verify:finiteblock
package p

func Gather(n int) {
	c := make(chan int)
	for range n {
		go func() { c <- 1 }()
	}
	for range n {
		<-c
	}
}
`

func TestLinearProofNeedsNoZ3(t *testing.T) {
	cfg := config()
	cfg.Solver = &smt.Z3{Path: "no such program"}
	if res := obligation.Prove(modeltest.Load(t, gather), cfg); len(res.Failures) > 0 {
		t.Errorf("not proved: %s", res.Failures[0].Message)
	}
}

func TestNonlinearProofSaysThatZ3IsMissing(t *testing.T) {
	const src = `package p

//verify:requires a == b
//verify:ensures result == 0
func f(a, b int) int { return a*a - b*b }
`
	if res := obligation.Prove(modeltest.Load(t, src), config()); len(res.Failures) > 0 {
		t.Errorf("not proved with Z3: %s", res.Failures[0].Message)
	}
	cfg := config()
	cfg.Solver = &smt.Z3{Path: "no such program"}
	res := obligation.Prove(modeltest.Load(t, src), cfg)
	if len(res.Failures) != 1 || !errors.Is(res.Failures[0].SolverErr, smt.ErrMissing) {
		t.Errorf("got %+v, want one failure for want of Z3", res.Failures)
	}
}

func TestBudget(t *testing.T) {
	cfg := config()
	cfg.Steps = 50
	res := obligation.Prove(modeltest.Load(t, gather), cfg)
	if len(res.Skips) != 1 || len(res.Failures) != 1 || !strings.Contains(res.Failures[0].Message, "budget") || res.Verdicts[0].Failure == nil {
		t.Errorf("got %+v, want one skip and the claim not proved", res)
	}
}

func TestVerdicts(t *testing.T) {
	res := obligation.Prove(modeltest.Load(t, `package p

//verify:requires sends(c, 1) && receives(c, -1)
func broken(c chan int) {}

//verify:finiteblock
func RestsOnBroken() {
	c := make(chan int)
	go broken(c)
	<-c
}

//verify:trusted it is written in assembly
//verify:requires sends(c, 1) && receives(c, -1)
func trusted(c chan int) {}

//verify:finiteblock
func RestsOnTrusted() {
	c := make(chan int)
	go trusted(c)
	<-c
}
`), config())
	if len(res.Failures) != 1 || len(res.Verdicts) != 4 {
		t.Fatalf("got %d failures and %d verdicts, want 1 and 4", len(res.Failures), len(res.Verdicts))
	}
	v := res.Verdicts
	if v[0].Failure == nil || v[1].Failure == nil {
		t.Error("a broken contract, or a claim that rests on it, is proved")
	}
	if !v[2].Trusted || v[3].Failure != nil || !strings.Contains(strings.Join(v[3].Assumptions, "\n"), "it is written in assembly") {
		t.Errorf("got %+v and %+v, want a trusted contract, and a proof that lists it", v[2], v[3])
	}
}
