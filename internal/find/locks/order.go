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
	contexts := map[*model.Func]*callContext{}
	stalls, debts := a.eventEdges(contexts)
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
		if _, hasWriter := writers[lockKey{class: held.Class}]; wanted.Shared && held.Shared && !hasWriter {
			return false
		}
		if wanted.Owner != "" && held.Owner != "" {
			return wanted.Owner == held.Owner
		}
		// Two objects that merely have a type of some library, or a base, in common are seldom one.
		common := (wanted.Common || held.Common) && !a.Declares(held.Class) || len(a.bases[held.Class]) > 1
		return !common || wanted.Any || held.Any
	})
	if !graph.IsCyclic() {
		return
	}
	for _, f := range a.Funcs {
		if out := a.outcomes[f]; out != nil {
			for _, e := range slices.Concat(out.edges, mapped(out.stalls, func(s stall) *waitgraph.Edge { return s.edge })) {
				c := a.context(f, contexts)
				e.Gates, e.Goroutine = slices.Concat(e.Gates, c.gates), c.goroutine
			}
		}
	}
	res.Cycles = graph.Cycles()
}

// A callContext is what holds at every call of a function.
type callContext struct {
	gates     []waitgraph.Gate
	goroutine string // the one goroutine that makes the calls, if there is only one
}

func (a *analysis) context(f *model.Func, memo map[*model.Func]*callContext) *callContext {
	if c := memo[f]; c != nil {
		return c
	}
	c := new(callContext)
	memo[f] = c
	index := a.Index()
	switch {
	case f.Parent == nil && f.Recv == nil && (f.Ident == "main" && a.Name == "main" || f.Ident == "init"):
		c.goroutine = "main"
		return c
	case f.Parent == nil && f.Recv == nil && f.Is(model.InTest) && strings.HasPrefix(f.Ident, "Test"):
		c.goroutine = f.Name
		return c
	case a.isOpen(f):
		return c
	}
	calls := slices.DeleteFunc(slices.Clone(index.Calls[f]), func(call *model.Instr) bool {
		return call.Func().Is(model.InTest) && !f.Is(model.InTest)
	})
	var all callContext
	for i, call := range calls {
		var at callContext
		if call.Op != model.OpGo {
			at = *a.context(call.Func(), memo)
			if out := a.outcomes[call.Func()]; out != nil {
				at.gates = slices.Concat(at.gates, out.gates[f])
			}
		} else if !inLoop(call) {
			at.goroutine = call.Pos.String() // one for each object that it serves
		}
		if i == 0 {
			all = at
		}
		if all.gates = waitgraph.Intersect(all.gates, at.gates); all.goroutine != at.goroutine {
			all.goroutine = ""
		}
	}
	*c = all
	return c
}

func inLoop(in *model.Instr) bool {
	return slices.ContainsFunc(in.Block.Body.Loops, func(l *model.Loop) bool { return slices.Contains(l.Blocks, in.Block) })
}

// isOpen reports whether f may have callers other than the static calls of the package.
func (a *analysis) isOpen(f *model.Func) bool {
	index := a.Index()
	return f.Parent == nil && f.Is(model.Exported) && a.Name != "main" || index.Escapes[f] || f.Recv != nil && len(index.Invokes[f.Ident]) > 0
}
