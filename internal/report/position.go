package report

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
)

// A Position is a parsed "file:line:column". The column counts bytes from 1. It is 0
// after a //line directive that gives none.
type Position struct {
	File      string
	Line, Col int
}

// ParsePosition reads a position. Whatever is not a number at the end is the file.
func ParsePosition(s string) Position {
	file, last, ok := cutNumber(s)
	if !ok {
		return Position{File: s}
	}
	if rest, line, ok := cutNumber(file); ok {
		return Position{rest, line, last}
	}
	return Position{File: file, Line: last}
}

func cutNumber(s string) (rest string, n int, ok bool) {
	colon := strings.LastIndexByte(s, ':')
	number, err := strconv.ParseUint(s[colon+1:], 10, 31)
	if colon < 0 || err != nil {
		return s, 0, false
	}
	return s[:colon], int(number), true
}

func (p Position) String() string {
	switch {
	case p.Line == 0:
		return p.File
	case p.Col == 0:
		return fmt.Sprintf("%s:%d", p.File, p.Line)
	}
	return fmt.Sprintf("%s:%d:%d", p.File, p.Line, p.Col)
}

// Compare orders positions by file, line and column.
func (p Position) Compare(q Position) int {
	return cmp.Or(cmp.Compare(p.File, q.File), cmp.Compare(p.Line, q.Line), cmp.Compare(p.Col, q.Col))
}

// Abs returns the absolute form of a file name in the report.
func (r *Report) Abs(file string) string {
	if filepath.IsAbs(file) {
		return file
	}
	return filepath.Join(r.Dir, file)
}

// Short spells an absolute file name or position as the go command would: relative to
// the report's directory, if that is shorter.
func (r *Report) Short(name string) string {
	if rel, err := filepath.Rel(r.Dir, name); err == nil && len(rel) < len(name) {
		return rel
	}
	return name
}

// Resolved returns dir without symbolic links, or as it is if they cannot be followed.
func Resolved(dir string) string {
	resolved, _ := filepath.EvalSymlinks(dir)
	return cmp.Or(resolved, dir)
}
