package golangci

import (
	"strings"
	"testing"

	"golang.org/x/tools/go/analysis"
)

func TestSettings(t *testing.T) {
	type config = map[string]any
	for _, tt := range []struct {
		settings any
		want     string // the analyzers, or the start of the error
	}{
		{nil, "finiteblock lockfree boundedprogress views linearizable directives"},
		{config{"enable": []string{"views", "lockfree"}}, "lockfree views"},
		{config{"disable": []string{"finiteblock", "views"}}, "lockfree boundedprogress linearizable directives"},
		{config{"disable": []string{"locks"}}, `unknown analyzer "locks"`},
		{config{"flags": config{"views": config{"nosuch": 1}}}, "flags: views: nosuch"},
		{config{"disabled": []string{"views"}}, "decoding settings"},
	} {
		var got []string
		if p, err := newPlugin(tt.settings); err != nil {
			got = []string{err.Error()[:len(tt.want)]}
		} else {
			analyzers, _ := p.BuildAnalyzers()
			for _, a := range analyzers {
				got = append(got, a.Name)
			}
		}
		if strings.Join(got, " ") != tt.want {
			t.Errorf("%v: got %q, want %q", tt.settings, got, tt.want)
		}
	}
}

func TestLargeNumber(t *testing.T) {
	a := &analysis.Analyzer{Name: "a"}
	steps := a.Flags.Int("steps", 0, "")
	if err := setFlags(a, map[string]any{"steps": 1e9}); err != nil || *steps != 1e9 {
		t.Errorf("steps = %d, error %v", *steps, err)
	}
}
