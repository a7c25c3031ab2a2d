package report

import (
	"fmt"
	"slices"
	"strings"
)

// A Section is one kind of difference between two versions, in words.
type Section struct {
	Title string
	Tone  Tone
	Items []Item
}

// An Item is a line of a Section. Its position may be empty.
type Item struct{ Position, Text string }

// Overview words the differences that take no search, but for the findings that appear.
// It leaves out the sections that would be empty.
func (c *Change) Overview() []Section {
	var lost, claims, gone, locking, edges []Item
	for _, claim := range c.Claims {
		if item := (Item{claim.Position, claim.text()}); claim.Lost {
			lost = append(lost, item)
		} else {
			claims = append(claims, item)
		}
	}
	for _, f := range c.Findings.Removed {
		gone = append(gone, Item{f.Position, f.Message})
	}
	for _, l := range c.Locking {
		if l.Side == "old" {
			l.Message += " (old version)"
		}
		locking = append(locking, Item{l.Position, l.Message})
	}
	for _, e := range c.WaitGraph.Added {
		edges = append(edges, Item{e.Position, fmt.Sprintf("a goroutine that holds or owes %s can now wait for %s", e.From, e.To)})
	}
	for _, e := range c.WaitGraph.Removed {
		edges = append(edges, Item{e.Position, fmt.Sprintf("a goroutine that holds or owes %s no longer waits for %s (old version)", e.From, e.To)})
	}
	return filled(
		Section{"claims that are lost", Bad, lost},
		Section{"findings that go", Good, gone},
		Section{"locking", Neutral, locking},
		Section{"wait graph", Neutral, edges},
		Section{"progress", Neutral, classItems(c.Classes)},
		Section{"claims", Neutral, claims},
	)
}

// Caveats words what the search for sets left out or simplified.
func (c *Change) Caveats() []Section {
	var unmatched, assumptions, gaps []Item
	for _, a := range c.Unmatched {
		unmatched = append(unmatched, Item{a.Position, fmt.Sprintf("the %s of %s is in the %s version only", a.Kind, a.Variable, a.Side)})
	}
	for _, text := range c.Assumptions {
		if c.hasSets() { // else the conclusion counts them
			assumptions = append(assumptions, Item{Text: text})
		}
	}
	for _, g := range c.Gaps {
		gaps = append(gaps, Item{Text: fmt.Sprintf("%s: %s: %s", g.Package, g.Name, g.Reason)})
	}
	return filled(
		Section{"unmatched, and so not compared", Neutral, unmatched},
		Section{"assuming that", Neutral, assumptions},
		Section{"not searched in full", Doubtful, gaps},
	)
}

func (c *Change) hasSets() bool { return len(c.Added)+len(c.Removed) > 0 }

func filled(sections ...Section) []Section {
	return slices.DeleteFunc(sections, func(s Section) bool { return len(s.Items) == 0 })
}

func (c ClaimChange) text() string {
	switch {
	case c.Old == nil:
		return fmt.Sprintf("%s: %q is new, and %s", c.Name, c.New.Directive, c.New.Status)
	case c.New == nil:
		return fmt.Sprintf("%s: %q was %s, and is gone (old version)", c.Name, c.Old.Directive, c.Old.Status)
	case c.Old.Directive == c.New.Directive:
		return fmt.Sprintf("%s: %q was %s, and is now %s", c.Name, c.Old.Directive, c.Old.Status, c.New.Status)
	}
	return fmt.Sprintf("%s: %q (%s) to %q (%s)", c.Name, c.Old.Directive, c.Old.Status, c.New.Directive, c.New.Status)
}

// classItems gives one line to the functions of a package that change in the same way.
func classItems(changes []ClassChange) (items []Item) {
	groups := GroupBy(changes, func(c ClassChange) [2]string { return [2]string{c.Package, c.text()} })
	for _, group := range groups {
		var names []string
		for _, c := range group {
			names = append(names, c.Name)
		}
		items = append(items, Item{group[0].Position, someOf(names) + ": " + group[0].text()})
	}
	return items
}

