package locks

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/find/waitgraph"
	"github.com/concvet/concvet/internal/model"
)

// A graphPart is what one function adds to the wait graph.
type graphPart struct {
	edges    []*waitgraph.Edge
	stalls   []stall
	nestings []nesting
	heldAt   map[*model.Instr][]hold          // what is held at each operation on a channel or condition
	gates    map[*model.Func][]waitgraph.Gate // by callee: what is held at every call
}

func (p *graphPart) allEdges() []*waitgraph.Edge {
	stalls := mapped(p.stalls, func(s stall) *waitgraph.Edge { return s.edge })
	return slices.Concat(p.edges, stalls, mapped(p.nestings, func(n nesting) *waitgraph.Edge { return n.edge }))
}

// A stall is a wait for an event under a lock. It joins the graph if whoever owes the
// event needs a lock.
type stall struct {
	edge        *waitgraph.Edge
	event, held Lock
	unless      []string // as in the wait
	inPart      bool     // the event belongs to a part of the lock's object
}

// An edgeList builds the graphPart of a function.
type edgeList struct {
	scope  *scope
	ledger *ledger

	part       graphPart
	stallEdges []*waitgraph.Edge // those of part.stalls
	nesting    []model.Pos       // the holds under which it locks another instance of their class
}

// add adds that the call in waits for the lock x while h is held.
func (el *edgeList) add(in *model.Instr, s *state, h hold, x wait, held []hold) {
	if el.scope.isFresh(x.Lock) || el.scope.isFresh(h.Lock) {
		el.scope.excuseWait(excuse.NewObject, in, h, x.Lock)
		return
	}
	if e := el.newEdge(el.part.edges, in, s, h, x, held); e != nil {
		el.part.edges = append(el.part.edges, e)
	}
}

// addStall adds that the call in waits for the event x while h is held.
func (el *edgeList) addStall(in *model.Instr, s *state, h hold, x wait, held []hold) {
	inPart := !x.isLocal() && !akin(h.Lock, x.Lock)
	switch {
	case h.Class == "" || x.Class == "" || x.isGuessed() || h.Ref.IsVague() || el.scope.fn.Is(model.InTest):
	case el.scope.isFresh(h.Lock):
		el.scope.excuseWait(excuse.NewObject, in, h, x.Lock)
	case inPart && !el.scope.isInPartOf(x.Lock, h.Lock):
	case x.Event == signal && h.Ref.IsLoad(): // a lock behind a pointer may be the condition's own
	default:
		if e := el.newEdge(el.stallEdges, in, s, h, x, held); e != nil {
			el.stallEdges = append(el.stallEdges, e)
			el.part.stalls = append(el.part.stalls, stall{e, x.Lock, h.Lock, x.Unless, inPart})
		}
	}
}

// addNesting adds that the call in waits for x while h, another of its class, is held.
func (el *edgeList) addNesting(in *model.Instr, s *state, h hold, x wait, held []hold) {
	if len(x.Trace) == 1 {
		el.nesting = append(el.nesting, h.At)
	}
	n := el.scope.nestingOf(h.Lock, x.Lock)
	isKnown := func(m nesting) bool { return m.edge.Pos == in.Pos && m.link == n.link }
	if n.link == nil || slices.ContainsFunc(el.part.nestings, isKnown) {
		return
	}
	if n.edge = el.newEdge(nil, in, s, h, x, held); n.edge != nil {
		el.part.nestings = append(el.part.nestings, n)
	}
}

// newEdge returns the edge from h to x, or nil if it is too unsure or was merged into one of old.
func (el *edgeList) newEdge(old []*waitgraph.Edge, in *model.Instr, s *state, h hold, x wait, held []hold) *waitgraph.Edge {
	fn := el.scope.fn
	isOneObject := !x.isGuessed() && !x.Ref.IsVague() && h.Ref.IsInside(x.Ref.Object())
	if len(x.Trace) > maxVagueTrace && !(isOneObject && len(x.Trace) < maxTrace) {
		el.scope.excuseWait(excuse.FarAway, in, h, x.Lock)
		return nil
	}
	if fn.Is(model.InTest) && (x.isGuessed() || !inTest(h.At) || !inTest(x.last().Pos)) {
		el.scope.excuseWait(excuse.ArrangedByTest, in, h, x.Lock)
		return nil
	}
	gates := el.gates(slices.Concat(held, x.Under), s.released)
	from, to := el.scope.end(h.Lock), el.scope.end(x.Lock)
	for _, e := range old {
		sameEnds := e.From == from && e.To == to && e.Guessed == x.isGuessed()
		if sameEnds && (e.Pos == in.Pos || slices.Equal(e.Gates, gates)) {
			e.Gates = waitgraph.Intersect(e.Gates, gates)
			return nil
		}
	}
	return &waitgraph.Edge{
		From: from, To: to, Guessed: x.isGuessed(), InTest: fn.Is(model.InTest), Gates: gates,
		Func: fn.Short, Pos: in.Pos, Steps: joinTraces([]model.Step{h.step()}, x.Trace),
	}
}

func inTest(pos model.Pos) bool { return strings.HasSuffix(pos.File, "_test.go") }

// gates returns what the goroutine holds. That includes the locks that the function is
// yet to release for its caller.
func (el *edgeList) gates(held []hold, released []Lock) (gates []waitgraph.Gate) {
	add := func(l Lock) {
		if l.Class != "" {
			gates = append(gates, waitgraph.Gate{Class: l.Class, Shared: l.Read})
		}
	}
	for _, h := range held {
		add(h.Lock)
	}
	for _, l := range el.ledger.borrowed {
		if !l.mayBeIn(released) && !el.ledger.doubts(l) {
			add(l)
		}
	}
	return gates
}

// noteCall records what is held at a call of f.
func (el *edgeList) noteCall(f *model.Func, s *state) {
	if !f.Is(model.Local) || !f.Has(model.Locks) {
		return
	}
	gates := el.gates(s.held, s.released)
	if old, ok := el.part.gates[f]; ok {
		gates = waitgraph.Intersect(old, gates)
	}
	put(&el.part.gates, f, gates)
}

// noteHeld records what is held at an operation that may end another goroutine's wait.
func (el *edgeList) noteHeld(in *model.Instr, s *state) {
	if old, ok := el.part.heldAt[in]; ok {
		el.part.heldAt[in] = without(old, func(h hold) bool { return !s.holds(h.Lock) })
	} else {
		put(&el.part.heldAt, in, el.ledger.surelyHeld(s, nil))
	}
}

func (el *edgeList) finish() graphPart {
	el.part.edges = without(el.part.edges, func(e *waitgraph.Edge) bool {
		return slices.Contains(el.nesting, e.Steps[0].Pos) &&
			el.scope.a.log.Note(excuse.NestedInstances, e.Pos, "a wait for %s under %s", ClassName(e.To.Class), ClassName(e.From.Class))
	})
	return el.part
}
