package progress

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/progress/access"
	"github.com/concvet/concvet/internal/prove/progress/lower"
	"github.com/concvet/concvet/internal/prove/progress/symbolic"
	"github.com/concvet/concvet/rgcore"
)

// A system is one graph, the subject, with all the operations that bear on it.
type system struct {
	*object
	graph   *lower.Graph
	program *rgcore.Program
	core    rgcore.System

	effects []effect
	numbers map[effect]rgcore.Effect
	others  []*lower.Graph
	helped  map[*lower.Graph][]*lag
	slacks  map[*lower.Graph][]slack

	fixpoint *rgcore.Rely
}

// An effect is the writes of one kind to one location.
type effect struct {
	rivals *rivals // nil for state of which nothing is known
	kind   effectKind
	value  int64
	order  *order // for relinks
}

// never is an effect that nothing makes. An edge that needs it is not taken.
const never rgcore.Effect = -1

type effectKind uint8

const (
	changes     effectKind = iota
	changesFrom            // it may write something other than value
	zeroes                 // it may write zero
	spans                  // it changes it, and counts twice
	inserts                // it links a new node
	relinks                // it does anything but pass over a node
	settles                // it moves a pointer over the node that it linked, unless another has
)

func (o *object) systemOf(g *lower.Graph) *system {
	if s := o.systems[g]; s != nil {
		return s
	}
	s := &system{
		object: o, graph: g, numbers: map[effect]rgcore.Effect{},
		helped: map[*lower.Graph][]*lag{}, slacks: map[*lower.Graph][]slack{},
	}
	s.require(g)
	for i := 0; i < len(s.others); i++ {
		s.require(s.others[i])
	}
	s.program = s.translate(g, false)
	for _, other := range s.others {
		s.core.Operations = append(s.core.Operations, s.translate(other, true))
	}
	o.systems[g] = s
	return s
}

// rely returns what may be assumed of the environment in proving the class.
func (s *system) rely(class Class) *rgcore.Rely {
	switch class {
	case WaitFree, StarvationFree:
		return s.core.Unlimited()
	case ObstructionFree:
		return s.core.Quiescent()
	}
	if s.fixpoint == nil {
		s.fixpoint = s.core.Fixpoint()
	}
	return s.fixpoint
}

// skeleton returns g without effects and norms.
func skeleton(g *lower.Graph) *rgcore.Program {
	p := &rgcore.Program{Name: g.Func.Short, Nodes: len(g.Nodes), Edges: make([]rgcore.Edge, len(g.Edges))}
	for i, e := range g.Edges {
		p.Edges[i] = rgcore.Edge{From: e.From, To: e.To}
	}
	return p
}

// cyclic returns the edges of g that lie on cycles.
func cyclic(g *lower.Graph) []int { return new(rgcore.System).Unlimited().Endless(skeleton(g), nil) }

// require adds the effects on which the loops of g depend, and their operations.
func (s *system) require(g *lower.Graph) {
	if _, done := s.helped[g]; done {
		return
	}
	var lags []*lag
	walked := map[int]bool{}
	for _, i := range cyclic(g) {
		e := &g.Edges[i]
		for _, c := range e.Changes {
			for _, key := range s.explaining(c) {
				s.add(key)
			}
		}
		for _, w := range e.Writes {
			s.requireSlack(g, &w)
			if !isSwing(&w) {
				continue
			}
			if l := s.lagOf(w.Loc); l != nil && !slices.Contains(lags, l) {
				lags = append(lags, l)
				s.add(l.raisedBy())
			}
		}
		for _, n := range e.Lowers {
			if !walked[n] && g.Norms[n].Links != nil {
				walked[n] = true
				for _, link := range s.walkedLinks(g.Norms[n]) {
					s.add(s.effectOn(link.Loc, inserts, 0))
				}
			}
		}
		if e.Repeat != nil {
			for _, poll := range e.Repeat.Polls {
				s.add(s.effectOn(poll.Loc, changes, 0))
			}
		}
	}
	// A change that leads into a loop may be one that nothing makes.
	for _, e := range g.Edges {
		for _, c := range e.Changes {
			if c.ToZero && slices.ContainsFunc(s.effects, func(key effect) bool { return key.rivals != nil && key.rivals.loc.Key() == c.Loc.Key() }) {
				s.add(s.effectOn(c.Loc, zeroes, 0))
			}
		}
	}
	s.helped[g] = lags
}

// requireSlack adds the slack that w, a write of g, uses up, if it is a skip.
func (s *system) requireSlack(g *lower.Graph, w *lower.Write) {
	if slices.ContainsFunc(s.slacks[g], func(sl slack) bool { return sl.key == w.Loc.Key() }) {
		return
	}
	if sl, ok := s.slackOf(g, w); ok {
		s.slacks[g] = append(s.slacks[g], sl)
		for _, key := range s.raisedBy(sl) {
			s.add(key)
		}
	}
}

