package suite

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// layers is the table of docs/architecture.md. An entry covers the unlisted packages below it too.
var layers = [][]string{
	{"model", "spec", "rgcore", "smt", "arith"},
	{"extract", "stdlib", "facts", "unit", "load", "revision", "modeltest"},
	{"explore", "locks", "waitgraph", "hang", "spin", "progress", "obligation", "viewproof", "refute", "history", "diff", "soundness"},
	{"report", "emit", "progress/claims", "analyzers", "suite"},
	{"vettool", "driver", "report/text", "report/sarif", "report/page", "baseline", "fix", "explain", "atomicfile", "docs", "cmd", "golangci", "examples"},
}

// only lists all that some packages may import of this module.
var only = map[string][]string{
	"model": nil, "spec": nil, "rgcore": nil, "smt": nil, "report": nil,
	"explore": {"model"},
}

func layerOf(t *testing.T, pkg string) int {
	top, _, _ := strings.Cut(pkg, "/")
	for _, name := range []string{pkg, top} {
		if layer := slices.IndexFunc(layers, func(names []string) bool { return slices.Contains(names, name) }); layer >= 0 {
			return layer
		}
	}
	t.Errorf("%s is in no layer", pkg)
	return 0
}

func TestImports(t *testing.T) {
	const module = "github.com/concvet/concvet/"
	out, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, module+"...").Output()
	if err != nil {
		t.Fatal(err)
	}
	short := strings.NewReplacer(module+"internal/", "", module, "").Replace
	for line := range strings.Lines(string(out)) {
		paths := strings.Fields(line)
		pkg := short(paths[0])
		layer := layerOf(t, pkg)
		for _, path := range paths[1:] {
			allowed := true
			if strings.HasPrefix(path, module) {
				list, limited := only[pkg]
				allowed = layerOf(t, short(path)) <= layer && (!limited || slices.Contains(list, short(path)))
			} else if strings.Contains(path, "x/tools/go/ssa") || strings.Contains(path, "x/tools/go/callgraph") {
				allowed = pkg == "extract"
			}
			if !allowed {
				t.Errorf("%s may not import %s", pkg, short(path))
			}
		}
	}
}
