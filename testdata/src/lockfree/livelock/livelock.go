// Package livelock has operations that undo each other, and similar ones that do not.
package livelock

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// Ends is an obstruction-free pair of versions.
type Ends struct{ left, right atomic.Uint64 }

func (e *Ends) Left() {
	for { // want `\(\*Ends\).Left and \(\*Ends\).Right can undo each other's work for ever, so that neither returns \(livelock\)`
		v := e.left.Load()
		e.right.Add(1)
		if e.left.CompareAndSwap(v, v+1) {
			return
		}
	}
}

func (e *Ends) Right() {
	for {
		v := e.right.Load()
		e.left.Add(1)
		if e.right.CompareAndSwap(v, v+1) {
			return
		}
	}
}

var wants [2]int32

func pass(me, other *int32) {
retry: // want `North and South can undo`
	atomic.StoreInt32(me, 1)
	if atomic.LoadInt32(other) == 1 {
		atomic.StoreInt32(me, 0)
		runtime.Gosched()
		goto retry
	}
	atomic.StoreInt32(me, 0)
}

func North() { pass(&wants[0], &wants[1]) }
func South() { pass(&wants[1], &wants[0]) }

// Ballot is a proposer of Paxos.
type Ballot struct{ highest atomic.Int64 }

func (b *Ballot) Propose() {
	for { // want `calls of \(\*Ballot\).Propose can undo`
		if mine := b.highest.Add(1); b.highest.Load() == mine {
			return
		}
	}
}

// Known claims no more than it has.
type Known struct{ highest atomic.Int64 }

//verify:obstructionfree
func (b *Known) Propose() {
	for {
		if mine := b.highest.Add(1); b.highest.Load() == mine {
			return
		}
	}
}

// Patient backs off, gives up, or only counts its retries.
type Patient struct{ highest, few, n, retries atomic.Int64 }

func (p *Patient) BackOff() {
	for d := time.Microsecond; ; d *= 2 {
		if mine := p.highest.Add(1); p.highest.Load() == mine {
			return
		}
		time.Sleep(d)
	}
}

func (p *Patient) GiveUp() {
	for range 1_000_000 {
		if mine := p.few.Add(1); p.few.Load() == mine {
			return
		}
	}
}

func (p *Patient) Count() {
	for {
		if old := p.n.Load(); p.n.CompareAndSwap(old, old+1) {
			return
		}
		p.retries.Add(1)
	}
}

// Permits waits for a Release, which is no livelock.
type Permits struct{ used atomic.Int32 }

func (p *Permits) Acquire() {
	for p.used.Add(1) > 2 {
		p.used.Add(-1)
	}
}

func (p *Permits) Release() { p.used.Add(-1) }

// Mailbox polls under a spin lock, which is merely unfair.
type Mailbox struct {
	locked atomic.Bool
	full   bool
}

func (m *Mailbox) lock() {
	for m.locked.Swap(true) {
	}
}

func (m *Mailbox) Put() {
	m.lock()
	m.full = true
	m.locked.Store(false)
}

func (m *Mailbox) Await() {
	for full := false; !full; m.locked.Store(false) {
		m.lock()
		full = m.full
	}
}

// Pair takes two mutexes in the usual way.
type Pair struct{ a, b sync.Mutex }

func both(first, second *sync.Mutex) {
	for first.Lock(); !second.TryLock(); first.Lock() {
		first.Unlock()
	}
	second.Unlock()
	first.Unlock()
}

func (p *Pair) Forward()  { both(&p.a, &p.b) }
func (p *Pair) Backward() { both(&p.b, &p.a) }
