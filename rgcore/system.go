package rgcore

import "slices"

// An Effect is a kind of write to shared state. One write may be of several kinds.
type Effect int

// A Program is one operation, in product with its environment. Nodes are numbered
// from 0, which is the entry. Each run of the operation must be a path of it.
type Program struct {
	Name  string // qualifies its variables where they bound another operation
	Nodes int
	Edges []Edge
	Norms []Norm
}

// An Edge is a step of a program. Its lists count repeated elements.
type Edge struct {
	From, To int

	// Makes are the effects of the step itself.
	Makes []Effect

	// Needs are effects that the environment made during this call, and that no
	// earlier step has needed. Seen from a moment in mid-call, at most one later
	// need of each effect may go back to before that moment.
	Needs []Effect

	// Resets set norms anew, and then Lowers take 1 from norms, which never fall
	// below 0. Both index Program.Norms.
	Resets []Reset
	Lowers []int
}

// A Reset gives a norm a value of at most To.
type Reset struct {
	Norm int
	To   Bound
}

// A Norm is a whole number that measures the work left, such as the distance of a
// counter from its limit or the length of a list. At any moment it is at most
// Start plus the greatest value that it is ever reset to.
type Norm struct {
	Start Bound

	// RaisedBy are the effects that add 1 to it, whoever makes them.
	RaisedBy []Effect
}

// A System is a concurrent object: the operations that may run beside each other.
// It must not change once a method has been called.
type System struct {
	Operations []*Program

	// Open are the effects that unknown code may make too, without limit.
	Open []Effect
}

// A Rely limits how often the environment makes each effect during one call.
type Rely struct {
	limits map[Effect]Bound // an effect that nothing makes is absent

	// rivals is set if the environment is N-1 calls of these operations.
	rivals []*Program
}

// Unlimited returns the rely under which every effect that can be made at all is
// made any number of times. A program that is bounded under it is wait-free.
func (s *System) Unlimited() *Rely { return s.uniform(Inf()) }

// Quiescent returns the rely under which the environment stops after finitely
// many steps. A program that is bounded under it is obstruction-free.
func (s *System) Quiescent() *Rely { return s.uniform(Var("interference")) }

func (s *System) uniform(limit Bound) *Rely {
	r := &Rely{limits: map[Effect]Bound{}}
	for _, e := range s.Open {
		r.limits[e] = limit
	}
	for _, p := range s.Operations {
		for _, edge := range p.Edges {
			for _, e := range edge.Makes {
				r.limits[e] = limit
			}
		}
	}
	return r
}

// Fixpoint returns the strongest rely found that N-1 calls of the operations
// guarantee. A program that is bounded under it is lock-free.
func (s *System) Fixpoint() *Rely {
	r := s.Unlimited()
	var effects []Effect
	for e := range r.limits {
		if !slices.Contains(s.Open, e) {
			effects = append(effects, e)
		}
	}
	slices.Sort(effects)
	// A round that makes no limit finite can only polish coefficients.
	for progress := true; progress; {
		progress = false
		env := newEnvironment(r, s.Operations)
		next := map[Effect]Bound{}
		for _, e := range effects {
			limit := env.limit(map[Effect]int64{e: 1})
			if limit.compare(r.limits[e]) < 0 {
				progress = progress || r.limits[e].inf
				next[e] = limit
			}
		}
		for e, limit := range next {
			r.limits[e] = limit
		}
	}
	r.rivals = s.Operations
	return r
}

// Limit returns how often the environment may make the effect e.
func (r *Rely) Limit(e Effect) Bound { return r.limits[e] }

// Bounds returns upper bounds on the sum of cost(i) over the edges p.Edges[i] that
// one call takes, the simplest first. All of them hold, and none is known to be
// below another. The list is empty if none was found. No cost may be negative.
func (r *Rely) Bounds(p *Program, cost func(edge int) int) []Bound {
	costs := make([]int64, len(p.Edges))
	for i := range costs {
		costs[i] = int64(cost(i))
	}
	s := newSolver(p, r, false)
	var found []Bound
	var env *environment
	for _, plan := range s.plans(costs) {
		found = append(found, s.worth(plan, nil))
		// A rival is one operation, so it need not make the most of every effect.
		if weights := s.effectPrices(plan); r.rivals != nil && len(weights) > 1 {
			if env == nil {
				env = newEnvironment(r, r.rivals)
			}
			joint := env.limit(weights)
			found = append(found, s.worth(plan, &joint))
		}
	}
	slices.SortFunc(found, Bound.compare)
	var least []Bound
	for _, b := range found {
		if !b.inf && !slices.ContainsFunc(least, func(l Bound) bool { return l.AtMost(b) }) {
			least = append(least, b)
		}
	}
	return least
}

// An environment computes what N-1 operations guarantee under a rely.
type environment struct {
	whole, joined []*solver
}

func newEnvironment(r *Rely, operations []*Program) *environment {
	env := &environment{}
	for _, p := range operations {
		env.whole = append(env.whole, newSolver(p, r.unlimited(), false))
		env.joined = append(env.joined, newSolver(p, r, true))
	}
	return env
}

// unlimited returns r with infinity for each of its limits.
func (r *Rely) unlimited() *Rely {
	u := &Rely{limits: map[Effect]Bound{}}
	for e := range r.limits {
		u.limits[e] = Inf()
	}
	return u
}

// limit bounds the weighted sum of the effects that the rivals of a call make.
func (env *environment) limit(weights map[Effect]int64) Bound {
	var most Bound
	for i, whole := range env.whole {
		p := whole.program
		costs := make([]int64, len(p.Edges))
		for j, edge := range p.Edges {
			for _, e := range edge.Makes {
				costs[j] += weights[e]
			}
		}
		// What bounds a whole call whatever others do also bounds any part of it.
		guarantee := whole.best(costs)
		if guarantee.inf {
			guarantee = env.joined[i].best(costs)
		}
		most = most.Max(guarantee.Subst(func(name string) Bound { return Var("[" + name + " in " + p.Name + "]") }))
	}
	return Var(rivals).Mul(most)
}
