package symbolic

import "go/token"

// A wire is where one bit of an integer comes from: a bit of a term or, if from is
// nil, the constant bit.
type wire struct {
	from *Term
	bit  uint8
}

var low, high = wire{nil, 0}, wire{nil, 1}

// sameBits reports whether x and y are put together from the same bits, as a word is
// with what was unpacked from it and packed again.
func (f Facts) sameBits(x, y *Term) bool {
	isWired := func(t *Term) bool { return t.Op == Arith || t.Op == Convert }
	return (isWired(x) || isWired(y)) && x.Width == y.Width && f.wires(x) == f.wires(y)
}

// wires returns the bits of t, as extended to 64.
func (f Facts) wires(t *Term) (out [64]wire) {
	known := f.bits(t)
	var x, y [64]wire
	switch t.Op {
	case Convert:
		x = f.wires(t.Args[0])
	case Arith:
		x, y = f.wires(t.Args[0]), f.wires(t.Args[1])
	}
	for i := range out {
		width := int(t.Width.Bits)
		switch out[i] = (wire{t, uint8(i)}); {
		case t.Op != Const && width > 0 && i >= width && t.Width.Unsigned:
			out[i] = low
		case t.Op != Const && width > 0 && i >= width:
			out[i] = out[width-1]
		case known.mask>>i&1 != 0:
			out[i] = wire{nil, uint8(known.value >> i & 1)}
		case t.Op == Convert && t.Args[0].Width.Bits > 0:
			out[i] = x[i]
		case t.Op == Arith:
			if w, ok := gate(t, &x, &y, i); ok {
				out[i] = w
			}
		}
	}
	return out
}

// gate returns bit i of the operation t on x and y, if that is one of their bits.
func gate(t *Term, x, y *[64]wire, i int) (wire, bool) {
	by := t.Args[1]
	isShift := by.Op == Const && 0 <= by.N && by.N < 64 && t.Args[0].Width == t.Width
	neutral := low
	switch t.Tok {
	case token.SHL:
		if isShift && i >= int(by.N) {
			return x[i-int(by.N)], true
		}
		return low, isShift
	case token.SHR:
		if isShift && i+int(by.N) < 64 {
			return x[i+int(by.N)], true
		}
		return low, isShift && t.Width.Unsigned
	case token.AND:
		neutral = high
	case token.ADD:
		for j := range i {
			if x[j] != low && y[j] != low {
				return low, false // there may be a carry
			}
		}
	case token.OR, token.XOR:
	default:
		return low, false
	}
	if x[i] == neutral {
		return y[i], true
	}
	return x[i], y[i] == neutral
}

func differInParity(x, y *Term) bool {
	x, flipX := parity(x)
	y, flipY := parity(y)
	return x == y && flipX != flipY
}

// parity returns the term from which the lowest bit of t comes, and whether it is flipped.
func parity(t *Term) (from *Term, flipped bool) {
	var by int64
	switch {
	case t.Op == Offset:
		from, by = t.Args[0], t.N
	case t.Op == Convert:
		from = t.Args[0]
	case t.Op == Arith && t.Tok == token.SUB && t.Args[0].Op == Const:
		from, by = t.Args[1], t.Args[0].N
	case t.Op != Arith || t.Args[1].Op != Const:
		return t, false
	case t.Tok == token.XOR:
		from, by = t.Args[0], t.Args[1].N
	case t.Tok == token.AND && t.Args[1].N&1 == 1, t.Tok == token.REM && t.Args[1].N&1 == 0:
		from = t.Args[0]
	default:
		return t, false
	}
	from, flipped = parity(from)
	return from, flipped != (by&1 == 1)
}
