// Package explain describes the categories of findings, in the words of docs/findings.md.
//
// That page has one section for each category: a summary of one sentence, a paragraph
// of detail, and a wrong and a right example.
package explain

import (
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/concvet/concvet/docs"
)

// A Category is one kind of finding. Summary and Detail are Markdown.
type Category struct {
	Name         string
	Summary      string
	Detail       string
	Wrong, Right string // Go declarations

	Markdown string // the whole section, less its heading
}

// Categories returns all categories, in the order of the manual.
func Categories() []Category {
	var all []Category
	page := strings.ReplaceAll(docs.Findings, "\r\n", "\n") // as git may check it out
	for _, section := range strings.Split(page, "\n## ")[1:] {
		var c Category
		c.Name, c.Markdown, _ = strings.Cut(strings.TrimSpace(section), "\n\n")
		prose, examples, _ := strings.Cut(c.Markdown, "\n\nWrong:\n\n```go\n")
		c.Summary, c.Detail, _ = strings.Cut(prose, "\n\n")
		c.Wrong, c.Right, _ = strings.Cut(strings.TrimSuffix(examples, "```"), "```\n\nRight:\n\n```go\n")
		all = append(all, c)
	}
	return all
}

// Lookup finds a category. The name may be in parentheses, as it is at the end of a finding.
func Lookup(name string) (Category, bool) {
	for _, c := range Categories() {
		if strings.EqualFold(c.Name, strings.Trim(name, "()")) {
			return c, true
		}
	}
	return Category{}, false
}

// Plain strips a sentence or paragraph of its Markdown.
func Plain(markdown string) string {
	return regexp.MustCompile("`([^`]*)`|\\*([^*]*)\\*").ReplaceAllString(markdown, "$1$2")
}

// Text returns the category's section as plain text.
func (c Category) Text() string {
	return fmt.Sprintf("%s\n\n%s\n\nWrong:\n\n%s\nRight:\n\n%s", wrap(c.Name+": "+Plain(c.Summary)), wrap(Plain(c.Detail)), indent(c.Wrong), indent(c.Right))
}

// WriteIndex lists the categories with their summaries.
func WriteIndex(w io.Writer) {
	for _, c := range Categories() {
		fmt.Fprintf(w, "  %-15s%s\n", c.Name, Plain(c.Summary))
	}
}

func wrap(paragraph string) string {
	const width = 80
	var lines []string
	for word := range strings.FieldsSeq(paragraph) {
		if last := len(lines) - 1; last >= 0 && len(lines[last])+len(word) < width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return strings.Join(lines, "\n")
}

func indent(code string) string {
	var b strings.Builder
	for line := range strings.Lines(code) {
		if line != "\n" {
			b.WriteString("\t")
		}
		b.WriteString(line)
	}
	return b.String()
}
