package locks

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/find/waitgraph"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
)

// ClassName spells the class of a lock for people.
func ClassName(class string) string {
	if _, variable, ok := strings.Cut(class, localMark); ok {
		return variable
	}
	return model.ShortClass(class)
}

// checkOrder finds the cycles of the wait graph, and the waits against a declared order.
func (a *analysis) checkOrder(res *Result, writers map[lockKey]model.Step) {
	stalls, debts := a.eventEdges()
	if res.Edges = slices.Concat(res.Edges, stalls, debts); len(res.Edges) == 0 {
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
	graph := waitgraph.New(own, slices.Concat(debts, a.imported.edges()), func(wanted, held waitgraph.End) bool {
		return a.blocks(wanted, held, writers)
	})
	if !graph.IsCyclic() {
		return
	}
	for _, f := range a.Funcs {
		if out := a.outcomes[f]; out != nil {
			for _, e := range slices.Concat(out.edges, mapped(out.stalls, func(s stall) *waitgraph.Edge { return s.edge })) {
				c := a.context(f)
				e.Gates, e.Goroutine = slices.Concat(e.Gates, c.gates), c.goroutine
			}
		}
	}
	res.Cycles = graph.Cycles()
}

// blocks reports whether a goroutine that has held can keep one waiting that wants a lock of the same class.
func (a *analysis) blocks(wanted, held waitgraph.End, writers map[lockKey]model.Step) bool {
	if _, hasWriter := writers[lockKey{class: held.Class}]; wanted.Shared && held.Shared && !hasWriter {
		return false
	}
	if wanted.Owner != "" && held.Owner != "" {
		return wanted.Owner == held.Owner
	}
	// Two objects that merely have a type of some library, or a base, in common are seldom one.
	common := (wanted.Common || held.Common) && !a.Declares(held.Class) || len(a.bases[held.Class]) > 1
	return !common || wanted.Any || held.Any
}
