package suite

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// layers is the table of docs/architecture.md. An entry covers the packages below it.
var layers = [][]string{
	{"model", "spec", "rgcore", "extract", "stdlib", "facts", "unit", "skip"},
	{"share", "effect", "flow", "logic"},
	{"explore"},
	{"find", "prove", "check"},
	{"report", "docs"},
	{"drive", "analyzers", "cmd", "golangci"},
	{"tests", "examples"},
}

// only lists all that some packages may import of this module.
var only = map[string][]string{"model": nil, "spec": nil, "rgcore": nil, "logic/smt": nil, "report": {"skip"}, "flow": {"model"}}

func layerOf(t *testing.T, pkg string) int {
	top, _, _ := strings.Cut(pkg, "/")
	layer := slices.IndexFunc(layers, func(names []string) bool { return slices.Contains(names, top) })
	if layer < 0 {
		t.Errorf("%s is in no layer", pkg)
	}
	return layer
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
