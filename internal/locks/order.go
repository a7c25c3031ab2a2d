package locks

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/waitgraph"
)

// ClassName spells the class of a lock for people.
func ClassName(class string) string {
	if _, variable, ok := strings.Cut(class, localMark); ok {
		return variable
	}
	return model.ShortClass(class)
}

func exclusive(held []hold) (classes []string) {
	for _, h := range held {
		if !h.Read && h.Class != "" {
			classes = append(classes, h.Class)
		}
	}
	return classes
}

func intersect(xs, ys []string) []string {
	return slices.DeleteFunc(slices.Clone(xs), func(x string) bool { return !slices.Contains(ys, x) })
}

func (o *outcome) noteCall(f *model.Func, held []hold) {
	if !f.Is(model.Local) || !f.Has(model.Locks) {
		return
	}
	gates := exclusive(held)
	if old, ok := o.gates[f]; ok {
		gates = intersect(old, gates)
	}
	o.gates[f] = gates
}

// addEdge records that the call in waits for x while h is held.
func (w *walker) addEdge(in *model.Instr, h hold, x wait, held []hold, steps []model.Step) {
	gates := exclusive(held)
	for _, e := range w.out.edges {
		if e.From == h.Class && e.To == x.Class && e.FromShared == h.Read && e.ToShared == x.Read && (e.Pos == in.Pos || slices.Equal(e.Gates, gates)) {
			e.Gates = intersect(e.Gates, gates)
			return
		}
	}
	w.out.edges = append(w.out.edges, &waitgraph.Edge{
		From: h.Class, To: x.Class, FromShared: h.Read, ToShared: x.Read,
		Guessed: x.Guessed, Gates: gates, Func: w.fn.Short, Pos: in.Pos, Steps: steps,
	})
}

// checkOrder finds the cycles of the wait graph, and the waits against a declared order.
func (a *analysis) checkOrder(res *Result, writers map[string]model.Step) {
	if len(res.Edges) == 0 {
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
		return slices.ContainsFunc(res.Violations, func(v waitgraph.Violation) bool { return v.Edge == e })
	})
	graph := waitgraph.New(own, a.imported.edges(), func(class string) bool {
		_, ok := writers[class]
		return ok
	})
	if !graph.IsCyclic() {
		return
	}
	contexts := map[*model.Func]*callContext{}
	for _, f := range a.Funcs {
		if out := a.outcomes[f]; out != nil {
			for _, e := range out.edges {
				c := a.context(f, contexts)
				e.Gates, e.Goroutine = slices.Concat(e.Gates, c.gates), c.goroutine
			}
		}
	}
	res.Cycles = graph.Cycles()
}

// A callContext is what holds at every call of a function.
type callContext struct {
	gates     []string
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
	case f.Parent == nil && f.Is(model.Exported) && a.Name != "main" || index.Escapes[f] || f.Recv != nil && len(index.Invokes[f.Ident]) > 0:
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
		if all.gates = intersect(all.gates, at.gates); all.goroutine != at.goroutine {
			all.goroutine = ""
		}
	}
	*c = all
	return c
}

func inLoop(in *model.Instr) bool {
	return slices.ContainsFunc(in.Block.Body.Loops, func(l *model.Loop) bool { return slices.Contains(l.Blocks, in.Block) })
}
