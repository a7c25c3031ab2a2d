package locks

import (
	"go/token"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// This file evaluates the terms whose operands are known numbers.

// number returns the integer that t is, if that is known.
func (cs conditions) number(t term) (n int64, known bool) {
	switch {
	case t.constant():
		n, err := strconv.ParseInt(string(t[1:]), 10, 64)
		return n, err == nil
	case t == "len("+zero+")":
		return 0, true
	case strings.HasPrefix(string(t), "{") && strings.HasSuffix(string(t), "}"):
		x, rest, _ := t[1 : len(t)-1].cut(",")
		op, y, _ := rest.cut(",")
		if n, ok := cs.apply(x, op, y); ok {
			return n, true
		}
	}
	for _, c := range cs {
		if !c.Holds && c.Term == t {
			return 0, true
		}
		if c.Holds && len(c.Term) > len(t)+len("(==#)") && c.Term[0] == '(' && c.Term[1:1+len(t)] == t {
			if digits, ok := strings.CutPrefix(string(c.Term[1+len(t):len(c.Term)-1]), "==#"); ok {
				n, err := strconv.ParseInt(digits, 10, 64)
				return n, err == nil
			}
		}
	}
	return 0, false
}

// apply computes the operations on sets of flags. Sums are left alone, since what
// counts in a loop is a number in its first round only.
func (cs conditions) apply(left, op, right term) (n int64, known bool) {
	x, ok := cs.number(left)
	if !ok {
		return 0, false
	}
	y, ok := cs.number(right)
	tok, _ := strconv.Atoi(string(op))
	switch token.Token(tok) {
	case token.AND:
		return x & y, ok
	case token.OR:
		return x | y, ok
	case token.AND_NOT:
		return x &^ y, ok
	}
	return 0, false
}

// compute returns the truth of t, if the numbers in it decide that.
func (cs conditions) compute(t term) (holds, known bool) {
	if t[0] != '(' {
		n, known := cs.number(t)
		return n != 0, known
	}
	left, right, isLess := t[1 : len(t)-1].cut("<")
	if !isLess {
		left, right, _ = t[1 : len(t)-1].cut("==")
	}
	x, ok := cs.number(left)
	if !ok {
		return false, false
	}
	y, ok := cs.number(right)
	if isLess {
		return x < y, ok
	}
	return x == y, ok
}

// cut splits t at the first sep that is outside all brackets.
func (t term) cut(sep string) (before, after term, found bool) {
	depth := 0
	for i := range len(t) {
		switch t[i] {
		case '(', '[', '{':
			depth++
		case ')', ']', '}':
			depth--
		case sep[0]:
			if depth == 0 && strings.HasPrefix(string(t[i:]), sep) {
				return t[:i], t[i+len(sep):], true
			}
		}
	}
	return t, "", false
}

// equate notes that t is v, if that is a number other than zero.
func (s *state) equate(t term, v *model.Value) {
	if v.Kind == model.Const && v.Type.Kind == model.Int && v.Int != 0 {
		s.assume("("+t+"==#"+term(strconv.FormatInt(v.Int, 10))+")", true)
	}
}
