package world_test

import (
	"fmt"
	"go/types"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/explore/world"
	"github.com/concvet/concvet/internal/explore/world/standin"
	"github.com/concvet/concvet/internal/find/hang"
	"github.com/concvet/concvet/internal/tests/modeltest"
	"github.com/concvet/concvet/internal/unit"
)

// TestHangs wants a hang on each line of a fixture that is marked, and on no other. It
// wants none once the lines are replaced that the comments mend.
func TestHangs(t *testing.T) {
	files, _ := filepath.Glob("testdata/*.go")
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			checkBoth(t, file, func(src string) *unit.Unit { return modeltest.Load(t, src) })
		})
	}
}

// The packages of x/sync need no stand-ins, as long as their facts carry their bodies.
func TestSharedBodies(t *testing.T) {
	const path = "golang.org/x/sync"
	dir, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", path).Output()
	if err != nil {
		t.Fatal(err)
	}
	m := modeltest.ReadModule(t, path, strings.TrimSpace(string(dir)))
	checkBoth(t, "testdata/xsync/use.go", func(src string) *unit.Unit {
		m.Files["use.go"] = src
		return modeltest.CheckModule(t, m).Extract(t)
	})
}

var mended = regexp.MustCompile(`(?m)^.*// (?:hangs; )?fixed: ?`)

func checkBoth(t *testing.T, file string, load func(src string) *unit.Unit) {
	data, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	src := string(data)
	check(t, "as written", src, load(src))
	src = strings.ReplaceAll(mended.ReplaceAllString(src, ""), "// hangs", "")
	check(t, "mended", src, load(src))
}

func check(t *testing.T, version, src string, u *unit.Unit) {
	result := hang.Find(u.Program, 0, nil)
	for i, line := range strings.Split(src, "\n") {
		found := slices.ContainsFunc(result.Hangs, func(h *hang.Hang) bool { return int(h.Stuck[0].Pos.Line) == i+1 })
		if found != strings.Contains(line, "// hangs") {
			t.Errorf("%s, line %d: found a hang: %t: %s", version, i+1, found, strings.TrimSpace(line))
		}
	}
	for _, s := range result.Skips {
		if s.Cause == "panic" {
			t.Errorf("%s: %s", s.Name, s.Reason)
		}
	}
}

func TestWording(t *testing.T) {
	hangs := hang.Find(modeltest.Load(t, `package p
		import "io"
		func F() { r, w := io.Pipe(); io.WriteString(w, "x"); r.Close() }
		func G() { r, w := io.Pipe(); r.Read(make([]byte, 4)); w.Close() }`).Program, 0, nil).Hangs
	var got []string
	for _, h := range hangs {
		got = append(got, fmt.Sprint(h.Stuck[0].Pos.Line, " ", h.Stuck[0].Purpose()))
	}
	if want := []string{"3 in io.WriteString to write to a pipe", "4 in r.Read to read from a pipe"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// TestRows checks that each row names a function of the library, and a stand-in that it can feed.
func TestRows(t *testing.T) {
	for name, row := range world.Rows {
		library := lookUp(t, name)
		switch code := row.Func(); {
		case library == nil:
			t.Errorf("the library has no %s", name)
		case code == nil:
			t.Errorf("the stand-in for %s does not exist", name)
		case code.Arity > arity(library):
			t.Errorf("%s takes more arguments than %s", code, name)
		}
	}
}

// A program finds the fields of a Cmd by their places.
func TestLayout(t *testing.T) {
	for library, own := range map[reflect.Type]reflect.Type{
		reflect.TypeFor[exec.Cmd]():   reflect.TypeFor[standin.Cmd](),
		reflect.TypeFor[os.Process](): reflect.TypeFor[standin.Process](),
	} {
		for i := range library.NumField() {
			if f := library.Field(i); f.IsExported() && own.Field(i).Name != f.Name {
				t.Errorf("field %d of %s is %s, not %s", i, library, f.Name, own.Field(i).Name)
			}
		}
	}
}

var functionName = regexp.MustCompile(`^(?:\(\*)?([\w/]+)\.(\w+)(?:\)\.(\w+))?$`)

func lookUp(t *testing.T, name string) *types.Func {
	parts := functionName.FindStringSubmatch(name)
	user := modeltest.Check(t, map[string]string{"p.go": fmt.Sprintf("package p; import _ %q", parts[1])})
	pkg := user.Types.Imports()[0]
	obj := pkg.Scope().Lookup(parts[2])
	if obj != nil && parts[3] != "" {
		obj, _, _ = types.LookupFieldOrMethod(obj.Type(), true, pkg, parts[3])
	}
	fn, _ := obj.(*types.Func)
	return fn
}

func arity(fn *types.Func) int {
	if fn.Signature().Recv() != nil {
		return fn.Signature().Params().Len() + 1
	}
	return fn.Signature().Params().Len()
}
