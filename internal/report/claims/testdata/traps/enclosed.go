// Package enclosed has state that is changed, or comes in, as a part of something else.
package enclosed

import (
	"bufio"
	"context"
	"image"
	"io"
	"math/big"
	"reflect"
	"sync"
	"sync/atomic"
)

// Generic code zeroes a struct that only an assertion names.
type Asserted struct{ sem chan struct{} }

func NewAsserted() *Asserted { return &Asserted{make(chan struct{}, 1)} }

func wipe[T any](x any) { *x.(*T) = *new(T) }

func Recycle(x any) { wipe[Asserted](x) }

//verify:deadlockfree // FALSE
func (a *Asserted) Do() { a.sem <- struct{}{}; <-a.sem }

// Spared is no type argument, so generic code leaves it alone.
type Spared struct{ sem chan struct{} }

func NewSpared() *Spared { return &Spared{make(chan struct{}, 1)} }

//verify:deadlockfree
func (s *Spared) Do() { s.sem <- struct{}{}; <-s.sem }

// Generic code copies a held lock out of a client's slice.
type Cloned struct{ mu sync.Mutex }

func clone[T any](all []*T) (copies []*T) {
	for _, p := range all {
		c := *p
		copies = append(copies, &c)
	}
	return copies
}

func (c *Cloned) Snapshot(all []*Cloned) []*Cloned {
	c.mu.Lock()
	defer c.mu.Unlock()
	return clone(all)
}

//verify:deadlockfree // FALSE
func (c *Cloned) Do() { c.mu.Lock(); c.mu.Unlock() }

// The receiver may be an element of the array.
type Paired struct{ limit int }

//verify:waitfree // FALSE
func (p *Paired) Run(pair *[2]Paired) {
	for i := 0; i < p.limit; i++ {
		*pair = [2]Paired{{i + 2}, {i + 2}}
	}
}

// The receiver may be the value in the box.
type Boxed struct{ limit int }

type Box[T any] struct{ Value T }

func (b *Box[T]) Set(v T) { b.Value = v }

//verify:waitfree // FALSE
func (b *Boxed) Run(box *Box[Boxed]) {
	for i := 0; i < b.limit; i++ {
		box.Set(Boxed{i + 2})
	}
}

// Generic code makes structs without their semaphores.
type Bulk struct{ sem chan struct{} }

func NewBulk() *Bulk { return &Bulk{make(chan struct{}, 1)} }

func many[T any](n int) []T { return make([]T, n) }

func Many(n int) []Bulk { return many[Bulk](n) }

//verify:deadlockfree // FALSE
func (b *Bulk) Do() { b.sem <- struct{}{}; <-b.sem }

// Reflection zeroes the struct.
type Reflected struct{ sem chan struct{} }

func NewReflected() *Reflected { return &Reflected{make(chan struct{}, 1)} }

func (r *Reflected) Reset() { reflect.ValueOf(r).Elem().SetZero() }

//verify:deadlockfree // FALSE
func (r *Reflected) Do() { r.sem <- struct{}{}; <-r.sem }

// The lock may come in held.
type Gate struct{ mu sync.Mutex }

func (g *Gate) Shut() { g.mu.Lock() }

type Adopted struct{ gate Gate }

func Adopt(g Gate) *Adopted { return &Adopted{g} }

//verify:deadlockfree // FALSE
func (a *Adopted) Do() { a.gate.mu.Lock(); a.gate.mu.Unlock() }

// A client's struct is converted to a hidden one, whose fields the client can thus write.
type point struct{ X, Y int }

var origin = &point{}

func Follow(p *image.Point) { origin = (*point)(p) }

//verify:waitfree // FALSE
func Chase(q *image.Point) {
	for p, i := origin, 0; i < p.X; i++ {
		q.X = i + 2
	}
}

// An unexported method is promoted from a number, and called through an interface.
type word int32

func (w *word) shut() { atomic.StoreInt32((*int32)(w), 1) }

type Promoting struct{ word }

func Shut(s interface{ shut() }) { s.shut() }

//verify:deadlockfree // FALSE
func (p *Promoting) Do() {
	for !atomic.CompareAndSwapInt32((*int32)(&p.word), 0, 1) {
	}
	atomic.StoreInt32((*int32)(&p.word), 0)
}

// One operation has the library call another without end.
type Sink struct{ n atomic.Int64 }

func (s *Sink) Write(p []byte) (int, error) { s.n.Add(1); return len(p), nil }

func (s *Sink) Drain(r io.Reader) { io.Copy(s, r) }

//verify:lockfree // FALSE
func (s *Sink) Double() {
	for old := s.n.Load(); !s.n.CompareAndSwap(old, 2*old); old = s.n.Load() {
	}
}

type Buffered struct{ n atomic.Int64 }

func (b *Buffered) Write(p []byte) (int, error) { b.n.Add(1); return len(p), nil }

func (b *Buffered) Run() {
	for w := bufio.NewWriter(b); ; w.Flush() {
		w.WriteByte(0)
	}
}

//verify:lockfree // FALSE
func (b *Buffered) Double() {
	for old := b.n.Load(); !b.n.CompareAndSwap(old, 2*old); old = b.n.Load() {
	}
}

// Others add to the map between two rounds.
type Table struct {
	busy atomic.Bool
	m    map[int]int
}

func NewTable() *Table { return &Table{m: map[int]int{}} }

func (t *Table) Put(k int) {
	if t.busy.CompareAndSwap(false, true) {
		t.m[k] = 1
		t.busy.Store(false)
	}
}

//verify:waitfree // FALSE
func (t *Table) Sum() (sum int) {
	if !t.busy.CompareAndSwap(false, true) {
		return 0
	}
	for _, v := range t.m {
		sum += v
		if t.busy.Store(false); !t.busy.CompareAndSwap(false, true) {
			return sum
		}
	}
	t.busy.Store(false)
	return sum
}

