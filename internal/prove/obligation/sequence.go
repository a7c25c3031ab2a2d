package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// The elements of a slice share their wait levels. So a loop that finishes with them one
// after another seems to wait for what it owes: it drains the first while it owes the
// draining of the rest, and each sender waits for that.
//
// Such a cycle is harmless if one of its waits descends, from later elements to an earlier
// one, and the others stay within one element. A chain of goroutines that wait for each
// other then comes to the first element, and can go round no further. It takes channels that
// are each in just one element, so that all their names tell the same index. Each range
// over a map has its own order, so there just one goroutine may descend.

// A seat is an element of a slice, as the channels in it know it.
type seat struct {
	in       *loc
	index    smt.Term // if it was taken out
	channels []*loc   // if it was put in
}

// seatAll records that the channels, by their first names, make up a new element of l.
func (cl *collections) seatAll(s *state, l *loc, channels []*loc) {
	at := &seat{in: l, channels: channels}
	for _, c := range channels {
		// A loop that puts an older channel in again makes the mark one of its variables.
		mark := cl.counter(c, "seated")
		isNew := c.owner != nil && c.owner.id == s.thread.id && (s.mem[mark] == nil || s.mem[mark] == value(zero))
		s.mem[mark] = one
		if c.seat == nil {
			c.seat = at
		}
		if cl.journal.quiet == 0 && (!isNew || c.seat != channels[0].seat || c.seat.in != l || !slices.Equal(c.seat.channels, channels)) {
			l.hasRepeats = true
		}
	}
}

// sliceOf returns the collection for whose elements the count k is, or nil.
func (k node) sliceOf() *loc {
	if k.role != members {
		return nil
	}
	return k.loc.parent.channel.carriedBy
}

// descender returns the goroutine of s if held is owed only on elements after the one that
// wanted is about, and else nil.
func (s *state) descender(held, wanted node, lg *logic) *thread {
	at, e := wanted.loc.seat, s.entry(held)
	if at == nil || at.index.IsZero() || held.sliceOf() != at.in {
		return nil
	}
	filled, ok := s.mem[at.in.parts["filled"]].(smt.Term)
	if !ok || !lg.follows(s, smt.Lt(at.index, smt.Sub(smt.Sub(filled, e.later()), e.n))) {
		return nil
	}
	return s.thread
}

// within returns the slice in which k leads to no later element, or nil.
func (k link) within() *loc {
	from := k.from.loc
	switch {
	case k.descender != nil:
		return k.to.loc.seat.in
	case k.to.role == members && k.to.loc.parent == from:
		return k.to.sliceOf() // what is owed on an element waits in the count
	case from.seat != nil && from.seat == k.to.loc.seat:
		return from.seat.in
	}
	return nil
}

// spoilsDescent reports whether a cycle through other and the descending link k may be a real one.
func (k link) spoilsDescent(other link) bool {
	l := k.within()
	if l.typ.Kind == model.Map && other.descender != nil && (other.descender.id != k.descender.id || k.descender.isRepeated) {
		return true
	}
	return l.hasRepeats || other.within() != l
}
