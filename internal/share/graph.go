package share

import (
	"cmp"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A Call is a call, go or defer statement that may run a function.
type Call struct {
	Instr *model.Instr

	// ByLibrary says that Instr calls a library function, such as Once.Do or AfterFunc,
	// which runs the function. The arguments of Instr are then not the function's.
	ByLibrary bool
}

// Starts reports whether the function runs on a new goroutine.
func (c Call) Starts() bool {
	prim := c.Instr.Prim()
	later := prim == model.WaitGroupGo || prim == model.TimeAfterFunc || prim == model.ContextAfterFunc
	return c.Instr.Op == model.OpGo || c.ByLibrary && (later || c.Instr.IsDynamic())
}

type callGraph struct {
	callees map[Call][]*model.Func
	callers map[*model.Func][]Call
	runs    map[*model.Func][]*model.Func
	open    map[Call]bool // it may also run a function from outside
}

func newCallGraph() callGraph {
	return callGraph{map[Call][]*model.Func{}, map[*model.Func][]Call{}, map[*model.Func][]*model.Func{}, map[Call]bool{}}
}

func (g callGraph) add(c Call, f *model.Func) {
	if !slices.Contains(g.callees[c], f) {
		g.callees[c] = append(g.callees[c], f)
		g.callers[f] = append(g.callers[f], c)
		g.runs[c.Instr.Func()] = append(g.runs[c.Instr.Func()], f)
	}
}

// reach adds f and all that it runs to reached.
func (g callGraph) reach(f *model.Func, reached map[*model.Func]bool) {
	for work := []*model.Func{f}; len(work) > 0; work = work[1:] {
		if !reached[work[0]] {
			reached[work[0]] = true
			work = append(work, g.runs[work[0]]...)
		}
	}
}

// Callees returns the functions that a call, go or defer statement may run, and whether
// there can be no others.
func (s *Info) Callees(call *model.Instr) (funcs []*model.Func, complete bool) {
	if !call.IsDynamic() {
		return []*model.Func{call.Callee}, true
	}
	return s.targets(Call{Instr: call})
}

// Callbacks returns the functions that a primitive may run, and whether there can be no
// others: the argument of Once.Do, WaitGroup.Go, AfterFunc and sync.Map's Range, a Pool's
// New, and the methods of a Cond's Locker. What other library code is given becomes open.
func (s *Info) Callbacks(call *model.Instr) (funcs []*model.Func, complete bool) {
	return s.targets(Call{Instr: call, ByLibrary: true})
}

func (s *Info) targets(c Call) ([]*model.Func, bool) {
	funcs := slices.Clone(s.a.graph.callees[c])
	slices.SortFunc(funcs, func(f, g *model.Func) int { return cmp.Or(f.Pos.Compare(g.Pos), cmp.Compare(f.Name, g.Name)) })
	return funcs, s.Covers(c.Instr.Func()) && !s.a.graph.open[c]
}

// Callers returns the statements that may run f. If f is open there may be others.
func (s *Info) Callers(f *model.Func) []Call {
	calls := slices.Clone(s.a.graph.callers[f])
	slices.SortStableFunc(calls, func(c, d Call) int { return c.Instr.Pos.Compare(d.Instr.Pos) })
	return calls
}

// IsOpen reports whether outside code can call f: it is exported, it is an exported method
// of a type that outside code can have, or it is handed out as a value.
func (s *Info) IsOpen(f *model.Func) bool {
	return s.a.isOpen[f] || !f.Is(model.Local|model.Synthetic) && f.Parent == nil
}

// IsExposed reports whether outside code can have values of one of the package's types.
func (s *Info) IsExposed(t *model.Named) bool { return s.a.exposed[t.Type] }

// Covers reports whether the body of f was analysed. Of any other, all is unknown.
func (s *Info) Covers(f *model.Func) bool { return s.a.frames[f.Body()] != nil }

// Funcs returns the functions that were analysed: the package's own, Init, and the
// wrappers, instances and imported functions that they may run.
func (s *Info) Funcs() []*model.Func {
	funcs := make([]*model.Func, len(s.a.bodies))
	for i, body := range s.a.bodies {
		funcs[i] = body.Func
	}
	return funcs
}
