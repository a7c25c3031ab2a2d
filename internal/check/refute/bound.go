package refute

import (
	"fmt"
	"go/token"
	"math/big"
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/search"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
)

// A Bound is a limit on the repeats of one call.
type Bound struct {
	Loop *model.Loop // nil for all loops and recursive calls
	CAS  bool        // it counts compare-and-swaps instead

	// Limit gives the bound for n overlapping operations, when each integer argument
	// and the length of each other one is size. It is nil if only the order is claimed.
	Limit func(n, size int64) int64

	// Constant says that the bound does not grow with the number of operations.
	Constant bool
}

// BoundOf returns the bound that a directive claims of a function, or of its loop.
func BoundOf(c spec.Clause, loop *model.Loop) Bound {
	b := Bound{Loop: loop, CAS: c.CAS, Constant: !mentionsN(c.Expr)}
	if !c.BigO {
		b.Limit = func(n, size int64) int64 {
			// Rounding up makes the limit hold however a division is read.
			v := evaluate(c.Expr, n, size)
			limit := new(big.Int).Div(new(big.Int).Neg(v.Num()), v.Denom())
			if limit.Neg(limit); !limit.IsInt64() {
				return int64(limit.Sign()) << 62
			}
			return limit.Int64()
		}
	}
	return b
}

func mentionsN(e *spec.Expr) bool { return e.Op == spec.N || slices.ContainsFunc(e.Args, mentionsN) }

func evaluate(e *spec.Expr, n, size int64) *big.Rat {
	switch e.Op {
	case spec.Const:
		return big.NewRat(e.Int, 1)
	case spec.N:
		return big.NewRat(n, 1)
	case spec.Var, spec.Len:
		return big.NewRat(size, 1)
	}
	x := evaluate(e.Args[0], n, size)
	switch e.Op {
	case spec.Convert:
		return x
	case spec.Unary:
		return x.Neg(x)
	case spec.Power:
		product := big.NewRat(1, 1)
		for range e.Int {
			product.Mul(product, x)
		}
		return product
	}
	switch y := evaluate(e.Args[1], n, size); e.Tok {
	case token.ADD:
		return x.Add(x, y)
	case token.SUB:
		return x.Sub(x, y)
	case token.MUL:
		return x.Mul(x, y)
	default:
		return x.Quo(x, y)
	}
}

// count returns how many of the events count against the bound, and the last one.
func (b Bound) count(events []machine.Event, victim int) (n int64, last *machine.Event) {
	for i := range events {
		e := &events[i]
		counts := e.Kind == machine.Repeat && (b.Loop == nil || e.Loop == b.Loop)
		if b.CAS {
			counts = e.Kind == machine.Atomic && e.Prim == model.AtomicCAS && (b.Loop == nil || b.owns(e.Instr))
		}
		if counts && e.G == victim {
			n, last = n+1, e
		}
	}
	return n, last
}

// owns reports whether in lies in the loop, and in none that is nested in it.
func (b Bound) owns(in *model.Instr) bool {
	for _, loop := range slices.Backward(in.Block.Body.Loops) {
		if loop.Contains(in.Block) {
			return loop == b.Loop
		}
	}
	return false
}

// Bound returns a run in which a call of f exceeds the bound, or nil. A claim of an
// order above O(1) is refuted only by a call that repeats for ever.
func (r *Refuter) Bound(f *model.Func, b Bound) *Witness {
	st := r.stage(f)
	if st == nil {
		return nil
	}
	if b.Limit != nil {
		if w := st.escalate(r.steps, maxRivals, func(rivals int) *Witness { return st.exceed(b, rivals) }); w != nil {
			return w
		}
	}
	return st.findCycle(goal{completions: b.Constant, needs: func(events []machine.Event, victim int) bool {
		n, _ := b.count(events, victim)
		return n > 0
	}}, st.rivals, r.steps)
}

// A tally is a run with what has been counted on the way to it.
type tally struct {
	*run
	overlap int64 // N
	count   int64
}

func (st *stage) exceed(b Bound, rivals int) *Witness {
	type key struct {
		hash           uint64
		victim         int
		overlap, count int64
	}
	x := search.New[key, tally](st.machine, search.BreadthFirst)
	x.Put(0, tally{run: &run{State: st.start}})
	for from := range x.Nodes() {
		for _, m := range st.moves(from.run, st.rivals, rivals) {
			t := tally{from.take(m), from.overlap, from.count}
			if t.run == nil {
				continue
			}
			if m.isVictim {
				t.overlap = int64(len(from.running()))
			}
			if t.victim != 0 {
				for _, e := range t.Events() {
					if e.Kind == machine.Call || e.Kind == machine.Go {
						t.overlap++
					}
				}
				n, last := b.count(t.Events(), t.victim)
				if t.count += n; n > 0 && t.count > b.Limit(t.overlap, t.call.size) {
					return t.witness(b, last)
				}
			}
			if t.victim == 0 || !t.Done(t.victim) && t.overlap <= maxRivals+1 {
				x.Add(key{t.Hash(), t.victim, t.overlap, t.count}, t)
			}
		}
	}
	return nil
}

func (t tally) witness(b Bound, last *machine.Event) *Witness {
	what := fmt.Sprintf("repeats %d times", t.count)
	switch {
	case b.CAS && t.count == 1:
		what = "makes a compare-and-swap"
	case b.CAS:
		what = fmt.Sprintf("makes %d compare-and-swaps", t.count)
	case t.count == 1:
		what = "repeats once"
	}
	w := &Witness{Pos: posOf(last), Funcs: []*model.Func{t.call.fn}}
	w.Summary = fmt.Sprintf("with N = %d", t.overlap)
	if b.Limit(t.overlap, t.call.size) != b.Limit(t.overlap, t.call.size+1) {
		w.Summary += fmt.Sprintf(" and arguments of size %d", t.call.size)
	}
	w.Summary += fmt.Sprintf(" a call %s, where the bound allows %d", what, b.Limit(t.overlap, t.call.size))
	w.Steps = append(t.schedule(t.History()), model.Step{Pos: w.Pos, Goroutine: t.victim, Text: what + " in all"})
	return w
}