func (c ClassChange) text() string {
	if c.Old.Class != c.New.Class {
		return c.Old.Class + " to " + c.New.Class
	}
	repeats := func(p Progress) string {
		if p.Repeats == "" {
			return "no bound in N"
		}
		return p.Repeats
	}
	return fmt.Sprintf("repeats %s to %s", repeats(c.Old), repeats(c.New))
}

// maxNamed is how many things a line names before it counts the rest.
const maxNamed = 3

func someOf(names []string) string {
	if len(names) <= maxNamed {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:maxNamed], ", "), len(names)-maxNamed)
}

// GroupBy puts together the items with one key, in the order in which the keys first occur.
func GroupBy[T any, K comparable](items []T, key func(T) K) (groups [][]T) {
	index := map[K]int{}
	for _, item := range items {
		k := key(item)
		if _, ok := index[k]; !ok {
			index[k], groups = len(groups), append(groups, nil)
		}
		groups[index[k]] = append(groups[index[k]], item)
	}
	return groups
}

// A SetGroup is the sets of one side that have the same number. The first stands for all.
type SetGroup []DependencySet

// Grouped sorts sets into their groups.
func Grouped(sets []DependencySet) (groups []SetGroup) {
	for _, group := range GroupBy(sets, func(s DependencySet) int { return s.Group }) {
		groups = append(groups, group)
	}
	return groups
}

// Position returns the place of the first set.
func (g SetGroup) Position() string { return g[0].Dependencies[len(g[0].Dependencies)-1].To.Position }

// Others words the sets after the first. It is empty if there are none.
func (g SetGroup) Others() string {
	if len(g) == 1 {
		return ""
	}
	var programs []string
	for _, s := range g[1:] {
		if !slices.Contains(programs, s.Program) {
			programs = append(programs, s.Program)
		}
	}
	return fmt.Sprintf("%s like it, in %s", Count(len(g)-1, "more set"), someOf(programs))
}

// Warning returns the line that comes first if the search is incomplete, and else nothing.
func (c *Change) Warning() string {
	if c.Complete {
		return ""
	}
	return "the search is incomplete, so there may be more differences; the list at the end says where"
}

// Conclusion is the last line. It claims no more than was searched.
func (c *Change) Conclusion() string {
	var counts []string
	if n := len(c.Findings.Added); n > 0 {
		counts = append(counts, Count(n, "new finding"))
	}
	if n := c.lostClaims(); n > 0 {
		counts = append(counts, Count(n, "lost claim"))
	}
	return strings.Join(append(counts, c.searchSummary()), "; ")
}

func (c *Change) searchSummary() string {
	scope := fmt.Sprintf("in %s, at rank %d", Count(c.Programs, "program"), c.Rank)
	if c.LeastUnroll < c.MostUnroll {
		scope += fmt.Sprintf(" with loops unrolled %d to %d times", c.LeastUnroll, c.MostUnroll)
	} else if c.Programs > 0 {
		scope += " with loops unrolled " + Count(c.MostUnroll, "time")
	}
	if n := len(c.Assumptions); n > 0 && !c.hasSets() {
		scope += " and " + Count(n, "assumption") + " that -json lists"
	}
	counts := fmt.Sprintf("%s added and %d removed %s", Count(len(c.Added), "set"), len(c.Removed), scope)
	switch {
	case !c.Complete:
		return "so far, " + counts
	case c.Programs == 0 && len(c.Overview())+len(c.Findings.Added) > 0:
		return "no program to compare for interference"
	case c.Programs == 0:
		return "the change reaches no concurrent code that both versions have"
	case c.hasSets():
		return counts
	case len(c.Unmatched) > 0:
		return "no change among the matched accesses " + scope
	}
	return "no change in interference " + scope
}
