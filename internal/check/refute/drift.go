package refute

import (
	"go/token"
	"math/bits"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

const (
	// minRounds is how often a cycle must repeat if it does not restore the state.
	minRounds = 16

	// maxPeriod is the largest modulus whose residues are all tried.
	maxPeriod = 1024
)

// repeatsForEver reports whether a closed cycle never runs out.
func (st *stage) repeatsForEver(c *cycle, g goal) bool {
	if c.end.Hash() == c.anchor.Hash() {
		return true
	}
	if !isBalanced(c.events) {
		return false
	}
	// The cycle may be working off a list or map. Each element of that took the
	// constructor a few steps to make, or a call one event.
	rounds := minRounds + st.setup/4 + len(c.anchor.History())
	for i := 0; i < rounds; i++ {
		if c = c.again(g); c == nil {
			return false
		}
		if i < 2 && c.end.Hash() == c.anchor.Hash() {
			return true
		}
	}
	var traces [2][]operation
	for i := range traces {
		st.machine.Watch = func(in *model.Instr, x, y machine.Value) { traces[i] = append(traces[i], operation{in, x, y}) }
		c = c.again(g)
		if st.machine.Watch = nil; c == nil {
			return false
		}
	}
	period, ok := extrapolate(traces[0], traces[1])
	for ; ok && period > 1; period-- {
		c = c.again(g)
		ok = c != nil
	}
	return ok
}

// isBalanced reports whether the events leave each channel's buffer, and each wait
// group, as full as it was.
func isBalanced(events []machine.Event) bool {
	gain := map[machine.Value]int{}
	for _, e := range events {
		switch {
		case e.Kind == machine.Send:
			gain[e.Addr]++
		case e.Kind == machine.Receive && e.OK && e.Cause == machine.Program:
			gain[e.Addr]--
		case e.Prim == model.WaitGroupDone:
			return false
		}
	}
	for _, n := range gain {
		if n != 0 {
			return false
		}
	}
	return true
}

// An operation is one execution of a binary operator or a compare-and-swap.
type operation struct {
	in   *model.Instr
	x, y machine.Value
}

// extrapolate compares the operations of two rounds in a row. It reports whether
// later rounds take the same branches, provided that the next period of them do.
func extrapolate(before, after []operation) (period int64, ok bool) {
	if len(before) != len(after) {
		return 0, false
	}
	period = 1
	for i, a := range before {
		b := after[i]
		if a.in != b.in {
			return 0, false
		}
		x0, y0, isNumeric := a.numbers()
		x1, y1, _ := b.numbers()
		if !isNumeric || x0 == x1 && y0 == y1 {
			continue
		}
		if t := a.in.Args[len(a.in.Args)-1].Type; t.Kind == model.Int && t.Bits < 32 {
			return 0, false
		}
		switch tok := a.in.Tok; {
		case a.in.Op != model.OpBinary || tok.Precedence() == token.EQL.Precedence():
			if gap(x1, y1) < gap(x0, y0) || (x0 < y0) != (x1 < y1) {
				return 0, false
			}
		case tok == token.ADD || tok == token.SUB || tok == token.MUL || tok == token.SHL && y0 == y1:
		case y0 != y1:
			return 0, false
		case tok == token.QUO || tok == token.SHR:
			// The quotient is steady only if it grows by the same each time.
			if tok == token.SHR {
				y0 = 1 << min(y0, 62)
			}
			if (x1-x0)%y0 != 0 {
				return 0, false
			}
		default:
			// What else there is depends on a residue, and keeps or drops the rest.
			modulus := y0
			if tok != token.REM {
				modulus = 1 << min(bits.Len64(uint64(max(y0, ^y0))), 62)
			}
			if (x1-x0)%modulus == 0 {
				continue
			}
			if period *= modulus / gcd(period, modulus); modulus < 0 || modulus > maxPeriod || period > maxPeriod {
				return 0, false
			}
		}
	}
	return period, true
}

// numbers returns integer operands, and floating-point ones in fixed point.
func (o operation) numbers() (x, y int64, ok bool) {
	number := func(v machine.Value) (int64, bool) {
		if f, ok := v.Float(); ok && !v.IsZero() {
			return int64(f * (1 << 20)), true
		}
		return v.Int()
	}
	x, xok := number(o.x)
	y, yok := number(o.y)
	return x, y, xok && yok
}

func gap(x, y int64) uint64 { return uint64(max(x, y) - min(x, y)) }

func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
