package model

import (
	"cmp"
	"fmt"
	"path/filepath"
)

// A Pos is a place in a source file of any package. It ignores //line directives.
type Pos struct {
	File      string
	Line, Col int32
}

// IsValid reports whether p is a place at all.
func (p Pos) IsValid() bool { return p.Line > 0 }

// String gives the form for use inside a message, such as "conn.go:22".
func (p Pos) String() string { return fmt.Sprintf("%s:%d", filepath.Base(p.File), p.Line) }

// Compare orders positions by file, line and column.
func (p Pos) Compare(q Pos) int {
	return cmp.Or(cmp.Compare(p.File, q.File), cmp.Compare(p.Line, q.Line), cmp.Compare(p.Col, q.Col))
}

// A Step is one line of the path or schedule that an engine gives as evidence.
type Step struct {
	Pos       Pos
	Goroutine int    // from 1; 0 for a remark that belongs to no goroutine
	Text      string // what happens, without the goroutine: "locks s.mu in Close"
}
