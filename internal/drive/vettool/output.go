package vettool

import (
	"cmp"
	"encoding/json"
	"os"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"

	"github.com/concvet/concvet/internal/unit"
)

// A Diagnostic is a finding in the JSON form that all vet tools print.
type Diagnostic struct {
	Category string    `json:"category,omitempty"`
	Posn     string    `json:"posn"`
	End      string    `json:"end"`
	Message  string    `json:"message"`
	Fixes    []Fix     `json:"suggested_fixes,omitempty"`
	Related  []Related `json:"related,omitempty"`
}

// A Fix is a suggested change.
type Fix struct {
	Message string `json:"message"`
	Edits   []Edit `json:"edits"`
}

// An Edit replaces a range of bytes in a file.
type Edit struct {
	Filename string `json:"filename"`
	Start    int    `json:"start"`
	End      int    `json:"end"`
	New      string `json:"new"`
}

// A Related is a further position of a finding.
type Related struct {
	Posn    string `json:"posn"`
	End     string `json:"end"`
	Message string `json:"message"`
}

// WithTests ends the name of a package that was analysed with its test files, which go
// vet does not tell from the same package as its importers see it.
const WithTests = " [test]"

func isTestFile(name string) bool { return strings.HasSuffix(name, "_test.go") }

// writeFindings prints the findings by package and analyzer. Under -records it names
// the package even if there are none, and marks it [WithTests].
func (j *job) writeFindings(analyzers []*analysis.Analyzer) error {
	found := map[string][]Diagnostic{}
	for _, a := range analyzers {
		for _, d := range j.diagnostics[a] {
			found[a.Name] = append(found[a.Name], j.convert(d))
		}
	}
	tree := map[string]map[string][]Diagnostic{}
	switch {
	case unit.Driver.Records && slices.ContainsFunc(j.cfg.GoFiles, isTestFile):
		tree[j.cfg.ID+WithTests] = found
	case unit.Driver.Records || len(found) > 0:
		tree[j.cfg.ID] = found
	}
	data, err := json.MarshalIndent(tree, "", "\t")
	if err != nil {
		return err
	}
	data = append(data, '\n')
	if j.cfg.Stdout != "" {
		return os.WriteFile(j.cfg.Stdout, data, 0o666)
	}
	_, err = os.Stdout.Write(data)
	return err
}

func (j *job) convert(d analysis.Diagnostic) Diagnostic {
	posn := j.fset.Position(d.Pos).String()
	out := Diagnostic{Category: d.Category, Posn: posn, End: posn, Message: d.Message}
	for _, r := range d.Related {
		posn := j.fset.Position(r.Pos).String()
		out.Related = append(out.Related, Related{Posn: posn, End: posn, Message: r.Message})
	}
	for _, fix := range d.SuggestedFixes {
		var edits []Edit
		for _, e := range fix.TextEdits {
			file := j.fset.File(e.Pos)
			edits = append(edits, Edit{file.Name(), file.Offset(e.Pos), file.Offset(cmp.Or(e.End, e.Pos)), string(e.NewText)})
		}
		out.Fixes = append(out.Fixes, Fix{fix.Message, edits})
	}
	return out
}
