package change

import (
	"strings"

	"github.com/aymanbagabas/go-udiff"

	"github.com/concvet/concvet/internal/report"
)

// A place is a line of a function. It has no lines if it is outside every function.
type place struct {
	lines []string
	index int
}

func placeOf(sources *report.Sources, at report.Position) place {
	decl := sources.Enclosing(at)
	if decl.Name == "" {
		return place{}
	}
	p := place{index: at.Line - decl.First}
	for line := decl.First; line <= decl.Last; line++ {
		before, after, _ := sources.Line(report.Position{File: at.File, Line: line})
		p.lines = append(p.lines, before+after+"\n")
	}
	return p
}

// isApartFrom reports whether p and q, in two versions of a function, are plainly two
// statements: each version has both.
func (p place) isApartFrom(q place) bool {
	if p.lines == nil || q.lines == nil {
		return false
	}
	forth, back := keptLines(p.lines, q.lines)
	return p.isKept(forth) && q.isKept(back) && forth[p.index] != q.index
}

// isKept reports whether the line is kept, and the two that lead into its block. By itself,
// one return passes for another when branches change places.
func (p place) isKept(kept map[int]int) bool {
	opening := p.index
	for opening > 0 && (isBlank(p.lines[opening]) || indent(p.lines[opening]) >= indent(p.lines[p.index])) {
		opening--
	}
	for _, line := range []int{p.index, opening, max(opening-1, 0)} {
		if _, ok := kept[line]; !ok {
			return false
		}
	}
	return true
}

func isBlank(line string) bool { return strings.TrimSpace(line) == "" }

func indent(line string) int { return len(line) - len(strings.TrimLeft(line, " \t")) }

// keptLines maps the index of each line that a diff keeps to its index in the other text.
func keptLines(before, after []string) (forth, back map[int]int) {
	forth, back = map[int]int{}, map[int]int{}
	text := strings.Join(before, "")
	from, to, offset := 0, 0, 0
	keepUntil := func(end int) {
		for range strings.Count(text[offset:end], "\n") {
			forth[from], back[to] = to, from
			from, to = from+1, to+1
		}
	}
	for _, edit := range udiff.Lines(text, strings.Join(after, "")) {
		keepUntil(edit.Start)
		from += strings.Count(text[edit.Start:edit.End], "\n")
		to += strings.Count(edit.New, "\n")
		offset = edit.End
	}
	keepUntil(len(text))
	return forth, back
}
