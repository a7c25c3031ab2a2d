// Package parts is what package users builds on.
package parts

import (
	"fmt"
	"runtime"
	"sync/atomic"
)

// A Cell holds a value that is replaced as a whole.
type Cell[T any] struct{ p atomic.Pointer[T] }

func NewCell[T any]() *Cell[T] { return new(Cell[T]) }

func (c *Cell[T]) Load() *T { return c.p.Load() }

func (c *Cell[T]) Replace(old, next *T) bool { return c.p.CompareAndSwap(old, next) }

func (c *Cell[T]) Update(f func(*T) *T) {
	for {
		if old := c.p.Load(); c.p.CompareAndSwap(old, f(old)) {
			return
		}
	}
}

// Raise makes the word at least v.
func Raise(word *atomic.Int64, v int64) {
	for old := word.Load(); old < v && !word.CompareAndSwap(old, v); old = word.Load() {
	}
}

type Counter struct{ n atomic.Int64 }

//verify:lockfree
//verify:bound N-1
func (c *Counter) Inc() {
	for {
		if old := c.n.Load(); c.n.CompareAndSwap(old, old+1) {
			return
		}
	}
}

// A Ticker has a writer that never stops, if a client starts it.
type Ticker struct{ n atomic.Int64 }

func (t *Ticker) Start() {
	go func() {
		for {
			t.n.Add(1)
		}
	}()
}

func (t *Ticker) Inc() { Raise(&t.n, 1<<62) }

// NewTicker returns a ticker that is running.
func NewTicker() *Ticker {
	t := new(Ticker)
	t.Start()
	return t
}

type Spin struct{ held atomic.Bool }

func (s *Spin) Lock() {
	for s.held.Swap(true) {
		runtime.Gosched()
	}
}

func (s *Spin) Unlock() { s.held.Store(false) }

var shared Cell[int]

// Shared returns the cell that all packages share.
func Shared() *Cell[int] { return &shared }

type Source interface {
	//verify:waitfree
	Next() int64
}

//verify:bound O(1)
type Sink interface{ Put(int64) }

type Serial struct{ n atomic.Int64 }

func (s *Serial) Next() int64 { return s.n.Add(1) }

func (s *Serial) Put(v int64) { s.n.Store(v) }

// A Remote keeps its word behind a pointer, so its callers rely on its claims.
type Remote struct{ n *atomic.Int64 }

func NewRemote() *Remote { return &Remote{new(atomic.Int64)} }

//verify:lockfree
//verify:bound N-1
func (r *Remote) Inc() {
	for {
		if old := r.n.Load(); r.n.CompareAndSwap(old, old+1) {
			return
		}
	}
}

// Hammer is a client of Remote, and none of its operations.
func Hammer(r *Remote) {
	for range 1000 {
		r.Inc()
	}
}

// Checksum is too long for importers to see its body.
//
//verify:starvationfree
func Checksum(v [8]int) (s int) {
	for _, x := range v {
		if x < 0 {
			panic(fmt.Sprint("negative: ", x))
		}
	}
	s = v[0]*3 + v[1]*5 + v[2]*7 + v[3]*11 + v[4]*13 + v[5]*17 + v[6]*19 + v[7]*23
	s ^= v[0]*3 + v[1]*5 + v[2]*7 + v[3]*11 + v[4]*13 + v[5]*17 + v[6]*19 + v[7]*29
	return s
}
