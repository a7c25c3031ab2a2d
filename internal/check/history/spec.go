package history

import (
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/anishathalye/porcupine"

	"github.com/concvet/concvet/internal/explore/machine"
)

// A result numbers what came of a call.
type result uint32

const (
	notBegun result = iota
	pending
	firstResult // and those above it: see names

	// panicked is added to the result of a call that panics, which then spells the value.
	panicked result = 1 << 31
)

// fatalError spells the result of a call that brings the program down.
const fatalError = "a fatal error"

func (r result) panics() bool  { return r >= panicked }
func (r result) returns() bool { return r >= firstResult && !r.panics() }

// A history is a value, so that its verdict can be remembered.
type history struct {
	calls   [MaxCalls]call
	results [MaxCalls]result
	order   precedence

	// pointers, if set, numbers the pointers that the calls returned: see identities.
	pointers [MaxCalls]identity
}

// A precedence has the bit 8*i+j if call j returned before call i began.
type precedence uint64

func (p precedence) before(i int) uint8 { return uint8(p >> (MaxCalls * i)) }

// isSequential reports whether no two calls of h overlap.
func (h history) isSequential() bool {
	begun := 0
	for _, r := range h.results {
		if r != notBegun {
			begun++
		}
	}
	return bits.OnesCount64(uint64(h.order)) == begun*(begun-1)/2
}

// A specification is the sequential type as a state machine, built as it is needed. A
// call may have several outcomes, as when it ranges over a map.
type specification struct {
	claim    *Claim
	initial  []*specState
	states   map[specKey]*specState
	results  *names
	obstacle *Obstacle // why some call could not be run

	// revises has the methods that have handed out memory which a later call changed.
	revises map[int16]bool
}

type specState struct {
	start
	replies []reply // of the calls so far, those that refer to memory
	moves   map[call][]specMove
}

type specKey struct {
	hash    uint64
	replies string
}

type specMove struct {
	result  result
	pointer identity
	next    *specState
}

const minSpecSteps = 10_000

func newSpecification(c *Claim, steps int, results *names) (*specification, *Obstacle) {
	// A plain sequential type needs a small part of the budget, unless it never returns.
	m := machine.New(c.prog, machine.Config{Library: true, Exact: true, Steps: max(steps/10, minSpecSteps)})
	starts, stuck := c.sequential.construct(m)
	if stuck != nil {
		return nil, stuck
	}
	spec := &specification{claim: c, states: map[specKey]*specState{}, results: results, revises: map[int16]bool{}}
	for _, s := range starts {
		spec.initial = append(spec.initial, spec.intern(s, nil))
	}
	return spec, nil
}

func (spec *specification) intern(s start, replies []reply) *specState {
	key := specKey{hash: s.state.Hash()}
	for i, id := range spec.claim.identities(s.state, replies) {
		key.replies += fmt.Sprintln(replies[i].call, id, replies[i].text)
	}
	if spec.states[key] == nil {
		spec.states[key] = &specState{start: s, replies: replies, moves: map[call][]specMove{}}
	}
	return spec.states[key]
}

func (spec *specification) moves(from *specState, c call) []specMove {
	if _, ok := from.moves[c]; !ok {
		from.moves[c] = spec.run(from, c)
	}
	return from.moves[c]
}

// maxCallStates bounds the states that one call of the sequential type passes through.
const maxCallStates = 1 << 16

// run makes a call. One that crashes the program or cannot be run leaves the state as it was.
func (spec *specification) run(from *specState, c call) (moves []specMove) {
	f := spec.claim.sequential.methods[c.method]
	// Porcupine calls from a goroutine of its own, where no caller could recover.
	defer func() {
		if r := recover(); r != nil {
			moves = []specMove{spec.stop(from, obstacleIn(f, fmt.Sprintf("internal error in running %s: %v", f, r), leaveOut))}
		}
	}()
	s := from.state.Clone()
	args := spec.claim.arguments(s, from.object, c)
	outcomes, complete := s.Outcomes(maxCallStates, f, args...)
	if !complete || len(outcomes) == 0 {
		return []specMove{spec.stop(from, obstacleIn(f, f.Short+" does not always return soon", dontBlock))}
	}
	add := func(m specMove) {
		if !slices.Contains(moves, m) {
			moves = append(moves, m)
		}
	}
	for _, o := range outcomes {
		m := spec.move(from, reply{call: c, args: args, results: o.Results, panics: o.Panicked}, o)
		add(m)
		// Where a bad argument happens to stop the call is an accident, so it may as well do nothing.
		if o.Panicked && o.State.IsRuntimeError(o.Results[0]) {
			add(specMove{result: m.result, next: from})
		}
	}
	return moves
}

