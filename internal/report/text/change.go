package text

import (
	"fmt"
	"io"

	"github.com/concvet/concvet/internal/report"
)

// What a reader is shown of a long difference. The sets come most telling first.
const (
	setsPerProgram = 3
	maxSetsShown   = 12
	maxListed      = 12
)

// Change writes the sets that a change adds and removes, and what was not compared.
func Change(w io.Writer, c *report.Change, opts Options) error {
	p := newPrinter(w, new(report.Report), opts)
	p.sets("added", red, c.Added, c.NewDir)
	p.sets("removed", green, c.Removed, c.OldDir)
	var unmatched, gaps []string
	for _, a := range c.Unmatched {
		unmatched = append(unmatched, fmt.Sprintf("%s: the %s of %s is in the %s version only", a.Position, a.Kind, a.Variable, a.Side))
	}
	for _, g := range c.Gaps {
		gaps = append(gaps, fmt.Sprintf("%s: %s: %s", g.Package, g.Name, g.Reason))
	}
	p.list("unmatched, and so not compared:", faint, unmatched)
	p.list("assuming that:", faint, c.Assumptions)
	p.list("incomplete, so there may be more differences:", yellow, gaps)
	return p.Flush()
}

func (p *printer) sets(label string, s style, sets []report.DependencySet, dir string) {
	p.sources = report.NewSources(&report.Report{Dir: dir})
	perProgram, shown := map[[2]string]int{}, 0
	for _, set := range sets {
		program := [2]string{set.Package, set.Program}
		if perProgram[program]++; perProgram[program] > setsPerProgram || shown == maxSetsShown {
			continue
		}
		shown++
		at := set.Dependencies[len(set.Dependencies)-1].To.Position
		p.line(p.paint(bold, at+":"), " ", p.paint(plain, set.Message), " ", p.paint(s, "("+label+")"))
		p.excerpt(report.ParsePosition(at), red)
		p.schedule(indent, set.Schedule)
		p.line()
	}
	if shown < len(sets) {
		p.line(p.paint(faint, fmt.Sprintf("%d more %s; -json lists them", len(sets)-shown, label)))
		p.line()
	}
}

func (p *printer) list(heading string, s style, items []string) {
	if len(items) == 0 {
		return
	}
	p.line(p.paint(s, heading))
	for _, item := range items[:min(len(items), maxListed)] {
		p.line(indent, p.paint(plain, item))
	}
	if len(items) > maxListed {
		p.line(indent, p.paint(faint, fmt.Sprintf("%d more; -json lists them", len(items)-maxListed)))
	}
	p.line()
}
