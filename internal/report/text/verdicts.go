package text

import (
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/report"
)

// Verdicts writes the whole report: package by package the functions and the claims,
// then the searches that did not finish, and then the findings.
func Verdicts(w io.Writer, r *report.Report, opts Options) error {
	p := newPrinter(w, r, opts)
	packages := map[string][]entry{}
	for _, f := range r.Functions {
		packages[f.Package] = append(packages[f.Package], functionEntry(f))
	}
	for _, c := range r.Claims {
		packages[c.Package] = append(packages[c.Package], claimEntry(c))
	}
	for _, path := range slices.Sorted(maps.Keys(packages)) {
		p.line(p.paint(bold, "package "+path))
		p.entries(packages[path])
		p.line()
	}
	p.unfinished(r.Skipped)
	p.findings(r.Findings)
	return p.Flush()
}

// unfinished stands apart from the verdicts: a search that stops early takes nothing
// from what is proved of the same function.
func (p *printer) unfinished(skips []report.Skip) {
	if len(skips) == 0 {
		return
	}
	p.line(p.paint(bold, "unfinished searches"), ", which may hide findings")
	for _, s := range skips {
		p.line("  ", p.paint(faint, s.Position+":"), " ", p.paint(plain, s.Name+": "+s.Reason), " ", p.paint(yellow, "("+s.Analyzer+")"))
	}
	p.line()
}

// An entry is one row of a package's table, and the lines under it.
type entry struct {
	name, verdict, bound, position string

	notes    notes
	evidence []report.Step
}

type notes []struct{ label, text string }

func (n *notes) add(label string, texts ...string) {
	for _, text := range texts {
		if text != "" {
			*n = append(*n, notes{{label, text}}...)
		}
	}
}

func functionEntry(f report.Function) entry {
	e := entry{name: f.Name, verdict: f.Class, position: f.Position, evidence: f.Evidence}
	if f.Repeats != "" && f.Repeats != "0" {
		e.bound = "repeats: " + f.Repeats
		if len(f.Loops) > 1 {
			for _, loop := range f.Loops {
				e.notes.add("loop", loop.Position+" repeats: "+loop.Repeats)
			}
		}
		e.notes.add("beside", strings.Join(f.Operations, ", "))
	}
	e.notes.add("assumes", f.Assumptions...)
	e.notes.add("why", f.Reason)
	return e
}

func claimEntry(c report.Claim) entry {
	e := entry{name: c.Name, verdict: c.Status, position: c.Position}
	e.notes.add("claim", c.Directive)
	e.notes.add("assumes", c.Assumptions...)
	if c.Status == "checked" {
		e.notes.add("extent", c.Reason)
	} else {
		e.notes.add("why", c.Reason)
	}
	if len(c.Inferred) > 0 {
		e.notes = append(e.notes, notes{{"inferred", ""}}...)
		e.notes.add("", c.Inferred...)
	}
	return e
}

// maxColumn keeps one long name or bound from pushing a whole table to the right.
const maxColumn = 40

func (p *printer) entries(entries []entry) {
	var name, verdict, bound int
	for _, e := range entries {
		name = min(max(name, widthOf(e.name)), maxColumn)
		verdict = max(verdict, widthOf(e.verdict))
		bound = min(max(bound, widthOf(e.bound)), maxColumn)
	}
	const space, margin = "  ", indent + "  "
	for _, e := range entries {
		p.line(space, p.cell(plain, e.name, name), space, p.cell(verdictStyle(e.verdict), e.verdict, verdict), space,
			p.cell(plain, e.bound, bound), space, p.paint(faint, e.position))
		for _, note := range e.notes {
			if note.label == "" { // a line to paste
				p.line(margin, space, p.paint(plain, note.text))
			} else {
				p.line(margin, p.paint(faint, note.label+": "), p.paint(plain, note.text))
			}
		}
		p.schedule(margin+space, e.evidence)
	}
}

func verdictStyle(verdict string) style {
	switch verdict {
	case "blocking", "refuted", "not proved":
		return red
	case "unknown", "trusted":
		return yellow
	}
	return green
}
