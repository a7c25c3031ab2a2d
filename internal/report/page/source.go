package page

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/report"
)

const (
	contextLines  = 2   // on each side of a line of interest
	maxLines      = 60  // of a function that is shown whole
	maxLineLength = 200 // in characters
)

// An excerpt is a run of source lines.
type excerpt struct {
	File  string
	Lines []line
}

type line struct {
	Number int
	Text   string
	Marked bool
	Loops  []report.Loop // those that start on this line
}

func newExcerpt(sources *report.Sources, file string, first, last int) *excerpt {
	e := &excerpt{File: file}
	for n := max(first, 1); n <= last; n++ {
		if text, ok := lineText(sources, report.Position{File: file, Line: n}); ok {
			e.Lines = append(e.Lines, line{Number: n, Text: text})
		}
	}
	return e
}

func lineText(sources *report.Sources, at report.Position) (string, bool) {
	before, after, ok := sources.Line(at)
	text := []rune(report.Printable(before + after))
	if len(text) > maxLineLength {
		text = append(text[:maxLineLength], '…')
	}
	return string(text), ok
}

// at returns the excerpt's line at a position, or nil.
func (e *excerpt) at(p report.Position) *line {
	i := slices.IndexFunc(e.Lines, func(l line) bool { return l.Number == p.Line })
	if i < 0 || p.File != e.File {
		return nil
	}
	return &e.Lines[i]
}

// findingExcerpt returns nil if the source cannot be read.
func findingExcerpt(sources *report.Sources, f report.Finding) *excerpt {
	p := report.ParsePosition(f.Position)
	e := newExcerpt(sources, p.File, p.Line-contextLines, p.Line+contextLines)
	l := e.at(p)
	if l == nil {
		return nil
	}
	l.Marked = true
	return e
}

// functionExcerpts shows a function, and the callees that hold any of its loops.
func functionExcerpts(sources *report.Sources, f report.Function) []*excerpt {
	var excerpts []*excerpt
	show := func(position string) *line {
		p := report.ParsePosition(position)
		for _, e := range excerpts {
			if l := e.at(p); l != nil {
				return l
			}
		}
		decl := sources.Enclosing(p)
		if decl.Name == "" || decl.Last-decl.First >= maxLines {
			decl.First, decl.Last = p.Line-contextLines, p.Line+4*contextLines
		}
		e := newExcerpt(sources, p.File, decl.First, decl.Last)
		if e.at(p) == nil {
			e.Lines = []line{{Number: p.Line}} // the bound is still worth showing
		}
		excerpts = append(excerpts, e)
		return e.at(p)
	}
	show(f.Position)
	for _, loop := range f.Loops {
		l := show(loop.Position)
		l.Marked, l.Loops = true, append(l.Loops, loop)
	}
	return excerpts
}

// swimlanes show a schedule from top to bottom, with a lane for each goroutine.
type swimlanes struct {
	Goroutines []int // one 0 if no step belongs to a goroutine
	Steps      []step
}

type step struct {
	report.Step
	Number int
	Place  string // such as "conn.go:22"
	Code   string
	Remark bool // it runs across all lanes
}

// newSwimlanes returns nil for an empty schedule.
func newSwimlanes(sources *report.Sources, schedule []report.Step) *swimlanes {
	if len(schedule) == 0 {
		return nil
	}
	lanes := &swimlanes{Goroutines: report.Goroutines(schedule)}
	if lanes.Goroutines == nil {
		lanes.Goroutines = []int{0}
	}
	for i, s := range schedule {
		at := report.ParsePosition(s.Position)
		code, _ := lineText(sources, at)
		place := report.Position{File: filepath.Base(at.File), Line: at.Line}.String()
		lanes.Steps = append(lanes.Steps, step{s, i + 1, place, strings.TrimSpace(code), !slices.Contains(lanes.Goroutines, s.Goroutine)})
	}
	return lanes
}
