package diff

import (
	"iter"
	"math/bits"
)

// A bitset is a set of small numbers. The nil bitset is empty.
type bitset []uint64

func words(n int) int { return (n + 63) / 64 }

func (s bitset) has(i int) bool { return i/64 < len(s) && s[i/64]>>(i%64)&1 != 0 }

func (s bitset) add(i int) { s[i/64] |= 1 << (i % 64) }

// with is like add, but lets s grow.
func (s bitset) with(i int) bitset {
	s = s.grown(words(i + 1))
	s.add(i)
	return s
}

// union is like addAll, but lets s grow.
func (s bitset) union(t bitset) bitset {
	s = s.grown(len(t))
	s.addAll(t)
	return s
}

func (s bitset) grown(words int) bitset { return append(s, make(bitset, max(words-len(s), 0))...) }

// addAll adds the members of t, and reports whether one was new.
func (s bitset) addAll(t bitset) (grew bool) {
	for i, w := range t {
		grew = grew || w&^s[i] != 0
		s[i] |= w
	}
	return grew
}

// except yields the members of s that t lacks, in order.
func (s bitset) except(t bitset) iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, w := range s {
			if i < len(t) {
				w &^= t[i]
			}
			for ; w != 0; w &= w - 1 {
				if !yield(i*64 + bits.TrailingZeros64(w)) {
					return
				}
			}
		}
	}
}
