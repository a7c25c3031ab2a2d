package modeltest

import (
	"fmt"
	"path"
	"regexp"
	"strings"

	"golang.org/x/tools/txtar"
)

// ReadArchive returns, by name, the small modules in a txtar file.
//
// A file NAME becomes p.go of the module example.com/p, and NAME/dep a package that it
// may import. The package clause may be left out, and imports always are. A first line
// such as "// go 1.20" gives the module's version.
func ReadArchive(t TB, name string) map[string]Module {
	t.Helper()
	archive, err := txtar.ParseFile(name)
	if err != nil {
		t.Fatalf("%v", err)
	}
	modules := map[string]Module{}
	for _, file := range archive.Files {
		text := strings.ReplaceAll(string(file.Data), "\r\n", "\n")
		name, isDep := strings.CutSuffix(file.Name, "/dep")
		m, ok := modules[name]
		if !ok {
			m = Module{Path: "example.com/p", Files: map[string]string{}}
		}
		if isDep {
			m.Files["dep/dep.go"] = withHeader("dep", text)
		} else {
			m.Files["p.go"] = withHeader("p", text)
		}
		if version, ok := strings.CutPrefix(text, "// go "); ok {
			m.GoVersion, _, _ = strings.Cut(version, "\n")
		}
		modules[name] = m
	}
	return modules
}

// importable are the packages that a file of an archive may use.
var importable = strings.Fields(`
	bufio bytes cmp container/heap container/list context crypto/sha256 encoding/csv hash/fnv io/fs path/filepath
	encoding/json errors example.com/p/dep fmt io iter log log/slog maps math
	math/bits math/rand/v2 net os reflect runtime slices sort strconv strings sync sync/atomic time unsafe`)

var qualifier = regexp.MustCompile(`[^.\w](\w+)\.[A-Z]`)

// withHeader gives text its package clause and imports.
func withHeader(pkg, text string) string {
	used := map[string]bool{}
	for _, match := range qualifier.FindAllStringSubmatch(text, -1) {
		used[match[1]] = true
	}
	clause := "package " + pkg + "\n"
	header := clause
	for _, imported := range importable {
		if used[path.Base(strings.TrimSuffix(imported, "/v2"))] {
			header += fmt.Sprintf("import %q\n", imported)
		}
	}
	if strings.Contains(text, clause) {
		return strings.Replace(text, clause, header, 1)
	}
	return header + text
}
