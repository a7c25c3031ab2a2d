package change

import (
	"cmp"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/aymanbagabas/go-udiff"

	"github.com/concvet/concvet/internal/check/diff"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/report"
)

// Groups puts together the sets of a package that are about the same variables. The set that
// is nearest to a changed line leads its group, and the nearest group comes first. The sets
// are those of the version in dir, and the other version is in otherDir.
func Groups(sets []diff.Set, dir, otherDir string) [][]diff.Set {
	e := edits{dir: dir, otherDir: otherDir, lines: map[string][]int{}}
	sets = slices.Clone(sets)
	slices.SortStableFunc(sets, func(a, b diff.Set) int { return cmp.Compare(e.distanceOf(a), e.distanceOf(b)) })
	return report.GroupBy(sets, subjectOf)
}

func subjectOf(s diff.Set) string {
	var variables []string
	for _, d := range s.Dependencies {
		variables = append(variables, d.To.Variable)
	}
	slices.Sort(variables)
	return s.Package + " " + strings.Join(slices.Compact(variables), " ")
}

// edits knows which lines of the files beneath dir differ from those beneath otherDir.
type edits struct {
	dir, otherDir string
	lines         map[string][]int
}

// distanceOf counts the lines from a change to the nearest access of s.
func (e edits) distanceOf(s diff.Set) int {
	nearest := math.MaxInt
	for _, d := range s.Dependencies {
		nearest = min(nearest, e.distance(d.To.Pos))
		if d.From != nil {
			nearest = min(nearest, e.distance(d.From.Pos))
		}
	}
	return nearest
}

func (e edits) distance(p model.Pos) int {
	lines, ok := e.lines[p.File]
	if !ok {
		lines = e.changedLines(p.File)
		e.lines[p.File] = lines
	}
	nearest := math.MaxInt
	for _, line := range lines {
		nearest = min(nearest, max(line-int(p.Line), int(p.Line)-line))
	}
	return nearest
}

// changedLines takes a file that cannot be read to be empty. Where the other version has
// more lines, the line after them counts as changed.
func (e edits) changedLines(file string) (lines []int) {
	rel, err := filepath.Rel(e.dir, file)
	if err != nil || !filepath.IsLocal(rel) {
		return nil
	}
	own, _ := os.ReadFile(file)
	other, _ := os.ReadFile(filepath.Join(e.otherDir, rel))
	text := string(own)
	line, offset := 1, 0
	for _, edit := range udiff.Lines(text, string(other)) {
		line, offset = line+strings.Count(text[offset:edit.Start], "\n"), edit.Start
		for i := range max(strings.Count(text[edit.Start:edit.End], "\n"), 1) {
			lines = append(lines, line+i)
		}
	}
	return lines
}
