package vettool

import (
	"flag"
	"strings"
	"testing"
)

func TestRaiseBudgets(t *testing.T) {
	flags := flag.NewFlagSet("", flag.ContinueOnError)
	steps, given, calls := flags.Int("hang-steps", 20, ""), flags.Int("steps", 20, ""), flags.Int("calls", 4, "")
	if err := flags.Parse([]string{"-steps=7"}); err != nil {
		t.Fatal(err)
	}
	if RaiseBudgets(flags); *steps != 200 || *given != 7 || *calls != 4 {
		t.Errorf("got %d, %d and %d; want only the first raised, to 200", *steps, *given, *calls)
	}
}

func TestAsksForDeep(t *testing.T) {
	for args, want := range map[string]bool{"-json x.cfg": false, "-deep x.cfg": true, "-deep=true": true, "-deep -deep=false": false} {
		if got := asksForDeep(strings.Fields(args)); got != want {
			t.Errorf("%s: got %v", args, got)
		}
	}
}
