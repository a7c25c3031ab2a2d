// Package report holds the results of a run of the concvet command: the findings, and
// the records that analyzers pass beside them. Its subpackages render them as text,
// SARIF and HTML.
//
// The JSON names of these types are a public format, described in
// docs/command-line.md. Fields may be added, but not changed or removed.
package report

import (
	"cmp"
	"encoding/json"
	"io"
	"slices"
)

// Version is the version of the JSON formats.
const Version = 1

// A Report is everything that one run found out.
type Report struct {
	// Dir is the directory to which relative file names refer.
	Dir string `json:"-"`

	// Packages are the packages that were analysed.
	Packages []Package `json:"-"`

	Functions []Function `json:"functions"`
	Claims    []Claim    `json:"claims"`
	Findings  []Finding  `json:"findings"`
	Skipped   []Skip     `json:"skipped"`
	WaitGraph []WaitEdge `json:"waitGraph"`

	// ProgressClaims appear in JSON only beside their functions.
	ProgressClaims []ProgressClaim `json:"-"`

	// Excused is empty unless the user asked for it.
	Excused []Excuse `json:"excused,omitempty"`
}

// A Package is one of the packages that the user named.
type Package struct {
	Path string
	Dir  string // absolute
	Own  bool   // in the main module or the workspace, and so the user's to edit
}

// A Finding is one bug or one failed claim.
type Finding struct {
	Package  string `json:"package"`
	Position string `json:"position"`
	Function string `json:"function"` // the declaration around Position, or empty
	Analyzer string `json:"analyzer"`
	Category string `json:"category"`
	Message  string `json:"message"`
	Schedule []Step `json:"schedule"`
	Fix      *Fix   `json:"fix,omitempty"`

	// OfDirective says that it is a failed claim or a faulty directive.
	OfDirective bool `json:"-"`

	// Goal is what a test must do to show it, or nil. emit.GoalOf reads it.
	Goal json.RawMessage `json:"-"`
}

// A Fix is a change that mends a finding. Its edits apply together or not at all.
type Fix struct {
	Message string `json:"message"`
	Edits   []Edit `json:"edits"`
}

// An Edit replaces the bytes from Start up to End.
type Edit struct {
	File  string `json:"file"`
	Start int    `json:"start"`
	End   int    `json:"end"`
	New   string `json:"new"`
}

// Goroutines returns the goroutines that act in a schedule, in rising order.
func Goroutines(schedule []Step) []int {
	var ids []int
	for _, s := range schedule {
		if s.Goroutine > 0 {
			ids = append(ids, s.Goroutine)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// Normalize sorts each list by position, drops repeats, and replaces nil lists by
// empty ones. The result does not depend on the order in which things were added.
func (r *Report) Normalize() {
	r.Findings = ordered(r.Findings, func(f Finding) (string, string) { return f.Position, f.Message })
	r.Functions = ordered(r.Functions, func(f Function) (string, string) { return f.Position, f.Name })
	r.Claims = ordered(r.Claims, Claim.identity)
	r.Skipped = ordered(r.Skipped, func(s Skip) (string, string) {
		return s.Position, s.Name + " " + s.Analyzer + " " + string(s.Cause) + " " + s.Suspicion
	})
	r.Excused = ordered(r.Excused, func(e Excuse) (string, string) { return e.Position, e.Rule + " " + e.Candidate })
	r.WaitGraph = ordered(r.WaitGraph, func(e WaitEdge) (string, string) { return e.Position, e.From + " " + e.To })
	for i := range r.Findings {
		notNil(&r.Findings[i].Schedule)
	}
	for i := range r.Functions {
		f := &r.Functions[i]
		notNil(&f.Guarantees)
		notNil(&f.Loops)
		notNil(&f.Operations)
		notNil(&f.Assumptions)
	}
	for i := range r.Claims {
		notNil(&r.Claims[i].Assumptions)
		notNil(&r.Claims[i].Inferred)
		notNil(&r.Claims[i].Functions)
	}
}

// ordered sorts items by their identity and keeps one of each. Which one is decided by
// the rest of their content.
func ordered[T any](items []T, identity func(T) (position, name string)) []T {
	compare := func(a, b T) int {
		posA, nameA := identity(a)
		posB, nameB := identity(b)
		return cmp.Or(ParsePosition(posA).Compare(ParsePosition(posB)), cmp.Compare(nameA, nameB))
	}
	slices.SortFunc(items, func(a, b T) int {
		if order := compare(a, b); order != 0 {
			return order
		}
		contentA, _ := json.Marshal(a) // plain data
		contentB, _ := json.Marshal(b)
		return slices.Compare(contentA, contentB)
	})
	items = slices.CompactFunc(items, func(a, b T) bool { return compare(a, b) == 0 })
	notNil(&items)
	return items
}

func notNil[T any](list *[]T) {
	if *list == nil {
		*list = []T{}
	}
}

// WriteJSON writes the whole report.
func (r *Report) WriteJSON(w io.Writer) error {
	return EncodeJSON(w, struct {
		Version int `json:"version"`
		*Report
	}{Version, r})
}

// WriteFindingsJSON writes the findings, and the functions that may hide more.
func (r *Report) WriteFindingsJSON(w io.Writer) error {
	return EncodeJSON(w, struct {
		Version  int       `json:"version"`
		Findings []Finding `json:"findings"`
		Skipped  []Skip    `json:"skipped"`
		Excused  []Excuse  `json:"excused,omitempty"`
	}{Version, r.Findings, r.Skipped, r.Excused})
}

// EncodeJSON writes v in the layout that all of concvet's JSON has.
func EncodeJSON(w io.Writer, v any) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(v)
}
