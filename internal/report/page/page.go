// Package page renders a report as one HTML page that needs no other file and no network.
//
// Everything that comes from the analysed code goes through html/template, and the
// page's content security policy lets nothing run but its own script.
package page

import (
	"cmp"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/report"
	"github.com/concvet/concvet/internal/report/explain"
)

var (
	//go:embed page.html
	markup string
	//go:embed page.css
	styles string
	//go:embed page.js
	script string
)

// A view is the report in the form that the template needs.
type view struct {
	*report.Report
	Title, Version string
	Style          template.CSS
	Script         template.JS
	Policy         string

	Cards          []card
	Rows           []row
	Cyclic, Others []graph
}

// HasBugs reports whether some finding shows that the code is wrong.
func (v view) HasBugs() bool { return slices.ContainsFunc(v.Findings, report.Finding.IsBug) }

// HasOutcomes reports whether some function has a finding or a claim.
func (v view) HasOutcomes() bool {
	return slices.ContainsFunc(v.Rows, func(r row) bool { return r.Tone != report.Neutral })
}

// A card shows one finding.
type card struct {
	report.Finding
	Text, Meaning string
	Source        *excerpt
	Lanes         *swimlanes
}

// A row shows one verdict.
type row struct {
	report.Function
	Tone               report.Tone // of its most urgent outcome
	ClassKey, BoundKey string      // what the columns sort by
	Sources            []*excerpt
	Lanes              *swimlanes
}

// Write writes the page. version is concvet's.
func Write(w io.Writer, r *report.Report, version string) error {
	heading := title(r.Packages)
	page, err := template.New("page").Funcs(template.FuncMap{
		"count": report.Count,
		"join":  strings.Join,
		"short": func(pkg string) string { return shorten(pkg, strings.TrimSuffix(heading, "/...")) },
		"tone":  report.ToneOf,
	}).Parse(markup)
	if err != nil {
		return err
	}
	code := strings.ReplaceAll(script, "\r\n", "\n") // as a browser hashes it
	hash := sha256.Sum256([]byte(code))
	v := view{
		Report: r, Title: heading, Version: version, Style: template.CSS(styles), Script: template.JS(code),
		Policy: "default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-" + base64.StdEncoding.EncodeToString(hash[:]) + "'",
	}
	sources := report.NewSources(r)
	meanings := map[string]string{}
	for _, c := range explain.Categories() {
		meanings[c.Name] = explain.Plain(c.Summary + " " + c.Detail)
	}
	for _, f := range r.Findings {
		text := strings.TrimSuffix(f.Message, " ("+f.Category+")")
		v.Cards = append(v.Cards, card{f, text, meanings[f.Category], findingExcerpt(sources, f), newSwimlanes(sources, f.Schedule)})
	}
	for _, f := range r.Functions {
		tone, classKey := report.Neutral, fmt.Sprint(slices.Index(report.Kinds, f.Kind()))
		if outcomes := f.Outcomes(); len(outcomes) > 0 {
			tone = outcomes[0].Tone
		}
		v.Rows = append(v.Rows, row{f, tone, classKey, boundKey(f), functionExcerpts(sources, f), newSwimlanes(sources, f.Evidence)})
	}
	slices.SortStableFunc(v.Rows, func(a, b row) int { return cmp.Compare(a.Tone, b.Tone) })
	for _, g := range newGraphs(r.WaitGraph) {
		if g.Cyclic {
			v.Cyclic = append(v.Cyclic, g)
		} else {
			v.Others = append(v.Others, g)
		}
	}
	return page.Execute(w, v)
}

// title names the packages by the import path that they all start with.
func title(packages []report.Package) string {
	if len(packages) == 0 {
		return ""
	}
	common := strings.Split(packages[0].Path, "/")
	for _, pkg := range packages[1:] {
		for len(common) > 0 && !strings.HasPrefix(pkg.Path+"/", strings.Join(common, "/")+"/") {
			common = common[:len(common)-1]
		}
	}
	switch {
	case len(packages) == 1:
		return packages[0].Path
	case len(common) == 0:
		return packages[0].Path + " and " + report.Count(len(packages)-1, "other")
	}
	return strings.Join(common, "/") + "/..."
}

// shorten leaves out of an import path what the page's title says.
func shorten(pkg, common string) string {
	if pkg == common {
		return path.Base(pkg)
	}
	return strings.TrimPrefix(pkg, common+"/")
}

// boundKey orders bounds roughly by growth, with no bound last.
func boundKey(f report.Function) string {
	switch {
	case f.Order == "O(1)":
		return "1 " + f.Repeats
	case strings.HasPrefix(f.Order, "O("):
		return fmt.Sprintf("2 %d %s %s", strings.Count(f.Order, "*")+strings.Count(f.Order, "^"), f.Order, f.Repeats)
	}
	return "3"
}
