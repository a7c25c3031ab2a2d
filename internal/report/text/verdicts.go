package text

import (
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/report"
)

// Verdicts writes the whole report: package by package the functions and the claims,
// then the searches that did not finish, and then the findings. Unless verbose, it shows
// a schedule only for a function that is blocking for no other stated reason.
func Verdicts(w io.Writer, r *report.Report, opts Options, verbose bool) error {
	p := newPrinter(w, r, opts)
	type tables struct{ functions, claims []entry }
	packages := map[string]tables{}
	explained := map[[2]string]bool{}
	for _, f := range r.Functions {
		t := packages[f.Package]
		t.functions = append(t.functions, functionEntry(f, verbose))
		packages[f.Package] = t
		explained[[2]string{f.Position, f.Reason}] = true
	}
	for _, c := range r.AllClaims() {
		t := packages[c.Package]
		t.claims = append(t.claims, claimEntry(c))
		packages[c.Package] = t
	}
	for _, path := range slices.Sorted(maps.Keys(packages)) {
		p.table("package "+path, packages[path].functions)
		p.table("claims in "+path, packages[path].claims)
	}
	p.unfinished(slices.DeleteFunc(slices.Clone(r.Skipped), func(s report.Skip) bool { return explained[[2]string{s.Position, s.Reason}] }))
	p.excuses(r.Excused)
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
		p.line("  ", p.paint(faint, s.Position+":"), " ", p.paint(plain, s.Name+": "+s.Explanation()), " ", p.paint(yellow, "("+s.Analyzer+")"))
	}
	p.line()
}

// An entry is one row of a package's table, and the lines under it.
type entry struct {
	name, class, detail, position string

	outcomes []report.Outcome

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

func functionEntry(f report.Function, verbose bool) entry {
	e := entry{name: f.Name, outcomes: f.Outcomes(), class: f.Label(), position: f.Position}
	for _, found := range f.Findings {
		e.notes.add("finding", found.Position+" ("+found.Category+")")
	}
	if f.Conditional != nil {
		e.notes.add("verdict", f.Conditional.String())
	}
	if f.Repeats != "" && f.Repeats != "0" {
		e.describe("repeats", f.Repeats, maxColumn/2)
		if len(f.Loops) > 1 {
			for _, loop := range f.Loops {
				e.notes.add("loop", loop.Position+" repeats: "+loop.Repeats)
			}
		}
	}
	if verbose {
		e.notes.add("beside", strings.Join(f.Operations, ", "))
	}
	e.notes.add("assumes", f.Assumptions...)
	if verbose || f.Conditional == nil {
		e.notes.add("why", f.Why())
	}
	if verbose || f.NeedsEvidence() {
		e.evidence = f.Evidence
	}
	return e
}

// describe fills the row's column of details or, if the text is too long for it, a line below.
func (e *entry) describe(label, text string, width int) {
	if detail := label + ": " + text; widthOf(detail) <= width {
		e.detail = detail
	} else {
		e.notes.add(label, text)
	}
}

func claimEntry(c report.Claim) entry {
	e := entry{name: c.Name, outcomes: []report.Outcome{{Tone: report.ToneOf(c.Status), Status: c.Status}}, position: c.Position}
	e.describe("claim", c.Directive, maxColumn)
	e.notes.add("not checked", strings.Join(c.Unchecked, ", "))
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

func (p *printer) table(heading string, entries []entry) {
	if len(entries) == 0 {
		return
	}
	p.line(p.paint(bold, heading))
	defer p.line()
	var name, lead, class, detail int
	for _, e := range entries {
		name = max(name, min(widthOf(e.name), maxColumn)+gap)
		lead = max(lead, min(columnFor(e.lead()), maxColumn))
		class, detail = max(class, columnFor(e.class)), max(detail, columnFor(e.detail))
	}
	const space, margin = "  ", indent + "  "
	for _, e := range entries {
		var outcomes []string
		for _, o := range e.outcomes {
			outcomes = append(outcomes, p.paint(toneStyles[o.Tone], o.String()))
		}
		padding := strings.Repeat(" ", max(lead, columnFor(e.lead()))-widthOf(e.lead()))
		p.line(space, p.cell(plain, e.name, max(name, columnFor(e.name))), strings.Join(outcomes, "; "), padding,
			p.cell(plain, e.class, class), p.cell(plain, e.detail, detail), p.paint(faint, e.position))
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

// lead returns the outcomes as they are printed, without colour.
func (e entry) lead() string {
	var parts []string
	for _, o := range e.outcomes {
		parts = append(parts, o.String())
	}
	return strings.Join(parts, "; ")
}

// columnFor returns the width of a column that holds text. An empty one takes no room.
func columnFor(text string) int {
	if text == "" {
		return 0
	}
	return widthOf(text) + gap
}
