package refute

import (
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// The limits of a search. With the victim, the rivals make four operations.
const (
	maxRivals  = 3
	maxEarlier = 2 // calls that start before the victim's
	maxCalls   = 4 // of rivals, before a cycle
)

// A run is a state, and the roles of the goroutines in it.
type run struct {
	*machine.State
	victim int   // 0 until it has started
	call   *call // the victim's
	rivals []int
	calls  int // that rivals have started
}

// A move is a transition, or the start of a call together with its first transition.
type move struct {
	machine.Transition
	call     *call
	isVictim bool
}

// starts lists the calls that a rival can start, if one is idle or there can be another.
func (r *run) starts(calls []*call, rivals int) []move {
	var moves []move
	i := slices.IndexFunc(r.rivals, r.Done)
	if i < 0 && len(r.rivals) == rivals {
		return nil
	}
	for _, c := range calls {
		if moves = append(moves, move{call: c}); i >= 0 {
			moves[len(moves)-1].G = r.rivals[i]
		}
	}
	return moves
}

// moves lists the ways to go on before any cycle, with so many rivals.
func (st *stage) moves(r *run, calls []*call, rivals int) []move {
	var moves []move
	if r.victim == 0 {
		for _, c := range st.victims {
			moves = append(moves, move{call: c, isVictim: true})
		}
	}
	for _, t := range r.Enabled() {
		if t.Cause != machine.Outside {
			moves = append(moves, move{Transition: t})
		}
	}
	if r.calls < maxCalls && (r.victim != 0 || r.calls < maxEarlier) {
		moves = append(moves, r.starts(calls, rivals)...)
	}
	return moves
}

// take returns the run after m, or nil if that ends the program or rests on a guess.
func (r *run) take(m move) *run {
	next := *r
	next.State = r.Clone()
	switch {
	case m.call == nil:
		next.Apply(m.Transition)
	case m.isVictim:
		m.G = next.Start(m.call.fn, m.call.args...)
		next.victim, next.call = m.G, m.call
	case m.G == 0:
		m.G = next.Start(m.call.fn, m.call.args...)
		next.rivals = append(slices.Clip(r.rivals), m.G)
	default:
		next.Resume(m.G, m.call.fn, m.call.args...)
	}
	if m.call != nil {
		if !m.isVictim {
			next.calls++
		}
		if t, ok := soleTransition(next.Enabled(), m.G); ok && next.Doubt() == nil && t.Partner == 0 {
			next.Apply(t)
		}
	}
	if end, _ := next.End(); end != machine.Alive || next.Doubt() != nil {
		return nil
	}
	return &next
}

// soleTransition returns the transition that goroutine g leads, if it has just one.
// A cycle cannot rely on which case a select takes, since that is left to chance.
func soleTransition(enabled []machine.Transition, g int) (machine.Transition, bool) {
	var sole machine.Transition
	n := 0
	for _, t := range enabled {
		if t.Moves(g) {
			sole = t
			n++
		}
	}
	return sole, n == 1 && sole.G == g && sole.Cause != machine.Outside
}

func canMove(enabled []machine.Transition, g int) bool {
	return slices.ContainsFunc(enabled, func(t machine.Transition) bool { return t.Moves(g) })
}

// running lists the goroutines that have not ended.
func (r *run) running() []int {
	var ids []int
	for id := 1; id <= r.Goroutines(); id++ {
		if !r.Done(id) {
			ids = append(ids, id)
		}
	}
	return ids
}

// control identifies where each running goroutine is, and nothing of the data.
func (r *run) control() uint64 {
	sum := uint64(r.victim)
	for _, id := range r.running() {
		sum = mix(sum, uint64(id))
		for _, in := range r.Stack(id) {
			pos := in.Func().Pos
			sum = mix(mix(sum, uint64(pos.Line)<<32|uint64(pos.Col)), uint64(in.Block.Index)<<32|uint64(in.Seq))
		}
	}
	return sum
}

func mix(sum, word uint64) uint64 {
	sum = (sum ^ word) * 0x9e3779b97f4a7c15
	return sum ^ sum>>29
}

// repeatOf returns the last repeat of goroutine g among the events, or nil.
func repeatOf(events []machine.Event, g int) *machine.Event {
	for i := range slices.Backward(events) {
		if e := &events[i]; e.Kind == machine.Repeat && e.G == g {
			return e
		}
	}
	return nil
}

// posOf returns the place in the package that answers for an event.
func posOf(e *machine.Event) model.Pos {
	if e.Loop != nil && e.Loop.Header.Body.Func.Is(model.Local) {
		return e.Loop.Pos
	}
	return e.Local.Pos
}

// waitingAt returns the place in the package at which goroutine g is.
func (r *run) waitingAt(g int) model.Pos {
	stack := r.Stack(g)
	return stack[max(slices.IndexFunc(stack, func(in *model.Instr) bool { return in.Func().Is(model.Local) }), 0)].Pos
}

// escalate calls try with no rivals, then one, and so on, until it has a witness.
// Each gets an equal part of the steps that are left.
func (st *stage) escalate(steps, most int, try func(rivals int) *Witness) *Witness {
	start := st.machine.Used()
	defer func() { st.used += st.machine.Used() - start }()
	end := start + steps
	for rivals := 0; rivals <= most; rivals++ {
		st.machine.Allow((end - st.machine.Used()) / (most + 1 - rivals))
		if w := try(rivals); w != nil {
			return w
		}
	}
	return nil
}
