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
