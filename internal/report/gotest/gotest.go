// Package gotest spells scripts as a file of Go tests.
package gotest

import (
	"fmt"
	"go/types"

	"github.com/concvet/concvet/internal/explore/script"
)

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

// Source returns the file with the tests, and the names of their functions, in the same order.
func Source(p Package, tests []Test) (src []byte, names []string, err error) {
	src = fmt.Appendf(nil, "\npackage %s\n\nimport \"testing\"\n", p.Types.Name())
	for i, t := range tests {
		names = append(names, fmt.Sprint("TestFinding", i+1))
		src = fmt.Appendf(src, "\nfunc %s(t *testing.T) { t.Skip(%q) }\n", names[i], t.Finding)
	}
	return withChecksum(src), names, nil
}
