package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/skip"
)

// Classes lists the values of [Function.Class], strongest first.
var Classes = []string{"wait-free", "lock-free", "starvation-free", "deadlock-free", "obstruction-free", "blocking", "unknown"}

// Kinds lists the values of [Function.Kind], strongest first.
var Kinds = slices.Insert(slices.Clone(Classes), slices.Index(Classes, "blocking"), "conditional")

// A Tally is the number of things of one kind.
type Tally struct {
	Name  string
	Count int
}

func (t Tally) String() string { return fmt.Sprintf("%d %s", t.Count, t.Name) }

// ByKind counts the functions of each kind that occurs, strongest first.
func (r *Report) ByKind() []Tally {
	tallies := tally(r.Functions, Function.Kind)
	slices.SortStableFunc(tallies, func(a, b Tally) int { return slices.Index(Kinds, a.Name) - slices.Index(Kinds, b.Name) })
	return tallies
}

func tally[T any](items []T, kind func(T) string) []Tally {
	var tallies []Tally
	for _, item := range items {
		i, found := slices.BinarySearchFunc(tallies, kind(item), func(t Tally, name string) int { return strings.Compare(t.Name, name) })
		if !found {
			tallies = slices.Insert(tallies, i, Tally{Name: kind(item)})
		}
		tallies[i].Count++
	}
	return tallies
}

// FindingsSummary counts the findings: "3 findings in 2 packages: 1 abandoned, 2 lock-leak".
func (r *Report) FindingsSummary() string {
	summary := Count(len(r.Findings), "finding") + " in " + Count(len(r.Packages), "package")
	return withTallies(summary, tally(r.Findings, func(f Finding) string { return f.Category }))
}

// VerdictsSummary counts the verdicts and the claims, in a line for each if there are any:
// "verdicts on 3 functions: 2 wait-free, 1 blocking" and "2 claims: 2 proved".
func (r *Report) VerdictsSummary() []string {
	var lines []string
	if len(r.Functions) > 0 {
		lines = append(lines, withTallies("verdicts on "+Count(len(r.Functions), "function"), r.ByKind()))
	}
	if claims := r.AllClaims(); len(claims) > 0 {
		lines = append(lines, withTallies(Count(len(claims), "claim"), tally(claims, func(c Claim) string { return c.Status })))
	}
	if lines == nil {
		return []string{"no function that synchronises, and no claim"}
	}
	return lines
}

func withTallies(summary string, tallies []Tally) string {
	separator := ": "
	for _, t := range tallies {
		summary += separator + t.String()
		separator = ", "
	}
	return summary
}

// SkippedSummary counts the functions that were over budget or on which an analyzer
// panicked. It is empty if there are none.
func (r *Report) SkippedSummary() string {
	var parts []string
	for _, kind := range []struct {
		cause skip.Cause
		words string
	}{{skip.Budget, "over budget"}, {skip.Panic, "hit an internal error"}} {
		functions := map[[2]string]bool{}
		for _, s := range r.Skipped {
			if s.Cause == kind.cause {
				functions[[2]string{s.Package, s.Name}] = true
			}
		}
		if len(functions) > 0 {
			parts = append(parts, Count(len(functions), "function")+" "+kind.words)
		}
	}
	return strings.Join(parts, ", ")
}

// Count spells a number of things: "no files", "1 file", "2 files".
func Count(n int, noun string) string {
	switch n {
	case 0:
		return "no " + noun + "s"
	case 1:
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
