// Package markdown renders the difference between two versions for a pull request's comment
// or a job summary.
//
// All text from the analysed code stands in code spans and code blocks. Backslashes would
// not do: GitHub makes links of @name, #1 and addresses after it has removed them.
package markdown

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/text"
)

// These limits keep the whole below GitHub's 65,536 characters for a comment.
const (
	maxItems     = 10   // of a section
	maxSchedules = 3    // likewise
	maxSpan      = 320  // characters
	maxBlock     = 2000 // likewise
)

// An entry is an item of a list, with what can be unfolded beneath it.
type entry struct {
	report.Item
	note     string
	schedule []report.Step
}

type writer struct{ strings.Builder }

// Change writes the difference.
func Change(w io.Writer, c *report.Change) error {
	var out writer
	if warning := c.Warning(); warning != "" {
		fmt.Fprintf(&out, "> **concvet diff: %s.**\n\n", warning)
	}
	fmt.Fprintf(&out, "### concvet diff\n\n%s.\n", capitalised(c.Conclusion()))
	var findings []entry
	for _, f := range c.Findings.Added {
		findings = append(findings, entry{Item: report.Item{Position: f.Position, Text: f.Message}, schedule: f.Schedule})
	}
	out.list("findings that appear", findings)
	out.sections(c.Overview())
	out.list("interference that is added", entriesOf(c.Added))
	out.list("interference that is removed", entriesOf(c.Removed))
	out.sections(c.Caveats())
	_, err := io.WriteString(w, out.String())
	return err
}

func entriesOf(sets []report.DependencySet) (entries []entry) {
	for _, g := range report.Grouped(sets) {
		entries = append(entries, entry{report.Item{Position: g.Position(), Text: g[0].Message}, g.Others(), g[0].Schedule})
	}
	return entries
}

func (w *writer) sections(sections []report.Section) {
	for _, s := range sections {
		var entries []entry
		for _, item := range s.Items {
			entries = append(entries, entry{Item: item})
		}
		w.list(s.Title, entries)
	}
}

func (w *writer) list(title string, entries []entry) {
	if len(entries) == 0 {
		return
	}
	fmt.Fprintf(w, "\n#### %s\n\n", capitalised(title))
	for i, e := range entries[:min(len(entries), maxItems)] {
		parts := slices.DeleteFunc([]string{e.Position, e.Text}, func(part string) bool { return part == "" })
		fmt.Fprintf(w, "- %s\n", span(strings.Join(parts, ": ")))
		if i < maxSchedules && len(e.schedule) > 0 {
			w.details(e)
		}
	}
	if len(entries) > maxItems {
		fmt.Fprintf(w, "- %d more; `-json` lists them\n", len(entries)-maxItems)
	}
}

func (w *writer) details(e entry) {
	var lines strings.Builder
	_ = text.Schedule(&lines, e.schedule, text.Options{}) // a Builder does not fail
	block := cut(strings.TrimSuffix(lines.String(), "\n"), maxBlock)
	if e.note != "" {
		block += "\n" + cut(report.Printable(e.note), maxSpan)
	}
	fence := backticks(block, 3)
	fmt.Fprintf(w, "  <details><summary>Schedule</summary>\n\n  %stext\n", fence)
	for line := range strings.SplitSeq(block, "\n") {
		fmt.Fprintf(w, "  %s\n", line)
	}
	fmt.Fprintf(w, "  %s\n\n  </details>\n", fence)
}

// span makes a code span of one line of text.
func span(s string) string {
	s = cut(report.Printable(s), maxSpan)
	delimiter := backticks(s, 1)
	if len(delimiter) > 1 {
		s = " " + s + " "
	}
	return delimiter + s + delimiter
}

// backticks returns a run of at least n backticks that s does not contain.
func backticks(s string, n int) string {
	run := strings.Repeat("`", n)
	for strings.Contains(s, run) {
		run += "`"
	}
	return run
}

func cut(s string, limit int) string {
	if runes := []rune(s); len(runes) > limit {
		return string(runes[:limit]) + "..."
	}
	return s
}

func capitalised(s string) string { return strings.ToUpper(s[:1]) + s[1:] }
