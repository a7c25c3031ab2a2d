// Package fix applies the fixes that come with findings.
package fix

import (
	"fmt"
	"go/format"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/aymanbagabas/go-udiff"

	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/atomicfile"
)

// A Plan is a set of fixes that go together, worked out but not yet written.
type Plan struct {
	// Fixes counts the findings that the plan mends. It leaves out a fix that overlaps
	// an earlier one.
	Fixes int

	changes []change
}

type change struct {
	name, path string
	old, new   string
}

// NewPlan works out the new content of each file that the report's fixes touch.
func NewPlan(r *report.Report) (*Plan, error) {
	p := new(Plan)
	edits := map[string][]report.Edit{} // by file
	conflicts := func(e report.Edit) bool {
		return slices.ContainsFunc(edits[e.File], func(taken report.Edit) bool {
			return taken != e && taken.Start < e.End && e.Start < taken.End
		})
	}
	for _, f := range r.Findings {
		if f.Fix == nil || slices.ContainsFunc(f.Fix.Edits, conflicts) {
			continue
		}
		p.Fixes++
		for _, e := range f.Fix.Edits {
			if !slices.Contains(edits[e.File], e) {
				edits[e.File] = append(edits[e.File], e)
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(edits)) {
		old, err := os.ReadFile(r.Abs(name))
		if err != nil {
			return nil, err
		}
		fixed, err := apply(string(old), edits[name])
		if err != nil {
			return nil, fmt.Errorf("cannot fix %s: %w", name, err)
		}
		p.changes = append(p.changes, change{name, r.Abs(name), string(old), fixed})
	}
	return p, nil
}

// apply edits a file in the file's own manner. It keeps CRLF line ends, and runs gofmt
// only if that changes nothing outside the fixes.
func apply(old string, edits []report.Edit) (string, error) {
	firstLine, _, _ := strings.Cut(old, "\n")
	var list []udiff.Edit
	for _, e := range edits {
		if strings.HasSuffix(firstLine, "\r") {
			e.New = strings.ReplaceAll(strings.ReplaceAll(e.New, "\r\n", "\n"), "\n", "\r\n")
		}
		list = append(list, udiff.Edit{Start: e.Start, End: e.End, New: e.New})
	}
	edited, err := udiff.Apply(old, list)
	if err != nil {
		return "", err
	}
	formatted, err := format.Source([]byte(edited))
	if err != nil {
		return "", fmt.Errorf("the result would not parse: %w", err)
	}
	if before, _ := format.Source([]byte(old)); string(before) == old {
		return string(formatted), nil
	}
	return edited, nil
}

// Write changes the files, each of them atomically.
func (p *Plan) Write() error {
	for _, c := range p.changes {
		if err := atomicfile.Write(c.path, []byte(c.new)); err != nil {
			return err
		}
	}
	return nil
}

// WriteDiff prints the changes as a unified diff, for git apply or patch -p1.
func (p *Plan) WriteDiff(w io.Writer) error {
	for _, c := range p.changes {
		name := filepath.ToSlash(c.name)
		if strings.Contains(name, " ") {
			name += "\t" // tells patch where the name ends
		}
		if _, err := io.WriteString(w, udiff.Unified("a/"+name, "b/"+name, c.old, c.new)); err != nil {
			return err
		}
	}
	return nil
}
