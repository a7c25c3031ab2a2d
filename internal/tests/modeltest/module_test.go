package modeltest

import (
	"strings"
	"testing"
)

func TestImportersSeeBodies(t *testing.T) {
	u := CheckModule(t, Module{Path: "example.com/m", Files: map[string]string{
		"m.go": `package m

import ("slices"; "example.com/m/dep")

func F(cs []chan int) { dep.Wait(cs[slices.Index(cs, nil)+1]) }`,
		"dep/dep.go": "package dep\n\nfunc Wait(c chan int) { <-c }",
	}}).Extract(t)
	for _, name := range []string{"example.com/m/dep.Wait", "slices.Index"} {
		if f := u.Lookup(name); f == nil || f.Body() == nil {
			t.Errorf("%s has no body", name)
		}
	}
}

func TestModuleErrors(t *testing.T) {
	for want, m := range map[string]Module{
		"requires go1.22": {Path: "m", GoVersion: "1.21", Files: map[string]string{"m.go": "package m\nfunc F() { for range 3 {} }"}},
		"imports itself":  {Path: "m", Files: map[string]string{"m.go": "package m\nimport _ \"m/a\"", "a/a.go": "package a\nimport _ \"m\""}},
		"no Go files":     {Path: "m", Files: map[string]string{"m.go": "package m\nimport _ \"m/absent\""}},
	} {
		if _, err := m.Check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got the error %v, want %q", err, want)
		}
	}
}
