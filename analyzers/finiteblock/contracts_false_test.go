package finiteblock

import (
	"fmt"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"

	"github.com/concvet/concvet/internal/tests/modeltest"
)

// TestFalseClaims checks the small programs in the archives of testdata/claims, which are
// sorted by what a prover must get right. The claims marked FALSE must fail, and no others.
//
// A file NAME is a package, and NAME/dep is one that it imports. The package clause may be
// left out, imports always are, and a first line such as "// go 1.20" gives the version.
func TestFalseClaims(t *testing.T) {
	// Whether a claim is also refuted makes no difference here, and takes most of the time.
	defer func(steps int) { hangSteps = steps }(hangSteps)
	hangSteps = 1

	archives, _ := filepath.Glob(contractsData(t, "claims", "*.txtar"))
	if len(archives) == 0 {
		t.Fatal("no archives")
	}
	for _, name := range archives {
		archive, err := txtar.ParseFile(name)
		if err != nil {
			t.Fatal(err)
		}
		for _, file := range archive.Files {
			if !strings.Contains(file.Name, "/") {
				t.Run(strings.TrimSuffix(filepath.Base(name), ".txtar")+"/"+file.Name, func(t *testing.T) {
					checkClaims(t, moduleOf(archive, file.Name))
				})
			}
		}
	}
}

func checkClaims(t *testing.T, m modeltest.Module) {
	failed := map[int]string{} // by line
	for _, d := range modeltest.CheckModule(t, m).Analyze(t, proofsAlone) {
		for _, step := range d.Related {
			at := modeltest.Fset.Position(step.Pos)
			if strings.HasPrefix(step.Message, "the claim: ") && filepath.Base(at.Filename) == "p.go" {
				failed[at.Line] = d.Message
			}
		}
	}
	for i, line := range strings.Split(m.Files["p.go"], "\n") {
		switch message, isFalse := failed[i+1], strings.HasSuffix(line, "// FALSE"); {
		case isFalse && message == "":
			t.Errorf("line %d is proved: %s", i+1, line)
		case !isFalse && message != "":
			t.Errorf("line %d: %s", i+1, message)
		case isFalse && strings.Contains(message, "concvet failed"):
			t.Error(message)
		case isFalse:
			t.Log(message)
		}
	}
}

func moduleOf(archive *txtar.Archive, name string) modeltest.Module {
	m := modeltest.Module{Path: "example.com/p", Files: map[string]string{}}
	for _, file := range archive.Files {
		text := strings.ReplaceAll(string(file.Data), "\r\n", "\n")
		switch file.Name {
		case name:
			m.Files["p.go"] = withHeader("p", text)
			if version, ok := strings.CutPrefix(text, "// go "); ok {
				m.GoVersion, _, _ = strings.Cut(version, "\n")
			}
		case name + "/dep":
			m.Files["dep/dep.go"] = withHeader("dep", text)
		}
	}
	return m
}

var importable = strings.Fields(`bufio bytes cmp container/heap container/list context crypto/sha256 encoding/csv hash/fnv io/fs iter path/filepath
	encoding/json errors example.com/p/dep fmt io log log/slog maps math math/rand/v2
	math/bits net os runtime slices sort strconv strings sync sync/atomic time`)

// withHeader gives text its package clause and imports.
func withHeader(pkg, text string) string {
	clause := "package " + pkg + "\n"
	header := clause
	for _, imported := range importable {
		if regexp.MustCompile(`[^.\w]` + path.Base(strings.TrimSuffix(imported, "/v2")) + `\.[A-Z]`).MatchString(text) {
			header += fmt.Sprintf("import %q\n", imported)
		}
	}
	if strings.Contains(text, clause) {
		return strings.Replace(text, clause, header, 1)
	}
	return header + text
}
