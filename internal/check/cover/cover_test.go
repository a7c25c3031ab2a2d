package cover_test

import (
	"flag"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"

	"github.com/concvet/concvet/internal/check/cover"
	"github.com/concvet/concvet/internal/check/rename"
	"github.com/concvet/concvet/internal/tests/disguise"
	"github.com/concvet/concvet/internal/tests/modeltest"
	"github.com/concvet/concvet/internal/unit"
)

var rounds = flag.Int("rounds", 1, "the number of disguises of each program")

// An example is a file of testdata/changes.txtar.
type example struct {
	name          string
	before, after modeltest.Module
	want          []string
}

func examples(t *testing.T) (list []example) {
	archive, err := txtar.ParseFile("testdata/changes.txtar")
	if err != nil {
		t.Fatal(err)
	}
	before, after := version(t, archive, "-", "+"), version(t, archive, "+", "-")
	for _, file := range archive.Files {
		e := example{name: file.Name, before: before[file.Name], after: after[file.Name]}
		for line := range strings.Lines(string(file.Data)) {
			if want, ok := strings.CutPrefix(line, "// want "); ok {
				e.want = append(e.want, strings.TrimSpace(want))
			}
		}
		if !strings.HasSuffix(file.Name, "/dep") {
			list = append(list, e)
		}
	}
	return list
}

// version keeps the lines that start with one mark, and drops those with the other.
func version(t *testing.T, archive *txtar.Archive, keep, drop string) map[string]modeltest.Module {
	var text strings.Builder
	for line := range strings.Lines(string(txtar.Format(archive))) {
		if strings.HasPrefix(line, "-- ") {
			text.WriteString(line)
		} else if !strings.HasPrefix(line, drop) {
			text.WriteString(strings.TrimPrefix(line, keep))
		}
	}
	name := filepath.Join(t.TempDir(), "version.txtar")
	if err := os.WriteFile(name, []byte(text.String()), 0o666); err != nil {
		t.Fatal(err)
	}
	return modeltest.ReadArchive(t, name)
}

func changes(t *testing.T, before, after modeltest.Module) []cover.Change {
	old, now := modeltest.CheckModule(t, before).Extract(t), modeltest.CheckModule(t, after).Extract(t)
	return compare(t, old, now)
}

func compare(t *testing.T, old, now *unit.Unit) []cover.Change {
	t.Helper()
	changes, err := cover.Compare(old, now, rename.Between(old.Types, now.Types))
	if err != nil {
		t.Fatal(err)
	}
	return changes
}

func lines(changes []cover.Change) (list []string) {
	for _, c := range changes {
		list = append(list, c.Kind+": "+c.Message)
	}
	return list
}

func TestChanges(t *testing.T) {
	for _, e := range examples(t) {
		t.Run(e.name, func(t *testing.T) {
			forward, back := changes(t, e.before, e.after), changes(t, e.after, e.before)
			if got := lines(forward); !slices.Equal(got, e.want) {
				t.Errorf("got:\n%s\nwant:\n%s", strings.Join(got, "\n"), strings.Join(e.want, "\n"))
			}
			if (len(back) == 0) != (len(e.want) == 0) {
				t.Errorf("the reverse gives %q", lines(back))
			}
			for _, c := range slices.Concat(forward, back) {
				if !c.Pos.IsValid() || c.Kind == "" || len(c.Functions) == 0 {
					t.Errorf("incomplete: %+v", c)
				}
			}
		})
	}
}

func TestFields(t *testing.T) {
	const source = `package p
import "sync"
type T struct{ mu sync.Mutex; c chan int }
func (t *T) A() { t.do() }
func (t *T) B() { t.do() }
func (t *T) do() {
	t.mu.Lock()
	%s
	t.mu.Unlock()
}`
	got := compare(t, modeltest.Load(t, fmt.Sprintf(source, "<-t.c")), modeltest.Load(t, fmt.Sprintf(source, "")))
	if len(got) != 1 {
		t.Fatalf("got %+v, want one change", got)
	}
	if c := got[0]; !slices.Equal(c.Functions, []string{"(*T).A", "(*T).B"}) || c.Lock != "T.mu" || !c.InOld || c.Pos.Line != 8 {
		t.Errorf("got %+v", c)
	}
}

// TestManyPaths has 2^40 call paths, on each of which the helpers get other arguments.
func TestManyPaths(t *testing.T) {
	var source strings.Builder
	source.WriteString("package p\nimport \"sync\"\nvar mu sync.Mutex\nvar n, m int\nfunc Deep() { f0(func() {}) }\n")
	for i := range 40 {
		fmt.Fprintf(&source, "func f%d(g func()) { f%d(func() { g() }); f%[2]d(func() { g(); g() }) }\n", i, i+1)
	}
	source.WriteString("func f40(g func()) { mu.Lock(); n++; mu.Unlock(); g() }\n")
	before := modeltest.Load(t, source.String()+"func Set() { m = 1 }")
	after := modeltest.Load(t, source.String()+"func Set() { mu.Lock(); m = 1; mu.Unlock() }")
	want := []string{"access: Set: the write of m is now under mu"}
	if got := lines(compare(t, before, after)); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestDisguisesShowNothing(t *testing.T) {
	modules := map[string]modeltest.Module{}
	for _, e := range examples(t) {
		modules[e.name] = e.after
	}
	dirs, _ := filepath.Glob("../../../testdata/src/finiteblock/*/*/fixed")
	for _, dir := range dirs {
		path := strings.TrimPrefix(filepath.ToSlash(dir), "../../../testdata/src/")
		modules[path] = modeltest.ReadModule(t, path, dir)
	}
	rewrites := slices.DeleteFunc(slices.Clone(disguise.Rewrites), func(r *disguise.Rewrite) bool {
		return strings.HasPrefix(r.Name, "noise-")
	})
	for name, m := range modules {
		t.Run(name, func(t *testing.T) {
			program, err := m.Check()
			if err != nil {
				t.Fatal(err)
			}
			for round := range *rounds {
				rng := rand.New(rand.NewPCG(uint64(round), uint64(crc32.ChecksumIEEE([]byte(name)))))
				stack, disguised, err := disguise.Random(rng, rewrites, 1, program)
				if err != nil {
					t.Fatal(err)
				}
				if got := lines(changes(t, m, disguised.Module)); len(got) > 0 {
					t.Errorf("%v gives %q", stack, got)
					t.Log("\n" + disguise.Listing(disguised.Module))
				}
			}
		})
	}
}
