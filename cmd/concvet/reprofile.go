package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/check/arrange"
	"github.com/concvet/concvet/internal/drive/load"
	"github.com/concvet/concvet/internal/explore/script"
	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/atomicfile"
	"github.com/concvet/concvet/internal/report/emit"
	"github.com/concvet/concvet/internal/report/gotest"
)

// A testFile is the file that concvet repro writes for one package.
type testFile struct {
	pkg  *load.Package
	spec gotest.Package
	path string

	old   []string // the names of the tests that it had
	tests []gotest.Test
	names []string // of tests, once they are written
}

var testDeclaration = regexp.MustCompile(`(?m)^func (Test[^(]*)\(`)

// openTestFile returns an error if there is a file at path that must not be replaced.
func openTestFile(pkg *load.Package, path string) (*testFile, error) {
	src, err := readUnedited(path)
	if err != nil {
		return nil, err
	}
	f := &testFile{pkg: pkg, path: path}
	f.spec = gotest.Package{Types: pkg.Types, GoVersion: pkg.GoVersion, Taken: pkg.DeclaredNames(gotest.FileName)}
	for _, match := range testDeclaration.FindAllSubmatch(src, -1) {
		f.old = append(f.old, string(match[1]))
	}
	return f, nil
}

// readUnedited returns nothing, and no error, if there is no such file.
func readUnedited(path string) ([]byte, error) {
	const advice = "so it stays as it is; rename or delete it to get new tests"
	switch info, err := os.Lstat(path); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is a link or no plain file, %s", path, advice)
	}
	src, err := os.ReadFile(path)
	if err == nil && !gotest.IsUnedited(src) {
		err = fmt.Errorf("%s has been edited, %s", path, advice)
	}
	return src, err
}

// had reports whether the file had a test for the finding. It goes by name, since lines move.
func (f *testFile) had(finding report.Finding) bool {
	_, names, err := gotest.Source(f.spec, []gotest.Test{testOf(finding, &script.Script{Gap: "only its name is needed"})})
	return err == nil && slices.ContainsFunc(f.old, func(old string) bool {
		number, ok := strings.CutPrefix(old, names[0])
		return ok && strings.Trim(number, "_0123456789") == ""
	})
}

// dropped returns the tests that the file had, and has no longer.
func (f *testFile) dropped() []string {
	return slices.DeleteFunc(slices.Clone(f.old), func(name string) bool { return slices.Contains(f.names, name) })
}

// add searches for the test of a finding.
func (f *testFile) add(finding report.Finding, steps int) {
	f.tests = append(f.tests, testOf(finding, f.search(emit.GoalOf(finding), steps)))
}

// search keeps a panic to the one finding.
func (f *testFile) search(goal *script.Goal, steps int) (s *script.Script) {
	defer func() {
		if cause := recover(); cause != nil {
			s = &script.Script{Gap: fmt.Sprint("internal error: ", cause)}
		}
	}()
	return arrange.Find(f.pkg.Unit, goal, steps)
}

func testOf(f report.Finding, s *script.Script) gotest.Test {
	at := report.ParsePosition(f.Position)
	at.File, at.Col = filepath.Base(at.File), 0
	return gotest.Test{Finding: f.Message, Position: at.String(), Category: f.Category, Function: f.Function, Script: s}
}

func (f *testFile) write() error {
	src, names, err := gotest.Source(f.spec, f.tests)
	if err != nil {
		return fmt.Errorf("writing %s: %w", f.path, err)
	}
	f.names = names
	// The searches have taken time, in which the user may have saved an edit.
	if _, err := readUnedited(f.path); err != nil {
		return err
	}
	return atomicfile.Write(f.path, src)
}
