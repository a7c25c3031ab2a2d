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

// gates returns what the goroutine holds. That includes the locks that the function is
// yet to release for its caller.
func (w *walker) gates(held []hold, released []Lock) (gates []waitgraph.Gate) {
	add := func(l Lock) {
		if l.Class != "" {
			gates = append(gates, waitgraph.Gate{Class: l.Class, Shared: l.Read})
		}
	}
	for _, h := range held {
		add(h.Lock)
	}
	for _, l := range w.out.borrowed {
		if !slices.ContainsFunc(released, l.mayBe) && !w.doubts(l) {
			add(l)
		}
	}
	return gates
}

func (w *walker) noteCall(f *model.Func, s *state) {
	if !f.Is(model.Local) || !f.Has(model.Locks) {
		return
	}
	gates := w.gates(s.held, s.released)
	if old, ok := w.out.gates[f]; ok {
		gates = waitgraph.Intersect(old, gates)
	}
	w.out.gates[f] = gates
}

// addEdge adds to edges that the call in waits for x while h is held.
func (w *walker) addEdge(edges []*waitgraph.Edge, in *model.Instr, s *state, h hold, x wait, held []hold) []*waitgraph.Edge {
	if len(x.Trace) > maxVagueTrace {
		return edges
	}
	// A test that holds a lock of the code under test has arranged what else runs.
	if w.fn.Is(model.InTest) && (x.Guessed || !inTest(h.At) || !inTest(x.Trace[len(x.Trace)-1].Pos)) {
		return edges
	}
	gates := w.gates(slices.Concat(held, x.Under), s.released)
	from, to := w.end(h.Lock), w.end(x.Lock)
	for _, e := range edges {
		if e.From == from && e.To == to && e.Guessed == x.Guessed && (e.Pos == in.Pos || slices.Equal(e.Gates, gates)) {
			e.Gates = waitgraph.Intersect(e.Gates, gates)
			return edges
		}
	}
	return append(edges, &waitgraph.Edge{
		From: from, To: to, Guessed: x.Guessed, InTest: w.fn.Is(model.InTest), Gates: gates,
		Func: w.fn.Short, Pos: in.Pos, Steps: joinTraces([]model.Step{h.step()}, x.Trace),
	})
}

func inTest(pos model.Pos) bool { return strings.HasSuffix(pos.File, "_test.go") }

// end describes l as one end of an edge.
func (w *walker) end(l Lock) waitgraph.End {
	root, steps := l.Ref.root()
	return waitgraph.End{
		Class: l.Class, Home: l.Home, Shared: l.Read, Common: l.Common || root.local(),
		Any: l.Home == "" && root == "$0;" && !steps.has("*") && w.fn.Recv != nil,
	}
}

// checkOrder finds the cycles of the wait graph, and the waits against a declared order.
func (a *analysis) checkOrder(res *Result, writers map[string]model.Step) {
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
		if _, hasWriter := writers[held.Class]; wanted.Shared && held.Shared && !hasWriter {
			return false
		}
		if wanted.Home != "" && held.Home != "" {
			return wanted.Home == held.Home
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
			for _, e := range slices.Concat(out.edges, out.stalls) {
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
