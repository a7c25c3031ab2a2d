// Package shapes spells a correct spin lock in many ways.
package shapes

import (
	"fmt"
	"iter"
	"runtime"
	"sync"
	"sync/atomic"
)

//verify:mutex Lock Unlock
type Word uint32

func (w *Word) Lock() {
	for !atomic.CompareAndSwapUint32((*uint32)(w), 0, 1) {
	}
}
func (w *Word) Unlock() { atomic.StoreUint32((*uint32)(w), 0) }

type phase int32

const (
	free phase = iota
	busy
)

func (p *phase) change(from, to phase) bool {
	return atomic.CompareAndSwapInt32((*int32)(p), int32(from), int32(to))
}
func (p *phase) load() phase { return phase(atomic.LoadInt32((*int32)(p))) }
func (p phase) isFree() bool { return p == free }

//verify:mutex Lock Unlock
type Named struct{ phase phase }

func (l *Named) Lock() {
retry:
	seen := l.phase.load()
	if !seen.isFree() || !l.phase.change(seen, busy) {
		goto retry
	}
}
func (l *Named) Unlock()        { l.phase.change(busy, free) }
func (l *Named) String() string { return fmt.Sprint(l.phase.load()) }

func spinUntil(done func() bool) {
	for !done() {
		runtime.Gosched()
	}
}

//verify:mutex Lock Unlock
type Closures struct{ held atomic.Bool }

func (l *Closures) Lock() {
	won := false
	try := func() { won = l.held.CompareAndSwap(false, true) }
	spinUntil(func() bool { try(); return won })
}

func (l *Closures) Unlock() { defer func() { l.held.Store(false) }() }

func (l *Closures) Do(f func()) (err any) {
	l.Lock()
	defer func() { err = recover() }()
	defer l.Unlock()
	f()
	return nil
}

//verify:mutex Lock Unlock
type MethodValue struct{ held atomic.Bool }

func (l *MethodValue) try() bool { return !l.held.Swap(true) }
func (l *MethodValue) Lock()     { spinUntil(l.try) }
func (l *MethodValue) Unlock()   { release(l) }
func release(l *MethodValue)     { l.clear() }
func (l *MethodValue) clear()    { l.held.Store(false) }

func with(l sync.Locker, f func()) {
	l.Lock()
	defer l.Unlock()
	f()
}

func (l *MethodValue) Do(f func()) { with(l, f) }

type core struct{ held atomic.Bool }

func (c *core) Lock() {
	for c.held.Swap(true) {
	}
}
func (c *core) Unlock() { c.held.Store(false) }

//verify:mutex Lock Unlock
type Promoted struct {
	core
	Name string
}

//verify:mutex Lock Unlock
type Nested struct {
	_     [56]byte
	inner struct{ cores [2]core }
	Spins int
}

func (l *Nested) Lock() {
	for range l.Spins {
		runtime.Gosched()
	}
	l.inner.cores[1].Lock()
}
func (l *Nested) Unlock() { l.inner.cores[1].Unlock() }

//verify:mutex Lock Unlock
type Guarded[T any] struct {
	held  atomic.Int32
	value T
}

func (g *Guarded[T]) try() bool { return g.held.CompareAndSwap(0, 1) }
func (g *Guarded[T]) Lock() *T {
	for !g.try() {
	}
	return &g.value
}
func (g *Guarded[T]) Unlock() { g.held.Store(0) }
func (g *Guarded[T]) Set(v T) {
	*g.Lock() = v
	g.Unlock()
}

func useGuarded() { new(Guarded[string]).Set("") }

func attempts() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i := 0; yield(i); i++ {
			runtime.Gosched()
		}
	}
}

//verify:mutex Lock Unlock
type Ranging struct{ held atomic.Bool }

func (l *Ranging) Lock() {
	for range attempts() {
		if !l.held.Swap(true) {
			return
		}
	}
}
func (l *Ranging) Unlock() { l.held.Store(false) }

//verify:mutex lock unlock
type private struct{ free int32 }

func newPrivate() private { return private{free: 1} }

func (l *private) lock() {
	if !atomic.CompareAndSwapInt32(&l.free, 1, 0) {
		l.lock()
	}
}
func (l *private) unlock() { atomic.StoreInt32(&l.free, 1) }

var global = private{free: 1}

type Cache struct {
	mu, spare private
	hits      int
}

func NewCache() *Cache { return &Cache{mu: private{free: 1}, spare: newPrivate()} }

func (c *Cache) Hit() {
	c.mu.lock()
	defer c.mu.unlock()
	global.lock()
	c.hits++
	global.unlock()
}

//verify:mutex Lock Unlock
type Pair struct{ held atomic.Bool }

func (l *Pair) Lock() {
	for !l.TryLock() {
	}
}
func (l *Pair) TryLock() bool { return l.held.CompareAndSwap(false, true) }
func (l *Pair) Unlock()       { l.held.Store(false) }

func (l *Pair) Both(other *Pair, f func()) {
	l.Lock()
	defer l.Unlock()
	if other.TryLock() {
		defer other.Unlock()
		f()
	}
}

func (l *Pair) Hold() (release func()) {
	l.Lock()
	return l.Unlock
}

//verify:trusted it is called only when no other goroutine can see the lock
func (l *Pair) Reset() { *l = Pair{} }