func (s *system) hasEffect(key effect) bool {
	_, ok := s.numbers[key]
	return ok
}

func (o *object) effectOn(loc *access.Location, kind effectKind, value int64) effect {
	return effect{rivals: o.rivalsOf(loc, watch{}), kind: kind, value: value}
}

// explaining returns the effects that the write behind a change has.
func (s *system) explaining(c lower.Change) []effect {
	if c.Loc == nil {
		return []effect{{}}
	}
	if c.Spans {
		return []effect{s.effectOn(c.Loc, spans, 0)}
	}
	keys := []effect{s.effectOn(c.Loc, changes, 0)}
	if c.From != nil {
		keys = append(keys, s.effectOn(c.Loc, changesFrom, c.From.N))
	}
	if c.ToZero {
		keys = append(keys, s.effectOn(c.Loc, zeroes, 0))
	}
	return keys
}

func (s *system) add(key effect) {
	if s.hasEffect(key) {
		return
	}
	number := rgcore.Effect(len(s.effects))
	s.numbers[key] = number
	s.effects = append(s.effects, key)
	if key.rivals == nil || key.rivals.uncounted() != "" {
		s.core.Open = append(s.core.Open, number)
		return
	}
	for _, g := range key.rivals.graphs {
		if !slices.Contains(s.others, g) {
			s.others = append(s.others, g)
		}
	}
}

// translate returns the program for g, as the subject or as one of its rivals.
func (s *system) translate(g *lower.Graph, rival bool) *rgcore.Program {
	p := skeleton(g)
	p.Norms = make([]rgcore.Norm, len(g.Norms))
	// Most edges of a large operation read nothing that is of interest.
	wanted := map[string]bool{}
	for _, key := range s.effects {
		if key.rivals != nil {
			wanted[key.rivals.loc.Key()] = true
		}
	}
	for i := range g.Edges {
		e, edge := &g.Edges[i], &p.Edges[i]
		edge.Resets, edge.Lowers = slices.Clip(e.Resets), slices.Clip(e.Lowers)
		if e.Cycle != nil && s.orderOf(e.Cycle...).broken == nil {
			edge.Needs = []rgcore.Effect{never}
		}
		for _, c := range e.Changes {
			// A rival may be joined after writes that its spans or mirrors have yet to notice.
			if c.Loc != nil && !wanted[c.Loc.Key()] || (c.Spans || c.Mirrored) && rival {
				continue
			}
			for _, key := range s.explaining(c) {
				if number, ok := s.numbers[key]; ok {
					edge.Needs = append(edge.Needs, number)
				}
			}
		}
		for number, key := range s.effects {
			if key.rivals != nil && (!rival || slices.Contains(key.rivals.graphs, g)) {
				for range key.count(g, e, rival) {
					edge.Makes = append(edge.Makes, rgcore.Effect(number))
				}
			}
		}
	}
	for n, norm := range g.Norms {
		if norm.Links != nil {
			s.addWalk(p, g, n)
		}
	}
	for _, l := range s.helped[g] {
		s.addLag(p, g, l, rival)
	}
	for _, sl := range s.slacks[g] {
		s.addSlack(p, g, sl, rival)
	}
	return p
}

// count returns how often the edge e of g may have the effect.
func (key effect) count(g *lower.Graph, e *lower.Edge, rival bool) int {
	// The subject may be a helper, which is handed the address.
	hits := func(l *access.Location) bool { return key.rivals.isHit(l) || !rival && l.Overlaps(key.rivals.loc) }
	if key.kind == settles {
		return len(slices.DeleteFunc(slices.Clone(e.Settles), func(l *access.Location) bool { return !hits(l) }))
	}
	n := 0
	for _, w := range e.Writes {
		if w.Private || !hits(w.Loc) {
			continue
		}
		whole := w.New != nil && !access.IsAggregate(w.Loc.Type)
		switch {
		case key.kind == changesFrom && whole && w.New.Op == symbolic.Const && w.New.N == key.value:
		case key.kind == zeroes && write{Write: &w, graph: g}.isNonZero():
		case key.kind == inserts && !w.Inserts:
		case key.kind == relinks && key.order.isSkip(g, &w):
		case key.kind == spans:
			n += 2
		default:
			n++
		}
	}
	return n
}

// operations lists the operations that the subject was analysed beside.
func (s *system) operations() []*model.Func {
	var all []*model.Func
	for _, key := range s.effects {
		if key.rivals != nil {
			all = append(all, key.rivals.operations()...)
		}
	}
	return all
}
