// Package strays has queue locks that are correct but for code which reaches their nodes from elsewhere.
package strays

import (
	"sync"
	"sync/atomic"
)

type Ticket struct{ done atomic.Bool }

//verify:mutex Lock Unlock
type BadCancel struct{ tail atomic.Pointer[Ticket] }

func (l *BadCancel) Lock() *Ticket {
	n := new(Ticket)
	for ahead := l.tail.Swap(n); ahead != nil && !ahead.done.Load(); {
	}
	return n
}
func (l *BadCancel) Unlock(n *Ticket) { n.done.Store(true) }

func (t *Ticket) Cancel() { t.done.Store(true) }

type Open struct{ Done atomic.Bool }

//verify:mutex Lock Unlock
type BadExported struct{ tail atomic.Pointer[Open] }

func (l *BadExported) Lock() *Open {
	n := new(Open)
	for ahead := l.tail.Swap(n); ahead != nil && !ahead.Done.Load(); {
	}
	return n
}
func (l *BadExported) Unlock(n *Open) { n.Done.Store(true) }

type other struct{ done atomic.Bool }

//verify:mutex Lock Unlock
type BadOther struct{ tail atomic.Pointer[other] }

func (l *BadOther) Lock() *other {
	n := new(other)
	for ahead := l.tail.Swap(n); ahead != nil && !ahead.done.Load(); {
	}
	return n
}
func (l *BadOther) Unlock(n *other) { n.done.Store(true) }

func (l *BadOther) Kick(m *BadOther) { m.tail.Load().done.Store(true) }

type joined struct{ done atomic.Bool }

//verify:mutex Lock Unlock
type BadJoined struct{ tail atomic.Pointer[joined] }

func (l *BadJoined) Lock() *joined {
	n := new(joined)
	for ahead := l.tail.Swap(n); ahead != nil && !ahead.done.Load(); {
	}
	return n
}
func (l *BadJoined) Unlock(n *joined) { n.done.Store(true) }

func Join(a, b *BadJoined) { b.tail.Store(a.tail.Load()) }

type addressed struct{ done atomic.Bool }

//verify:mutex Lock Unlock
type BadAddress struct{ tail atomic.Pointer[addressed] }

func (l *BadAddress) Lock() *addressed {
	n := new(addressed)
	for ahead := l.tail.Swap(n); ahead != nil && !ahead.done.Load(); {
	}
	return n
}
func (l *BadAddress) Unlock(n *addressed) { n.done.Store(true) }

var flag *atomic.Bool

func (l *BadAddress) Watch() { flag = &l.tail.Load().done }
func Raise()                 { flag.Store(true) }

type alike struct{ done atomic.Bool }

//verify:mutex Lock Unlock
type BadAlike struct{ tail atomic.Pointer[alike] }

func (l *BadAlike) Lock() *alike {
	n := new(alike)
	for ahead := l.tail.Swap(n); ahead != nil && !ahead.done.Load(); {
	}
	return n
}
func (l *BadAlike) Unlock(n *alike) { n.done.Store(true) }

type lookalike struct{ done atomic.Bool }

func (l *BadAlike) Kick() { (*lookalike)(l.tail.Load()).done.Store(true) }

type pooled struct{ done atomic.Bool }

//verify:mutex Lock Unlock
type BadPooled struct{ tail atomic.Pointer[pooled] }

func (l *BadPooled) Lock() *pooled {
	n := pool.Get().(*pooled)
	n.done.Store(false)
	for ahead := l.tail.Swap(n); ahead != nil && !ahead.done.Load(); {
	}
	return n
}
func (l *BadPooled) Unlock(n *pooled) { n.done.Store(true); pool.Put(n) }

var pool = sync.Pool{New: func() any { return new(pooled) }}

func Give(n *pooled) { pool.Put(n) }

type twice struct{ taken atomic.Bool }

var twicePool = sync.Pool{New: func() any { return new(twice) }}

