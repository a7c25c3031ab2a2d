package locks

import (
	"cmp"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/find/waitgraph"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
)

// ClassName spells the class of a lock for people.
func ClassName(class string) string {
	if _, variable, ok := strings.Cut(class, localMark); ok {
		return variable
	}
	name := model.ShortClass(class)
	if strings.HasPrefix(name, "struct·") {
		_, name, _ = strings.Cut(name, ".") // the struct has no name
	}
	return name
}

// checkOrder finds the cycles of the wait graph, and the waits against a declared order.
func (a *analysis) checkOrder(res *Result, writers map[lockKey]model.Step) {
	stalls, debts := a.eventEdges()
	if res.Edges = slices.Concat(res.Edges, stalls, debts, a.familyEdges()); len(res.Edges) == 0 {
		return
	}
	var orders []waitgraph.Order
	for _, d := range slices.Concat(a.Directives, a.Imported) {
		if d.Word == spec.Order {
			orders = append(orders, waitgraph.Order{Classes: d.Names, Pos: d.Pos})
		}
	}
	res.Violations = waitgraph.Violations(res.Edges, orders)

	// An edge against a declared order is to blame for every cycle through it.
	own := slices.DeleteFunc(slices.Clone(res.Edges), func(e *waitgraph.Edge) bool {
		return e.Owes != "" || slices.ContainsFunc(res.Violations, func(v waitgraph.Violation) bool { return v.Edge == e })
	})
	graph := waitgraph.New(own, slices.Concat(debts, a.imported.edges()), func(wanted, held waitgraph.End) *excuse.Rule {
		return a.whyNoBlock(wanted, held, writers)
	})
	if !graph.IsCyclic() {
		return
	}
	for _, f := range a.Funcs {
		if out := a.outcomes[f]; out != nil {
			for _, e := range out.allEdges() {
				c := a.context(f)
				e.Gates, e.Goroutine = slices.Concat(e.Gates, c.gates), c.goroutine
			}
		}
	}
	// A goroutine that waits for itself does so whatever lock it holds.
	res.Cycles = without(graph.Cycles(a.log), func(c waitgraph.Cycle) bool {
		return slices.ContainsFunc(res.Bugs, func(b Bug) bool { return b.Kind == WaitsForItself && repeats(c, b) })
	})
	for _, e := range slices.Concat(res.Cycles...) {
		put(&res.Writers, e.To.Class, writers[lockKey{class: cmp.Or(e.To.Of, e.To.Class)}])
	}
}

// repeats reports whether the counterpart in c needs its lock within the call at which b waits.
func repeats(c waitgraph.Cycle, b Bug) bool {
	return slices.ContainsFunc(c, func(e *waitgraph.Edge) bool { return e.Owes != "" && e.Pos == b.Pos })
}

// whyNoBlock returns the rule by which a goroutine that has held does not keep one waiting
// that wants a lock of the same class, or nil.
func (a *analysis) whyNoBlock(wanted, held waitgraph.End, writers map[lockKey]model.Step) *excuse.Rule {
	_, hasWriter := writers[lockKey{class: cmp.Or(held.Of, held.Class)}]
	hasOwners := wanted.Owner != "" && held.Owner != ""
	isCommon := (wanted.Common || held.Common) && !a.Declares(held.Class) || len(a.bases[held.Class]) > 1
	switch {
	case wanted.Shared && held.Shared && !hasWriter:
		return excuse.NoWriter
	case hasOwners && wanted.Owner != held.Owner:
		return excuse.OtherOwner
	case !hasOwners && isCommon && !wanted.Any && !held.Any:
		return excuse.CommonType
	}
	return nil
}
