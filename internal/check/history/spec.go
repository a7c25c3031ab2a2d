package history

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/anishathalye/porcupine"

	"github.com/concvet/concvet/internal/explore/machine"
)

// A result numbers what came of a call.
type result uint16

const (
	notBegun result = iota
	pending
	panicked
	firstResult // and those above it: see names
)

// A history is a value, so that its verdict can be remembered.
type history struct {
	calls   [MaxCalls]call
	results [MaxCalls]result
	order   precedence
}

// A precedence has the bit 8*i+j if call j returned before call i began.
type precedence uint64

func (p precedence) before(i int) uint8 { return uint8(p >> (MaxCalls * i)) }

// A specification is the sequential type as a state machine, built as it is needed.
type specification struct {
	claim    *Claim
	object   machine.Value
	initial  *specState
	states   map[uint64]*specState
	results  *names
	obstacle *machine.Note // why some call could not be run
}

type specState struct {
	state *machine.State
	moves map[call]specMove
}

type specMove struct {
	result result
	next   *specState
}

func newSpecification(c *Claim, steps int, results *names) (*specification, *machine.Note) {
	// A plain sequential type needs a small part of the budget, unless it never returns.
	s, object, note := c.sequential.construct(machine.New(c.prog, machine.Config{Library: true, Steps: max(steps/20, 1)}))
	if note != nil {
		return nil, note
	}
	spec := &specification{claim: c, object: object, states: map[uint64]*specState{}, results: results}
	spec.initial = spec.intern(s)
	return spec, nil
}

func (spec *specification) intern(s *machine.State) *specState {
	hash := s.Hash()
	if spec.states[hash] == nil {
		spec.states[hash] = &specState{state: s, moves: map[call]specMove{}}
	}
	return spec.states[hash]
}

func (spec *specification) move(from *specState, c call) specMove {
	m, ok := from.moves[c]
	if !ok {
		m = spec.run(from, c)
		from.moves[c] = m
	}
	return m
}

// run makes a call. One that panics or cannot be run leaves the state as it was.
func (spec *specification) run(from *specState, c call) (move specMove) {
	f := spec.claim.sequential.methods[c.method]
	stop := func(note *machine.Note) specMove {
		if spec.obstacle == nil {
			spec.obstacle = note
		}
		return specMove{pending, from}
	}
	// Porcupine calls from a goroutine of its own, where no caller could recover.
	defer func() {
		if r := recover(); r != nil {
			move = stop(&machine.Note{Text: fmt.Sprintf("internal error in running %s: %v", f, r)})
		}
	}()
	s := from.state.Clone()
	values, returned := s.Call(f, spec.claim.arguments(s, spec.object, c)...)
	switch end, why := s.End(); {
	case s.Doubt() != nil:
		return stop(s.Doubt())
	case end == machine.Crashed:
		return specMove{panicked, from}
	case end == machine.Cut:
		return stop(why)
	case !returned:
		return stop(&machine.Note{Text: f.Short + " does not always return"})
	}
	text, known := spec.claim.spell(s, int(c.method), values)
	if !known {
		return stop(&machine.Note{Text: f.Short + " returns a value that is not known"})
	}
	return specMove{spec.results.id(text), spec.intern(s)}
}

// admits reports whether some call changes a new object, and none with the second
// key panics on it where the one with the first does not.
func (spec *specification) admits(alphabet []call) bool {
	changes := false
	for i, c := range alphabet {
		m := spec.move(spec.initial, c)
		if i > 0 && alphabet[i-1].method == c.method && m.result == panicked && spec.move(spec.initial, alphabet[i-1]).result != panicked {
			return false
		}
		changes = changes || m.next.state.Format(spec.object, spec.claim.sequential.Pointer) != spec.initial.state.Format(spec.object, spec.claim.sequential.Pointer)
	}
	return changes
}

// explains reports whether some order of the calls of h gives its results.
func (spec *specification) explains(h history) bool {
	return porcupine.CheckOperations(porcupine.Model{
		Init: func() any { return spec.initial },
		Step: func(state, input, output any) (bool, any) {
			m := spec.move(state.(*specState), input.(call))
			return output == pending || output == m.result, m.next
		},
	}, h.operations())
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
		op := porcupine.Operation{Input: h.calls[i], Output: r, Call: h.begins(i), Return: math.MaxInt64}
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
