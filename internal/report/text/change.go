package text

import (
	"fmt"
	"io"

	"github.com/concvet/concvet/internal/report"
)

// What a reader is shown of a long difference. Each list comes most telling first.
const (
	maxGroups = 4
	maxListed = 8
)

// Change writes the difference between two versions: first what takes no search, then
// the sets that the change adds and removes, and last what was not compared.
func Change(w io.Writer, c *report.Change, opts Options) error {
	p := newPrinter(w, &report.Report{Dir: c.NewDir}, opts)
	if warning := c.Warning(); warning != "" {
		p.line(p.paint(yellow, warning))
		p.line()
	}
	if len(c.Findings.Added) > 0 {
		p.line(p.paint(red, "findings that appear:"))
		p.findings(c.Findings.Added)
	}
	p.sections(c.Overview())
	p.sets("added", red, c.Added, c.NewDir)
	p.sets("removed", green, c.Removed, c.OldDir)
	p.sections(c.Caveats())
	p.line(c.Conclusion())
	return p.Flush()
}

// Schedule writes the steps alone, in a column for each goroutine.
func Schedule(w io.Writer, steps []report.Step, opts Options) error {
	p := newPrinter(w, new(report.Report), opts)
	p.schedule("", steps)
	return p.Flush()
}

func (p *printer) sets(label string, s style, sets []report.DependencySet, dir string) {
	p.sources = report.NewSources(&report.Report{Dir: dir})
	groups, left := report.Grouped(sets), len(sets)
	for _, group := range groups[:min(len(groups), maxGroups)] {
		left -= len(group)
		p.line(p.paint(bold, group.Position()+":"), " ", p.paint(plain, group[0].Message), " ", p.paint(s, "("+label+")"))
		p.excerpt(report.ParsePosition(group.Position()), red)
		p.schedule(indent, group[0].Schedule)
		if others := group.Others(); others != "" {
			p.line(indent, p.paint(faint, others))
		}
		p.line()
	}
	if left > 0 {
		p.line(p.paint(faint, fmt.Sprintf("%d more %s; -json lists them", left, label)))
		p.line()
	}
}

func (p *printer) sections(sections []report.Section) {
	for _, s := range sections {
		heading, ok := toneStyles[s.Tone]
		if !ok {
			heading = bold
		}
		p.line(p.paint(heading, s.Title+":"))
		for _, item := range s.Items[:min(len(s.Items), maxListed)] {
			if item.Position == "" {
				p.line(indent, p.paint(plain, item.Text))
			} else {
				p.line(indent, p.paint(faint, item.Position+":"), " ", p.paint(plain, item.Text))
			}
		}
		if len(s.Items) > maxListed {
			p.line(indent, p.paint(faint, fmt.Sprintf("%d more; -json lists them", len(s.Items)-maxListed)))
		}
		p.line()
	}
}
