// Package excuse is the table of the rules that silence a candidate for a finding.
//
// An engine that finds bugs in code without annotations meets much that looks like a bug
// and is meant. Each reason for keeping quiet about such a thing is a [Rule] here, with
// one file of rows for each engine. The engine holds the test, and names the row where it
// applies it:
//
//	if neverLeaves(g) {
//		log.Note(excuse.RunsForGood, wait.Pos, "the receive from %s", name)
//		continue
//	}
//
// The -excuses flag prints these notes, so that a user who misses a finding can see which
// rule took it. A rule should state a fact about programs in general: one that knows a
// function's name or one shape of code is a debt.
//
// Every row needs a fixture on which it fires. Each file in testdata is a package, with its
// _test.go file if it has one, and a comment "// excused: NAME" marks a line at which the rule
// of that name must be noted.
package excuse

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A Rule is one row of the table.
type Rule struct {
	Name   string // lower-case words with hyphens
	Reason string // why the candidate is likely no bug, as a clause that stands alone
}

var table []*Rule

// row adds a rule to the table.
func row(name, reason string) *Rule {
	r := &Rule{name, reason}
	table = append(table, r)
	return r
}

// Rules returns all the rows.
func Rules() []*Rule { return slices.Clone(table) }

// A Note says that a rule silenced a candidate.
type Note struct {
	Rule      *Rule
	Pos       model.Pos // where the finding would have been
	Candidate string    // what would have been reported, as a noun phrase
}

// A Log receives notes. It is nil unless the user has asked for them.
type Log func(Note)

// Note records that rule silenced the candidate at pos, which format and args describe.
// It returns true, so that it can end the condition that applies the rule.
func (log Log) Note(rule *Rule, pos model.Pos, format string, args ...any) bool {
	if log != nil {
		log(Note{rule, pos, fmt.Sprintf(format, args...)})
	}
	return true
}
