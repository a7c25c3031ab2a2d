// Package assumed leans on a rule for cursors, lists or stored functions where that does not apply.
package assumed

import (
	"container/list"
	"encoding/binary"
	"iter"
	"slices"
	"sync"
	"sync/atomic"
)

type Warmed struct{ cursor, lent, other atomic.Int64 }

func NewWarmed() *Warmed {
	w := &Warmed{}
	w.other.Store(1)
	rewind(&w.lent)
	w.warm()
	return w
}

//verify:waitfree // FALSE
func (w *Warmed) warm() {
	for w.cursor.Add(1) < 10 {
		w.cursor.Store(0)
	}
}

//verify:waitfree // FALSE
func rewind(c *atomic.Int64) {
	for c.Add(1) < 10 {
		c.Store(0)
	}
}

func (w *Warmed) Skip() { w.skip() }

//verify:waitfree
func (w *Warmed) skip() {
	for w.other.Add(1) < 10 {
	}
}

var cursor atomic.Int64

func init() { warm() }

//verify:waitfree // FALSE
func warm() {
	for cursor.Add(1) < 10 {
		cursor.Store(0)
	}
}

type Copied struct{ items list.List }

// The elements belong to the original, so the copy never gets shorter.
//
//verify:waitfree // FALSE
func (c *Copied) Drain() {
	items := c.items
	for items.Len() > 0 {
		items.Remove(items.Front())
	}
}

func clone[T any](p *T) *T {
	v := *p
	return &v
}

type Cloned struct{ items list.List }

//verify:waitfree // FALSE
func (c *Cloned) Drain() {
	for items := clone(&c.items); items.Len() > 0; {
		items.Remove(items.Front())
	}
}

type Reversed struct{ levels [2]list.List }

func (r *Reversed) Add() {
	r.levels[0].PushBack(1)
	slices.Reverse(r.levels[:])
}

//verify:waitfree // FALSE
func (r *Reversed) Drain() {
	for items := &r.levels[1]; items.Len() > 0; {
		items.Remove(items.Front())
	}
}

type Returned struct{ items [2]list.List }

func NewReturned() Returned {
	var r Returned
	r.items[0].PushBack(1)
	return r
}

//verify:waitfree // FALSE
func (r *Returned) Drain() { drain(&r.items[0]) }

func drain(items *list.List) {
	for items.Len() > 0 {
		items.Remove(items.Front())
	}
}

//verify:waitfree // FALSE
type Starter interface{ Run(f func()) }

//verify:waitfree
type Trier interface {
	//verify:requires returns(job)
	Try(job func())
}

type Runner interface {
	//verify:waitfree // FALSE
	Run(f func())

	//verify:requires returns(job)
	//verify:waitfree
	Try(job func())
}

type Direct struct{}

//verify:requires returns(f)
func (Direct) Run(f func()) { f() }

//verify:requires returns(f)
func (Direct) Try(f func()) { f() }

type Summed struct {
	mu    sync.Mutex
	sum   int64
	mixed atomic.Int64
}

//verify:requires returns(seq)
//verify:starvationfree
//verify:lockfree // FALSE
func (s *Summed) Add(seq iter.Seq[int64]) {
	for v := range seq {
		s.mu.Lock()
		s.sum += v
		s.mu.Unlock()
	}
}

//verify:requires returns(seq)
//verify:waitfree // FALSE
func (s *Summed) Mix(seq iter.Seq[int64]) {
	for v := range seq {
		for old := s.mixed.Load(); !s.mixed.CompareAndSwap(old, old^v); {
			old = s.mixed.Load()
		}
	}
}

//verify:requires returns(seq)
//verify:bound 0 // FALSE
func Count(seq iter.Seq[int]) (n int) {
	for range seq {
		n++
	}
	return n
}

type Flag struct{ set atomic.Bool }

//verify:requires returns(each)
//verify:bound cas 1 // FALSE
func (f *Flag) Raise(each func(func())) {
	each(func() { f.set.CompareAndSwap(false, true) })
}

// A function that panics is wait-free.
//
//verify:waitfree
type hook func()

type Leaky struct{ mu sync.Mutex }

//verify:starvationfree // FALSE
func (l *Leaky) Do(h hook) {
	l.mu.Lock()
	h()
	l.mu.Unlock()
}

type Tight struct{ mu sync.Mutex }

//verify:starvationfree
func (t *Tight) Do(h hook) {
	t.mu.Lock()
	defer t.mu.Unlock()
	h()
}

//verify:requires returns(f)
//verify:waitfree
func apply(f func()) { f() }

//verify:waitfree // FALSE
var Apply = apply

// A library call that rejects its argument is like an index out of range: it is expected
// where a deferred call may recover.
type Indexed struct {
	deleting, encoding, indexing sync.Mutex
	items                        []byte
}

//verify:starvationfree // FALSE
func (x *Indexed) Delete(i int) {
	defer func() { recover() }()
	x.deleting.Lock()
	x.items = slices.Delete(x.items, i, i+1)
	x.deleting.Unlock()
}

//verify:starvationfree // FALSE
func (x *Indexed) Encode(to []byte) {
	defer func() { recover() }()
	x.encoding.Lock()
	binary.PutUvarint(to, 999)
	x.encoding.Unlock()
}

//verify:starvationfree // FALSE
func (x *Indexed) Index(to []byte) {
	defer func() { recover() }()
	x.indexing.Lock()
	to[1] = 0
	x.indexing.Unlock()
}

// The body of the loop locks through an interface.
type Locked struct {
	mu  sync.Locker
	sum int64
}

func NewLocked() *Locked { return &Locked{mu: new(sync.Mutex)} }

func (l *Locked) add(v int64) { l.mu.Lock(); l.sum += v; l.mu.Unlock() }

var addTo = (*Locked).add

//verify:requires returns(seq)
//verify:lockfree // FALSE
func (l *Locked) Add(seq iter.Seq[int64]) {
	for v := range seq {
		addTo(l, v)
	}
}

// The client chooses the index, and may recover.
type Playlist struct {
	unchecked, checked, deferred, short sync.Mutex

	items []int
}

//verify:starvationfree // FALSE
func (p *Playlist) Delete(i int) {
	p.unchecked.Lock()
	p.items = slices.Delete(p.items, i, i+1)
	p.unchecked.Unlock()
}

//verify:starvationfree // FALSE
func (p *Playlist) Encode(to []byte) {
	p.short.Lock()
	binary.BigEndian.PutUint64(to, 999)
	p.short.Unlock()
}

//verify:starvationfree
func (p *Playlist) DeleteChecked(i int) {
	p.checked.Lock()
	if 0 <= i && i < len(p.items) {
		p.items = slices.Delete(p.items, i, i+1)
	}
	p.checked.Unlock()
}

//verify:starvationfree
func (p *Playlist) DeleteDeferred(i int) {
	p.deferred.Lock()
	defer p.deferred.Unlock()
	p.items = slices.Delete(p.items, i, i+1)
}
