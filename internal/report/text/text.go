// Package text renders a report for people at a terminal.
package text

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/concvet/concvet/internal/report"
)

// Options say what the output device can do.
type Options struct {
	Color bool
	Width int // in columns; 0 if unknown
}

// A style is the parameters of an ANSI graphics sequence.
type style string

const (
	plain  style = ""
	bold   style = "1"
	faint  style = "2"
	red    style = "1;31"
	green  style = "32"
	yellow style = "33"
)

var toneStyles = map[report.Tone]style{report.Bad: red, report.Doubtful: yellow, report.Good: green}

// laneStyles tell goroutines apart.
var laneStyles = []style{"36", "35", "33", "34", "32"}

const (
	defaultWidth = 120
	indent       = "    "
	gap          = 2  // between columns
	minLaneWidth = 14 // holds the heading "goroutine 10"
	maxContext   = 80 // columns of a source line on each side of the finding
)

// cells measures text. It ignores the locale, so that output is the same everywhere.
var cells = &runewidth.Condition{StrictEmojiNeutral: true}

type printer struct {
	*bufio.Writer
	Options
	sources *report.Sources
}

func newPrinter(w io.Writer, r *report.Report, opts Options) *printer {
	if opts.Width <= 0 {
		opts.Width = defaultWidth
	}
	return &printer{bufio.NewWriter(w), opts, report.NewSources(r)}
}

// paint returns text, made printable, in a style. All text from the report passes here.
func (p *printer) paint(s style, text string) string {
	text = report.Printable(text)
	if !p.Color || s == plain || text == "" {
		return text
	}
	return "\x1b[" + string(s) + "m" + text + "\x1b[0m"
}

// cell paints text and pads it to a width.
func (p *printer) cell(s style, text string, width int) string {
	return p.paint(s, text) + strings.Repeat(" ", max(width-widthOf(text), 0))
}

func widthOf(text string) int { return cells.StringWidth(report.Printable(text)) }

func (p *printer) line(parts ...string) {
	p.WriteString(strings.TrimRight(strings.Join(parts, ""), " ") + "\n")
}

// Findings writes each finding with its source line and its schedule.
func Findings(w io.Writer, r *report.Report, opts Options) error {
	p := newPrinter(w, r, opts)
	p.excuses(r.Excused)
	p.findings(r.Findings)
	return p.Flush()
}

func (p *printer) excuses(excused []report.Excuse) {
	for _, e := range excused {
		p.line(p.paint(faint, e.Position+":"), " ", p.paint(plain, e.Message()))
	}
	if len(excused) > 0 {
		p.line()
	}
}

func (p *printer) findings(findings []report.Finding) {
	for _, f := range findings {
		tag := "(" + f.Category + ")"
		p.line(p.paint(bold, f.Position+":"), " ", p.paint(plain, strings.TrimSuffix(f.Message, " "+tag)), " ", p.paint(toneStyles[f.Tone()], tag))
		p.excerpt(report.ParsePosition(f.Position), toneStyles[f.Tone()])
		p.schedule(indent, f.Schedule)
		if f.Fix != nil {
			p.line(indent, p.paint(green, "fix: "), p.paint(plain, f.Fix.Message))
		}
		p.line()
	}
}

// excerpt shows the line at a position, with a mark under its column.
func (p *printer) excerpt(at report.Position, mark style) {
	before, after, ok := p.sources.Line(at)
	if !ok {
		return
	}
	before = report.Printable(strings.TrimLeft(before, " \t"))
	if before == "" {
		after = strings.TrimLeft(after, " \t")
	}
	if excess := widthOf(before) - maxContext; excess > 0 {
		before = cells.TruncateLeft(before, excess, "...")
	}
	after = cells.Truncate(report.Printable(after), maxContext, "...")
	number := fmt.Sprint(at.Line)
	p.line(indent, p.paint(faint, number+" | "), before, after)
	if at.Col > 0 {
		p.line(indent, p.paint(faint, strings.Repeat(" ", len(number))+" | "), strings.Repeat(" ", widthOf(before)), p.paint(mark, "^"))
	}
}

// schedule shows steps from top to bottom, in a column for each goroutine. A row holds
// one step, so a step that is wider than its column can run on into the next.
func (p *printer) schedule(margin string, steps []report.Step) {
	goroutines := report.Goroutines(steps)
	gutter, longest := 0, 0
	for _, s := range steps {
		gutter = max(gutter, widthOf(s.Position)+gap)
		if s.Goroutine > 0 {
			longest = max(longest, widthOf(s.Message))
		}
	}
	laneWidth := 0
	if n := len(goroutines); n > 1 {
		laneWidth = max(min(longest+gap, (p.Width-len(margin)-gutter-longest)/(n-1)), minLaneWidth)
		row := []string{margin, strings.Repeat(" ", gutter)}
		for lane, id := range goroutines {
			row = append(row, p.cell(bold+";"+laneStyle(lane), fmt.Sprintf("goroutine %d", id), laneWidth))
		}
		p.line(row...)
	}
	for _, s := range steps {
		row := []string{margin, p.cell(faint, s.Position, gutter)}
		lane := slices.Index(goroutines, s.Goroutine)
		switch {
		case laneWidth == 0:
			row = append(row, p.paint(plain, s.Message))
		case lane < 0:
			row = append(row, p.paint(faint, "-- "+s.Message))
		default:
			row = append(row, strings.Repeat(p.cell(faint, ".", laneWidth), lane), p.paint(laneStyle(lane), s.Message))
		}
		p.line(row...)
	}
}

func laneStyle(lane int) style { return laneStyles[lane%len(laneStyles)] }