var counters = map[string]*atomic.Int64{"in": {}, "out": {}}

//verify:waitfree
func Collect() (sum int64) {
	for _, c := range counters {
		sum += c.Swap(0)
	}
	return sum
}

// A nil key panics with the lock held.
type Tagged struct{ mu sync.Mutex }

//verify:deadlockfree // FALSE
func (t *Tagged) Tag(key any) context.Context {
	t.mu.Lock()
	ctx := context.WithValue(context.Background(), key, 1)
	t.mu.Unlock()
	return ctx
}

//verify:starvationfree // FALSE
func Root(x, modulus *big.Int) *big.Int { return new(big.Int).ModSqrt(x, modulus) }

// A generic wrapper holds a struct without its semaphore.
type Wrapped struct{ sem chan struct{} }

func NewWrapped() *Wrapped { return &Wrapped{make(chan struct{}, 1)} }

type Slot[T any] struct{ Value T }

func newSlot[T any]() *Slot[T] { return &Slot[T]{} }

func Fresh() *Slot[Wrapped] { return newSlot[Wrapped]() }

//verify:deadlockfree // FALSE
func (w *Wrapped) Do() { w.sem <- struct{}{}; <-w.sem }

// The lock comes in held by way of a variable.
type Counted struct {
	mu sync.Mutex
	n  int
}

func (c *Counted) Shut() { c.mu.Lock() }

type Relayed struct{ gate Counted }

func Relay(c Counted) *Relayed { c.n++; return &Relayed{c} }

//verify:deadlockfree // FALSE
func (r *Relayed) Do() { r.gate.mu.Lock(); r.gate.mu.Unlock() }

// Generic code can make a node its own successor.
type Node struct{ next *Node }

func Cons(n *Node) *Node { return &Node{n} }

func assign[T any](pair []*T) { *pair[0] = *pair[1] }

func Assign(pair []*Node) { assign(pair) }

//verify:obstructionfree // FALSE
func (n *Node) Len() (length int) {
	for ; n != nil; n = n.next {
		length++
	}
	return length
}

// The library finds the writer inside an argument.
type Teed struct{ n atomic.Int64 }

func (t *Teed) Write(p []byte) (int, error) { t.n.Add(1); return len(p), nil }

func (t *Teed) Drain(r io.Reader) { io.Copy(io.MultiWriter(t, io.Discard), r) }

//verify:lockfree // FALSE
func (t *Teed) Double() {
	for old := t.n.Load(); !t.n.CompareAndSwap(old, 2*old); old = t.n.Load() {
	}
}

// The writer comes back from the library.
type Carried struct{ n atomic.Int64 }

func (c *Carried) Run() {
	ctx := context.WithValue(context.Background(), word(0), func() { c.n.Add(1) })
	for {
		ctx.Value(word(0)).(func())()
	}
}

//verify:lockfree // FALSE
func (c *Carried) Double() {
	for old := c.n.Load(); !c.n.CompareAndSwap(old, 2*old); old = c.n.Load() {
	}
}

// A writer that is only returned is an operation of its own.
type Watched struct{ n atomic.Int64 }

func (w *Watched) Watch(out io.Writer) (cancel func()) {
	io.WriteString(out, "watching")
	return func() { w.n.Add(1) }
}

//verify:lockfree
func (w *Watched) Double() {
	for old := w.n.Load(); !w.n.CompareAndSwap(old, 2*old); old = w.n.Load() {
	}
}

// The copy is started, and by way of a variable.
type Started struct{ n atomic.Int64 }

var pump = io.Copy

func (s *Started) Write(p []byte) (int, error) { s.n.Add(1); return len(p), nil }

func (s *Started) Drain(r io.Reader) { go pump(s, r) }

//verify:lockfree // FALSE
func (s *Started) Double() {
	for old := s.n.Load(); !s.n.CompareAndSwap(old, 2*old); old = s.n.Load() {
	}
}

// A helper calls a named writer that has been through the library.
var total atomic.Int64

func count() { total.Add(1) }

func serve(ctx context.Context) {
	for {
		ctx.Value(word(1)).(func())()
	}
}

func Serve() { serve(context.WithValue(context.Background(), word(1), count)) }

//verify:lockfree // FALSE
func DoubleTotal() {
	for old := total.Load(); !total.CompareAndSwap(old, 2*old); old = total.Load() {
	}
}

// The library finds a promoted method in a list, and one that its interface does not have.
type Probed struct{ n atomic.Int64 }

type probe struct{ *Probed }

func (p *Probed) Write(b []byte) (int, error) { return len(b), nil }

func (p *Probed) WriteString(s string) (int, error) { p.n.Add(1); return len(s), nil }

func (p *Probed) writers() []io.Writer { return []io.Writer{probe{p}} }

func (p *Probed) Run() {
	for w := io.MultiWriter(p.writers()...); ; {
		io.WriteString(w, "more")
	}
}

//verify:lockfree // FALSE
func (p *Probed) Double() {
	for old := p.n.Load(); !p.n.CompareAndSwap(old, 2*old); old = p.n.Load() {
	}
}

// Generic code asks for the method of its type argument.
type Asked struct{ n atomic.Int64 }

func (a *Asked) Inc() { a.n.Add(1) }

func ask[T any](x T) {
	for {
		any(x).(interface{ Inc() }).Inc()
	}
}

func (a *Asked) Run() { ask(a) }

//verify:lockfree // FALSE
func (a *Asked) Double() {
	for old := a.n.Load(); !a.n.CompareAndSwap(old, 2*old); old = a.n.Load() {
	}
}