// Close harms only the other locks, which then get one node twice.
//
//verify:mutex Lock Unlock
type BadClosed struct {
	mu     sync.Mutex
	closed bool
	tail   *twice
}

func (l *BadClosed) Lock() *twice {
	l.mu.Lock()
	if l.closed {
		panic("closed")
	}
	n, ahead := twicePool.Get().(*twice), l.tail
	n.taken.Store(true)
	l.tail = n
	l.mu.Unlock()
	for ahead != nil && ahead.taken.Load() {
	}
	return n
}
func (l *BadClosed) Unlock(n *twice) { n.taken.Store(false) }

func (l *BadClosed) Close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed = true
	n := new(twice)
	twicePool.Put(n)
	twicePool.Put(n)
}

type stub struct{ mode int32 }

//verify:view has(n *stub)
//verify:constraint has(n) ==> n.mode == 0
type BadPreset struct{ first stub }

func preset() stub { return stub{mode: 1} }

var Default = BadPreset{first: preset()}

//verify:ensures has(result)
func (l *BadPreset) First() *stub { _ = l.first.mode; return &l.first }

type Entry struct{ Key int32 }

// No code here names Key, but other packages can write it.
//
//verify:view has(n *Entry)
//verify:constraint has(n) ==> n.Key == 0
type BadUnnamed struct{ size int32 }

//verify:ensures has(result)
func (l *BadUnnamed) Make() *Entry { return new(Entry) }

type empty struct{ _ [0]func() }

// Two empty structs may have one address.
//
//verify:view has(n *empty)
//verify:constraint has(a) * has(b) ==> a != b
type BadEmpty struct{ size int32 }

//verify:ensures has(result)
func (l *BadEmpty) Make() *empty { return new(empty) }

var timeouts = sync.Pool{New: func() any { return new(atomic.Int32) }}

// The flag from the pool is never linked, and a goroutine sets it.
//
//verify:mutex Lock Unlock
type BadTimeout struct {
	tail atomic.Pointer[atomic.Int32]
	held *atomic.Int32
}

func expire(late *atomic.Int32) { late.Store(1) }

func (l *BadTimeout) Lock() {
	done, late := new(atomic.Int32), timeouts.Get().(*atomic.Int32)
	late.Store(0)
	go expire(late)
	for ahead := l.tail.Swap(done); ahead != nil && ahead.Load() == 0 && late.Load() == 0; {
	}
	l.held = done
	timeouts.Put(late)
}
func (l *BadTimeout) Unlock() { l.held.Store(1) }

type (
	guarded struct{ done atomic.Bool }
	Guard   struct {
		Off *atomic.Bool
		n   *guarded
	}
)

//verify:mutex Lock Unlock
type BadGuard struct {
	tail atomic.Pointer[guarded]
	off  atomic.Bool
}

func (l *BadGuard) Lock() Guard {
	n := new(guarded)
	for ahead := l.tail.Swap(n); ahead != nil && !ahead.done.Load() && !l.off.Load(); {
	}
	return Guard{&l.off, n}
}
func (l *BadGuard) Unlock(g Guard) { g.n.done.Store(true) }

// Again passes on a guard that the proof knows nothing of.
func (l *BadGuard) Again(g *Guard) { l.Unlock(*g) }

type moved struct{ busy, open atomic.Bool }

// The literal is built elsewhere and copied, with a node that is not zero.
//
//verify:mutex Lock Unlock
type BadMoved struct {
	tail atomic.Pointer[moved]
	gate moved
}

func openGate() (m moved)     { m.open.Store(true); return }
func NewBadMoved() []BadMoved { return []BadMoved{{gate: openGate()}} }

func (l *BadMoved) Lock() *moved {
	n := new(moved)
	n.busy.Store(true)
	for ahead := l.tail.Swap(n); ahead != nil && ahead.busy.Load() && !l.gate.open.Load(); {
	}
	return n
}
func (l *BadMoved) Unlock(n *moved) { n.busy.Store(false) }
