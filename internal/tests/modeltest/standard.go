package modeltest

import (
	"go/importer"
	"go/types"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"

	"golang.org/x/tools/go/analysis"
)

// The standard library is read once for all the tests of a process.
var (
	mu      sync.Mutex
	library = importer.ForCompiler(Fset, "gc", exportData)

	libraryFacts sync.Map // by libraryAction, a []analysis.Fact
)

type libraryAction struct {
	path     string
	analyzer *analysis.Analyzer
}

func importStandard(path string) (*types.Package, error) {
	mu.Lock()
	defer mu.Unlock()
	return library.Import(path)
}

func exportData(path string) (io.ReadCloser, error) {
	file, err := exec.Command("go", "list", "-export", "-f", "{{.Export}}", path).Output()
	if err != nil {
		return nil, err
	}
	return os.Open(strings.TrimSpace(string(file)))
}

// standardFacts returns what a exports from a package of the standard library.
func standardFacts(t TB, path string, a *analysis.Analyzer) []analysis.Fact {
	t.Helper()
	facts, ok := libraryFacts.Load(libraryAction{path, a})
	if !ok {
		p, err := checkStandard(path)
		if err != nil {
			t.Fatalf("%s: %v", path, err)
		}
		facts, _ = libraryFacts.LoadOrStore(libraryAction{path, a}, newDriver(t).run(p, a).facts)
	}
	return facts.([]analysis.Fact)
}

func checkStandard(path string) (*Package, error) {
	const format = `{{range .GoFiles}}{{$.Dir}}` + string(os.PathSeparator) + "{{.}}\n{{end}}"
	names, err := exec.Command("go", "list", "-f", format, path).Output()
	if err != nil {
		return nil, err
	}
	sources := map[string]string{}
	for name := range strings.SplitSeq(strings.TrimSpace(string(names)), "\n") {
		data, err := os.ReadFile(name)
		if err != nil {
			return nil, err
		}
		sources[name] = string(data)
	}
	p, err := parse(sources)
	if err != nil {
		return nil, err
	}
	p.module = new(analysis.Module)
	return p, p.check(path, types.Config{Importer: importFunc(importStandard)})
}
