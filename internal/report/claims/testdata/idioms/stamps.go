// Package stamps is a ring buffer with stamped cells, in the spelling of its author.
package stamps

import "sync/atomic"

const size = 6

type cell[V any] struct {
	sequence atomic.Int64
	v        V
}

type Ring[V any] struct {
	cells   []cell[V]
	in, out atomic.Int64
}

func New[V any]() *Ring[V] {
	r := &Ring[V]{cells: make([]cell[V], size)}
	for i := range r.cells {
		r.cells[i].sequence.Store(int64(i))
	}
	return r
}

func (r *Ring[V]) claim(cursor *atomic.Int64, turn int64) (*cell[V], int64) {
	pos := cursor.Load()
	for {
		c := &r.cells[pos%size]
		switch lead := c.sequence.Load() - (pos + turn); {
		case lead == 0:
			if cursor.CompareAndSwap(pos, pos+1) {
				return c, pos
			}
		case lead < 0:
			return nil, 0
		}
		pos = cursor.Load()
	}
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (r *Ring[V]) Put(v V) bool {
	c, pos := r.claim(&r.in, 0)
	if c != nil {
		c.v = v
		c.sequence.Store(pos + 1)
	}
	return c != nil
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (r *Ring[V]) Take() (v V, ok bool) {
	c, pos := r.claim(&r.out, 1)
	if c == nil {
		return v, false
	}
	defer c.sequence.Store(pos + size)
	return c.v, true
}
