// Package gotest spells scripts as a file of Go tests, which fail while the bugs are there.
//
// The file is the user's to keep, so it reads as if a person had written it, and needs nothing
// of concvet. What the tests share is copied to its end from package helpers, which also
// decides whether a run has shown its bug.
//
// A test knows a place by function and state, so it cannot tell the bug from a harmless wait
// of the same kind in the same function. It also takes a wait for endless that only a timer
// ends, if that takes more than a second and a half on the real clock, or if the fake clock
// has stopped because a goroutine waits for a mutex. A goroutine in time.Sleep is recognised.
package gotest

import (
	"cmp"
	"fmt"
	"go/format"
	"go/types"
	"go/version"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/script"
)

// FileName is the name of the file in the package's directory.
const FileName = "concvet_repro_test.go"

// A Test is a finding, with the script that shows it.
type Test struct {
	Finding  string // the message
	Position string // "kiln.go:32"
	Category string
	Function string // the function around the position, in any spelling: "(*Kiln).Stop"
	Script   *script.Script
}

// A Package is the package that the tests belong to.
type Package struct {
	Types     *types.Package
	GoVersion string   // of its go.mod: "1.20" or "go1.20"
	Taken     []string // the top-level names of its other test files

	// Hooks, if set, is the path of a package that forces a schedule. The tests then call
	//
	//	Begin(test int) // before the first step of each round, with an index into the tests
	//	Step(index int) // before each step
	//	End()           // after the last step, before the remaining gates are opened
	//
	// from the goroutine that makes the steps, and add no delays of their own.
	Hooks string
}

// isOlderThan reports whether the package's module may be for a Go before the given one.
func (p Package) isOlderThan(goVersion string) bool {
	return version.Compare("go"+strings.TrimPrefix(p.GoVersion, "go"), goVersion) < 0
}

// Source returns the file with the tests, and the names of their functions, in the same order.
// A script that cannot be spelled in the package gets a test that skips, and says why.
func Source(p Package, tests []Test) (src []byte, names []string, err error) {
	f := newFile(p)
	f.topLevel["TestMain"] = true // it means something else to go test
	for _, test := range tests {
		names = append(names, f.declare("Test"+camel(test.Function)+camel(test.Category)))
	}
	var body strings.Builder
	for _, i := range runOrder(tests) {
		body.WriteString(f.test(i, names[i], tests[i]))
	}
	for _, stub := range f.stubs {
		body.WriteString(f.stubDecls(stub))
	}
	body.WriteString(f.helperDecls())

	src, err = f.assemble(body.String())
	if err != nil {
		return nil, nil, fmt.Errorf("writing tests for %s: %w", p.Types.Path(), err)
	}
	return withChecksum(src), names, nil
}

// runOrder puts last the tests that can spoil later ones: a spinning goroutine keeps a
// processor for good, and a panic may end the program.
func runOrder(tests []Test) []int {
	harm := map[script.Ending]int{script.Spins: 1, script.Panics: 2}
	order := indexes(tests)
	slices.SortStableFunc(order, func(i, j int) int {
		return cmp.Compare(harm[tests[i].Script.Ending], harm[tests[j].Script.Ending])
	})
	return order
}

// assemble puts before the declarations what they need, and formats the whole.
func (f *file) assemble(decls string) ([]byte, error) {
	clause := "package " + f.Types.Name() + "\n"
	free, err := freeNames(clause + decls)
	if err != nil {
		return nil, err
	}
	for _, name := range neededBuiltins {
		if free[name] && f.inPackage[name] {
			return nil, fmt.Errorf("the package redeclares the builtin %s", name)
		}
	}
	needs := "go1.24"
	if free[f.imports["testing/synctest"].local+"."] {
		needs = "go1.25"
	}
	if f.isOlderThan(needs) {
		clause = "//go:build " + needs + "\n\n" + clause
	}
	src, err := format.Source([]byte(clause + f.importDecl(free) + decls))
	return append([]byte("\n"), src...), err
}

// neededBuiltins are those for which the file has no other spelling.
var neededBuiltins = []string{"append", "bool", "byte", "cap", "error", "false", "int", "len", "make", "nil", "panic", "recover", "string", "true"}
