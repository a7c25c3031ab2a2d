// Package sarif renders findings as a SARIF 2.1.0 log, for code scanning services and editors.
package sarif

import (
	"crypto/sha256"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf16"

	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/baseline"
	"github.com/concvet/concvet/internal/report/explain"
	"github.com/concvet/concvet/internal/skip"
)

const (
	schemaURI = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
	rootID    = "%SRCROOT%"
)

type converter struct {
	report  *report.Report
	sources *report.Sources
	root    string
}

// Write writes the findings of r. version is concvet's.
func Write(w io.Writer, r *report.Report, version string) error {
	c := converter{r, report.NewSources(r), repositoryRoot(r.Dir)}
	rules := rules()
	return report.EncodeJSON(w, log{Schema: schemaURI, Version: "2.1.0", Runs: []run{{
		Tool:               tool{toolComponent{"concvet", version, "https://github.com/concvet/concvet", rules}},
		Invocations:        []invocation{{true, c.notifications()}},
		OriginalURIBaseIDs: map[string]artifactLocation{rootID: {URI: strings.TrimSuffix(fileURI(c.root), "/") + "/"}},
		ColumnKind:         "utf16CodeUnits",
		Results:            c.results(rules),
	}}})
}

// repositoryRoot returns the top of the git work tree around dir, or else dir. Code
// scanning services look files up from there, wherever the module lies.
func repositoryRoot(dir string) string {
	for top := dir; top != filepath.Dir(top); top = filepath.Dir(top) {
		if _, err := os.Stat(filepath.Join(top, ".git")); err == nil {
			return top
		}
	}
	return dir
}

func rules() []rule {
	var rules []rule
	for _, c := range explain.Categories() {
		rules = append(rules, rule{
			ID:               c.Name,
			ShortDescription: message{Text: explain.Plain(c.Summary)},
			FullDescription:  message{Text: explain.Plain(c.Summary + " " + c.Detail)},
			Help:             message{c.Text(), c.Markdown},
		})
	}
	return rules
}

func (c converter) results(rules []rule) []result {
	results := []result{}
	entries := baseline.Describe(c.report, c.root)
	occurrences := map[baseline.Entry]int{}
	for i, f := range c.report.Findings {
		at := c.location(f.Position)
		if f.Function != "" {
			at.LogicalLocations = []logicalLocation{{f.Function, f.Package + "." + f.Function, "function"}}
		}
		e := entries[i]
		occurrences[e]++
		hash := sha256.Sum256(fmt.Appendf(nil, "%q", []string{e.File, e.Function, e.Category, e.Code, e.Message}))
		results = append(results, result{
			RuleID:              f.Category,
			RuleIndex:           slices.IndexFunc(rules, func(r rule) bool { return r.ID == f.Category }),
			Level:               "error",
			Message:             literal(f.Message),
			Locations:           []location{at},
			PartialFingerprints: map[string]string{"concvet/v1": fmt.Sprintf("%.16x:%d", hash, occurrences[e])},
			CodeFlows:           c.codeFlows(f.Schedule),
			Fixes:               c.fixes(f.Fix),
		})
	}
	return results
}

func (c converter) notifications() []notification {
	var list []notification
	for _, s := range c.report.Skipped {
		if s.Cause != skip.Escape {
			text := fmt.Sprintf("%s did not finish with %s: %s", s.Analyzer, s.Name, s.Reason)
			list = append(list, notification{"warning", literal(text), []location{c.location(s.Position)}})
		}
	}
	return list
}

// codeFlows gives a schedule one thread for each goroutine. A remark joins the thread
// of the step before it.
func (c converter) codeFlows(schedule []report.Step) []codeFlow {
	if len(schedule) == 0 {
		return nil
	}
	goroutines := report.Goroutines(schedule)
	threads := make([]threadFlow, max(len(goroutines), 1))
	thread := &threads[0]
	for i, step := range schedule {
		if step.Goroutine > 0 {
			thread = &threads[slices.Index(goroutines, step.Goroutine)]
			thread.ID = fmt.Sprintf("goroutine %d", step.Goroutine)
			step.Message = thread.ID + " " + step.Message
		}
		at := c.location(step.Position)
		at.Message = new(literal(step.Message))
		thread.Locations = append(thread.Locations, threadFlowLocation{at, i + 1})
	}
	return []codeFlow{{threads}}
}

func (c converter) fixes(f *report.Fix) []fix {
	if f == nil {
		return nil
	}
	var changes []artifactChange
	for _, e := range f.Edits {
		artifact := c.artifact(e.File)
		i := slices.IndexFunc(changes, func(change artifactChange) bool { return change.ArtifactLocation == artifact })
		if i < 0 {
			i, changes = len(changes), append(changes, artifactChange{ArtifactLocation: artifact})
		}
		start, end := c.sources.At(e.File, e.Start), c.sources.At(e.File, e.End)
		deleted := region{start.Line, c.column(start), end.Line, c.column(end)}
		changes[i].Replacements = append(changes[i].Replacements, replacement{deleted, artifactContent{e.New}})
	}
	return []fix{{literal(f.Message), changes}}
}

func (c converter) location(position string) location {
	at := report.ParsePosition(position)
	return location{PhysicalLocation: physicalLocation{c.artifact(at.File), region{StartLine: max(at.Line, 1), StartColumn: c.column(at)}}}
}

// column converts Go's column, which counts bytes.
func (c converter) column(at report.Position) int {
	before, _, ok := c.sources.Line(at)
	if !ok || at.Col == 0 {
		return at.Col
	}
	return len(utf16.Encode([]rune(before))) + 1
}

func (c converter) artifact(file string) artifactLocation {
	file = c.report.Abs(file)
	if rel, err := filepath.Rel(c.root, file); err == nil && filepath.IsLocal(rel) {
		return artifactLocation{(&url.URL{Path: filepath.ToSlash(rel)}).String(), rootID}
	}
	return artifactLocation{URI: fileURI(file)}
}

func fileURI(path string) string {
	return (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}).String()
}

// literal keeps a viewer from reading Go source, such as T{0} or handlers[i](x), as
// one of SARIF's placeholders or links.
func literal(text string) message {
	text = strings.NewReplacer("{", "{{", "}", "}}").Replace(text)
	if strings.Contains(text, "](") {
		text = strings.NewReplacer(`\`, `\\`, "[", `\[`, "]", `\]`).Replace(text)
	}
	return message{Text: text}
}
