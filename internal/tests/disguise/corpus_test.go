package disguise

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/tests/modeltest"
)

// A shelf is a set of the project's fixtures.
type shelf struct {
	root, pattern string // the fixtures' folders, files or archives; their import paths start at root
	split         bool   // each holds many independent programs
	weight        int    // its share of the disguises, which is smaller where proofs take longer
}

const (
	sharedData = "../../../testdata/src"
	claimsData = "../../report/claims/testdata"
	viewsData  = "../../prove/views/testdata"
)

// falseShelf has one program for each cause of a false proof that has been seen.
var falseShelf = shelf{"testdata", "false/*", false, 40}

var shelves = []shelf{
	falseShelf,
	{"testdata", "progress/*", false, 1},
	{"testdata", "linearizable/*/*", false, 1},
	{claimsData, "paper/*.go", false, 5},
	{claimsData, "classic/*.go", false, 5},
	{claimsData, "idioms/*.go", true, 25},
	{claimsData, "traps/*.go", true, 20},
	{claimsData, "everyday/*.go", true, 15},
	{sharedData, "finiteblock/contracts/twins/*/*", false, 8},
	{sharedData, "finiteblock/contracts/proved", true, 15},
	{sharedData, "finiteblock/contracts/written", true, 5},
	{sharedData, "finiteblock/contracts/unproved", true, 20},
	{sharedData, "finiteblock/contracts/broken", true, 8},
	{sharedData + "/..", "claims/*.txtar", false, 40},
	{sharedData, "linearizable/choices", true, 1},
	{sharedData, "linearizable/replies", true, 2},
	{sharedData, "views/*/bug", false, 1},
	{sharedData, "views/*/fixed", false, 1},
	{viewsData, "*", true, 10},
}

// A fixture is a small program and what it claims. Each of its directives ends in a
// mark of its own, by which it is known after any disguise.
type fixture struct {
	name   string
	module modeltest.Module
	claims []claim

	program *modeltest.Program // once it has been drawn
}

// A claim is one directive, or several that stand or fall together.
type claim struct {
	marks   []string
	prover  prover
	isFalse bool
}

func (s shelf) load(t *testing.T) (fixtures []*fixture) {
	paths, _ := filepath.Glob(filepath.Join(s.root, s.pattern))
	if len(paths) == 0 {
		t.Fatalf("no fixtures match %s in %s", s.pattern, s.root)
	}
	for _, path := range paths {
		name, _ := filepath.Rel(s.root, path)
		parts := s.read(t, strings.TrimSuffix(filepath.ToSlash(name), filepath.Ext(name)), path)
		for _, name := range slices.Sorted(maps.Keys(parts)) {
			fixtures = append(fixtures, newFixture(name, parts[name]))
		}
	}
	return fixtures
}

func (s shelf) read(t *testing.T, name, path string) map[string]modeltest.Module {
	switch {
	case s.split:
		return split(check(t, readFixture(t, name, path)))
	case filepath.Ext(path) != ".txtar":
		return map[string]modeltest.Module{name: readFixture(t, name, path)}
	}
	parts := map[string]modeltest.Module{}
	for part, m := range modeltest.ReadArchive(t, path) {
		parts[name+"/"+part] = m
	}
	return parts
}

func readFixture(t *testing.T, importPath, path string) modeltest.Module {
	if filepath.Ext(path) != ".go" {
		return modeltest.ReadModule(t, importPath, path)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	text := strings.ReplaceAll(string(data), "\r\n", "\n")
	return modeltest.Module{Path: importPath, Files: map[string]string{filepath.Base(path): text}}
}

func check(t *testing.T, m modeltest.Module) *modeltest.Program {
	t.Helper()
	p, err := m.Check()
	if err != nil {
		t.Fatalf("%v\n%s", err, Listing(m))
	}
	return p
}

var (
	directiveLine = regexp.MustCompile(`(?m)^[ \t]*//verify:(\w+).*$`)
	markOfLine    = regexp.MustCompile(`// #\d+$`)

	// Fixtures that mark no directive FALSE say in these ways that some claim is false.
	broken   = regexp.MustCompile(`(?m)// want |^type Bad`)
	hasViews = regexp.MustCompile(`//verify:(view|mutex|constraint) `)
)

func newFixture(name string, m modeltest.Module) *fixture {
	f := &fixture{name: name, module: m}
	whole := strings.Join(slices.Collect(maps.Values(m.Files)), "\n")
	for _, file := range slices.Sorted(maps.Keys(m.Files)) {
		m.Files[file] = directiveLine.ReplaceAllStringFunc(m.Files[file], func(line string) string {
			by := proverOf(directiveLine.FindStringSubmatch(line)[1], hasViews.MatchString(whole))
			if by == "" {
				return line
			}
			mark := fmt.Sprintf("// #%d", len(f.claims))
			f.claims = append(f.claims, claim{[]string{mark}, by, isMarkedFalse(line)})
			return line + " " + mark
		})
	}
	hasOutline := slices.ContainsFunc(f.claims, func(c claim) bool { return c.prover == obligationProver || c.prover == viewsProver })
	if hasOutline && !strings.Contains(whole, "// FALSE") {
		f.claims = []claim{joined(f.claims, broken.MatchString(whole))}
	}
	return f
}

func isMarkedFalse(line string) bool {
	return strings.HasSuffix(line, "// FALSE") || strings.Contains(line, "// want ") && !strings.Contains(line, "not proved")
}

// joined makes one claim of contracts or views, each of which may rest on the others.
func joined(claims []claim, isFalse bool) claim {
	all := claim{isFalse: isFalse}
	for _, c := range claims {
		all.marks = append(all.marks, c.marks...)
		if c.prover != progressProver {
			all.prover = c.prover
		}
	}
	return all
}

// A corpus holds fixtures by shelf. A shelf occurs as often as its weight says.
type corpus [][]*fixture

// loadCorpus keeps of each fixture only its false claims, or only its true ones.
func loadCorpus(t *testing.T, isFalse bool, names *regexp.Regexp) (c corpus) {
	for _, s := range shelves {
		var kept []*fixture
		for _, f := range s.load(t) {
			f.claims = slices.DeleteFunc(f.claims, func(c claim) bool { return c.isFalse != isFalse })
			if len(f.claims) > 0 && names.MatchString(f.name) {
				kept = append(kept, f)
			}
		}
		if len(kept) > 0 {
			c = append(c, slices.Repeat(corpus{kept}, s.weight)...)
		}
	}
	if len(c) == 0 {
		t.Skipf("no such claim in a fixture that matches %s", names)
	}
	return c
}