func (spec *specification) move(from *specState, r reply, o machine.Outcome) specMove {
	s, f := o.State, spec.claim.sequential.methods[r.call.method]
	switch end, why := s.End(); {
	case s.Doubt() != nil:
		return spec.stop(from, unexplored(s.Doubt()))
	case end == machine.Crashed:
		return specMove{result: panicked + spec.results.id(fatalError), next: from}
	case o.Panicked:
		text, known := spec.claim.spell(s, r)
		if !known {
			return spec.stop(from, obstacleIn(f, f.Short+" panics with a value that is not known", leaveOut))
		}
		return specMove{result: panicked + spec.results.id(text), next: spec.intern(start{s, from.object}, from.replies)}
	case end == machine.Cut:
		return spec.stop(from, unexplored(why))
	case !o.Returned:
		return spec.stop(from, obstacleIn(f, f.Short+" does not always return", dontBlock))
	}
	var known bool
	if r.text, known = spec.claim.spell(s, r); !known {
		return spec.stop(from, obstacleIn(f, f.Short+" returns a value that is not known", leaveOut))
	}
	for _, old := range from.replies {
		if spec.claim.hasChanged(s, old) {
			spec.revises[old.call.method] = true
		}
	}
	move, replies := specMove{result: spec.results.id(r.text)}, from.replies
	if r.refersToMemory() {
		replies = append(slices.Clip(replies), r)
		move.pointer = spec.claim.identities(s, replies)[len(replies)-1]
	}
	move.next = spec.intern(start{s, from.object}, replies)
	return move
}

func (spec *specification) stop(at *specState, stuck *Obstacle) specMove {
	if spec.obstacle == nil {
		spec.obstacle = stuck
	}
	return specMove{result: pending, next: at}
}

// admits reports whether some call changes a new object, and none with the second
// key panics on it where the one with the first does not.
func (spec *specification) admits(alphabet []call) bool {
	initial, t := spec.initial[0], spec.claim.sequential.Pointer
	changes := false
	for i, c := range alphabet {
		m := spec.moves(initial, c)[0]
		isSecond := i > 0 && alphabet[i-1].method == c.method
		if isSecond && m.result.panics() && !spec.moves(initial, alphabet[i-1])[0].result.panics() {
			return false
		}
		changes = changes || m.next.state.Format(initial.object, t) != initial.state.Format(initial.object, t)
	}
	return changes
}

// A specRun is where some order of some calls of a history has led.
type specRun struct {
	at       *specState
	pointers [MaxCalls]identity // of the calls that have been made
}

// explains reports whether some order of the calls of h gives its results.
func (spec *specification) explains(h history) bool {
	model := porcupine.NondeterministicModel{
		Init: func() (runs []any) {
			for _, s := range spec.initial {
				runs = append(runs, specRun{at: s})
			}
			return runs
		},
		Step:  func(run, input, _ any) []any { return spec.step(h, run.(specRun), input.(int)) },
		Equal: func(a, b any) bool { return a == b },
	}
	return porcupine.CheckOperations(model.ToModel(), h.operations())
}

// step returns the runs in which call i of h comes next and has its result.
func (spec *specification) step(h history, run specRun, i int) (runs []any) {
	for _, m := range spec.moves(run.at, h.calls[i]) {
		next := specRun{m.next, run.pointers}
		if h.pointers[i] != (identity{}) {
			next.pointers[i] = m.pointer
		}
		if h.results[i] == pending || h.results[i] == m.result && sameSharing(h.pointers, next.pointers, i) {
			runs = append(runs, next)
		}
	}
	return runs
}

// operations gives the calls of h times that have its precedence. A call begins at
// the number of calls that had returned, and ends just before the first one that
// follows it. A pending call never ends, so it can also come last and have no effect.
func (h history) operations() []porcupine.Operation {
	var ops []porcupine.Operation
	for i, r := range h.results {
		if r == notBegun {
			continue
		}
		op := porcupine.Operation{Input: i, Call: h.begins(i), Return: math.MaxInt64}
		for j := range h.results {
			if h.order.before(j)&(1<<i) != 0 {
				op.Return = min(op.Return, h.begins(j)-1)
			}
		}
		ops = append(ops, op)
	}
	return ops
}

func (h history) begins(i int) int64 { return 2 * int64(bits.OnesCount8(h.order.before(i))) }
