package report

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/skip"
)

// A Function is the progress verdict on one function.
type Function struct {
	Package    string   `json:"package"`
	Name       string   `json:"name"`
	Position   string   `json:"position"`
	End        string   `json:"end"`
	Class      string   `json:"class"`
	Guarantees []string `json:"guarantees"`
	Repeats    string   `json:"repeats"`
	Order      string   `json:"order"`
	Total      string   `json:"total"`
	Loops      []Loop   `json:"loops"`

	Operations  []string `json:"operations"`
	Assumptions []string `json:"assumptions"`

	// Reason says why the function has no stronger class.
	Reason string `json:"reason"`

	// WaitsFor may stand beside "blocking": the function takes a lock, which this method frees.
	WaitsFor string `json:"waitsFor,omitempty"`

	// Findings and Claims are filled in by [Report.Link].
	Findings []FindingRef `json:"findings"`
	Claims   []ClaimRef   `json:"claims"`

	// Conditional may stand beside the class "unknown".
	Conditional *Conditional `json:"conditional,omitempty"`

	// Evidence is a schedule that refutes the next stronger class, if one was found.
	Evidence []Step `json:"evidence,omitempty"`
}

// A Conditional is a class that holds if some calls return, each of which counts as one step.
type Conditional struct {
	Class string `json:"class"`
	Calls []Call `json:"calls"`
}

// A Call is a call that is not shown to return, or a statement that is not shown to end.
type Call struct {
	Name     string `json:"name"`
	Position string `json:"position"`
	Kind     string `json:"kind"` // "unseen" code, a function "in sight", a "wait" for others, or a "statement"
}

// String returns the verdict in words: "lock-free if m.hasher returns".
func (c *Conditional) String() string { return c.Class + " if " + c.Condition() }

// Condition returns what follows the "if".
func (c *Conditional) Condition() string {
	var calls, statements []string
	for _, call := range c.Calls {
		names := &calls
		if call.Kind == "statement" {
			names = &statements
		}
		if !slices.Contains(*names, call.Name) {
			*names = append(*names, call.Name)
		}
	}
	return strings.Join(slices.Concat(clause(calls, "return"), clause(statements, "end")), ", and ")
}

// clause returns "a returns" or "a, b and c return", or nothing if there are no subjects.
func clause(subjects []string, verb string) []string {
	switch last := len(subjects) - 1; last {
	case -1:
		return nil
	case 0:
		return []string{subjects[0] + " " + verb + "s"}
	default:
		return []string{strings.Join(subjects[:last], ", ") + " and " + subjects[last] + " " + verb}
	}
}

// A Loop is the bound of one loop, summed over one call.
type Loop struct {
	Position string `json:"position"`
	Repeats  string `json:"repeats"`
	Order    string `json:"order"`
	Total    string `json:"total"`
}

// A Step is one line of a schedule.
type Step struct {
	Position  string `json:"position"`
	Goroutine int    `json:"goroutine,omitempty"`
	Message   string `json:"message"`
}

// A Claim is the outcome of an obligation, view or linearizability directive.
type Claim struct {
	Package   string `json:"package"`
	Name      string `json:"name"` // the package, type or function that it is about
	Position  string `json:"position"`
	Directive string `json:"directive"`
	Status    string `json:"status"` // "proved", "checked", "trusted", "refuted" or "not proved"
	Reason    string `json:"reason"`

	Assumptions []string `json:"assumptions"`

	// Inferred holds directives that can be pasted into the source.
	Inferred []string `json:"inferred"`

	// OnPackage tells a claim on the package from one on a type or function of the same name.
	OnPackage bool `json:"onPackage,omitempty"`

	// Functions are those that it speaks of, and Unchecked the methods that it leaves out.
	Functions []string `json:"functions"`
	Unchecked []string `json:"unchecked,omitempty"`
}

func (c Claim) identity() (position, name string) { return c.Position, c.Name + " " + c.Directive }

// A ProgressClaim is the outcome of a class or bound directive for one function.
type ProgressClaim Claim

// Waive makes a claim that has failed count as trusted, since nobody is told of the
// failure. With an empty why it does nothing.
func (c *Claim) Waive(why string) {
	if why != "" {
		c.Status, c.Reason = "trusted", why+"; it is "+c.Status+": "+c.Reason
	}
}

// A Skip is how a report spells a [skip.Skip].
type Skip struct {
	Package  string     `json:"package"`
	Name     string     `json:"name"`
	Position string     `json:"position"`
	Analyzer string     `json:"analyzer"`
	Cause    skip.Cause `json:"cause"`
	Reason   string     `json:"reason"`

	Suspicion string `json:"suspicion,omitempty"`
}

// Explanation says what was given up, if that is less than all of Name, and why.
func (s Skip) Explanation() string {
	if s.Suspicion == "" {
		return s.Reason
	}
	return "suspected that " + s.Suspicion + ", but " + s.Reason
}

// An Excuse says that a rule silenced a candidate for a finding.
type Excuse struct {
	Package   string `json:"package"`
	Position  string `json:"position"`
	Candidate string `json:"candidate"`
	Rule      string `json:"rule"`
	Reason    string `json:"reason"`
}

// Message words the excuse in one line, which ends with the rule.
func (e Excuse) Message() string {
	return "not reported: " + e.Candidate + ": " + e.Reason + " (excuse " + e.Rule + ")"
}

// A WaitEdge says that a goroutine waits for To while it owes From.
type WaitEdge struct {
	Package  string `json:"package"`
	From     string `json:"from"`
	To       string `json:"to"`
	Position string `json:"position"`
	InCycle  bool   `json:"inCycle"` // part of a reported cycle
}

// RecordKind names the record for transport.
func (Function) RecordKind() string { return "function" }

// RecordKind names the record for transport.
func (Claim) RecordKind() string { return "claim" }

// RecordKind names the record for transport.
func (ProgressClaim) RecordKind() string { return "progress" }

// RecordKind names the record for transport.
func (Skip) RecordKind() string { return "skip" }

// RecordKind names the record for transport.
func (Excuse) RecordKind() string { return "excuse" }

// RecordKind names the record for transport.
func (WaitEdge) RecordKind() string { return "edge" }
