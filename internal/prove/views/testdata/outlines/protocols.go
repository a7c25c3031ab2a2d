package outlines

import (
	"sync"
	"sync/atomic"
)

const (
	fresh = iota
	running
	finished
)

//verify:view winner()
//verify:view done()
//verify:constraint winner() ==> state == running
//verify:constraint winner() * winner() ==> false
//verify:constraint done() ==> state == finished
type Once struct{ state atomic.Int32 }

//verify:ensures done()
func (o *Once) Do(f func()) {
	if o.state.CompareAndSwap(fresh, running) {
		defer o.finish()
		//verify:assert winner()
		f()
		return
	}
	for o.state.Load() != finished {
	}
}

//verify:requires winner()
//verify:ensures done()
func (o *Once) finish() { o.state.Store(finished) }

//verify:view done()
//verify:constraint done() ==> state == finished
type BadOnce struct{ state atomic.Int32 }

//verify:ensures done()
func (o *BadOnce) Do(f func()) {
	if o.state.Swap(running) == fresh {
		f()
		o.state.Store(finished)
	}
	for o.state.Load() != finished {
	}
}

//verify:view done()
//verify:constraint emp ==> calls <= 1
//verify:constraint done() ==> calls == 1
type DoubleChecked struct {
	ready atomic.Bool
	mu    sync.Mutex
	calls int
}

//verify:ensures done()
func (o *DoubleChecked) Do() {
	if !o.ready.Load() {
		o.slow()
	}
}

func (o *DoubleChecked) slow() {
	o.mu.Lock()
	defer o.mu.Unlock()
	if !o.ready.Load() {
		defer o.ready.Store(true)
		o.calls++
	}
}

//verify:view id(n uint64)
//verify:constraint id(a) ==> a <= last
//verify:constraint id(a) * id(b) ==> a != b
type Unique struct{ last uint64 }

//verify:ensures id(result)
func (u *Unique) Next() uint64 { return atomic.AddUint64(&u.last, 1) }

//verify:ensures id(a) * id(b)
func (u *Unique) Two() (a, b uint64) { return u.Next(), u.Next() }

//verify:view id(n uint64)
//verify:constraint id(a) ==> a <= last
//verify:constraint id(a) * id(b) ==> a != b
type BadUnique struct{ last uint64 }

//verify:ensures id(result)
func (u *BadUnique) Next() uint64 {
	atomic.AddUint64(&u.last, 1)
	return atomic.LoadUint64(&u.last)
}

//verify:view atLeast(v int64)
//verify:constraint atLeast(v) ==> high >= v
type Maximum struct{ high atomic.Int64 }

//verify:ensures atLeast(v)
func (m *Maximum) Observe(v int64) {
	for {
		old := m.high.Load()
		if m.high.CompareAndSwap(old, max(old, v)) {
			return
		}
	}
}

//verify:view passed()
//verify:constraint passed() ==> count >= parties
type Barrier struct {
	parties int32
	count   atomic.Int32
}

func NewBarrier(n int32) *Barrier { return &Barrier{parties: n} }

//verify:ensures passed()
func (b *Barrier) Wait() {
	b.count.Add(1)
	for b.count.Load() < b.parties {
	}
}

//verify:view passed()
//verify:constraint passed() ==> count >= parties
type BadBarrier struct {
	parties int32
	count   atomic.Int32
}

func NewBadBarrier(n int32) *BadBarrier { return &BadBarrier{parties: n} }

//verify:ensures passed()
func (b *BadBarrier) Wait() {
	if b.count.Add(1) == b.parties {
		b.count.Store(0)
		return
	}
	for b.count.Load() < b.parties {
	}
}

// Seqlock's readers see equal halves.
//
//verify:view agree(a, b int64)
//verify:constraint emp ==> seq%2 == 0 ==> left == right
//verify:constraint agree(a, b) ==> a == b
type Seqlock struct {
	seq         atomic.Uint64
	left, right atomic.Int64
}

func (s *Seqlock) Write(v int64) {
	for {
		if n := s.seq.Load(); n&1 == 0 && s.seq.CompareAndSwap(n, n+1) {
			break
		}
	}
	s.left.Store(v)
	s.right.Store(v)
	s.seq.Add(1)
}

//verify:ensures agree(a, b)
func (s *Seqlock) Read() (a, b int64) {
	for {
		n := s.seq.Load()
		a, b = s.left.Load(), s.right.Load()
		if n&1 == 0 && s.seq.Load() == n {
			return a, b
		}
	}
}

//verify:view agree(a, b int64)
//verify:constraint emp ==> seq%2 == 0 ==> left == right
//verify:constraint agree(a, b) ==> a == b
type BadSeqlock struct {
	seq         atomic.Uint64
	left, right atomic.Int64
}

func (s *BadSeqlock) Write(v int64) {
	for {
		if n := s.seq.Load(); n&1 == 0 && s.seq.CompareAndSwap(n, n+1) {
			break
		}
	}
	s.left.Store(v)
	s.right.Store(v)
	s.seq.Add(1)
}

//verify:ensures agree(a, b)
func (s *BadSeqlock) Read() (a, b int64) {
	for {
		n := s.seq.Load()
		a, b = s.left.Load(), s.right.Load()
		if s.seq.Load() == n {
			return a, b
		}
	}
}

//verify:view idle(i int)
//verify:view inside(i int)
//verify:constraint emp ==> ?
//verify:constraint idle(i) ==> ?
//verify:constraint inside(i) ==> ?
//verify:constraint idle(i) * idle(j) ==> ?
//verify:constraint idle(i) * inside(j) ==> ?
//verify:constraint inside(i) * inside(j) ==> false
type Dekker struct {
	claimed atomic.Int32
	wants   [2]atomic.Bool
	turn    atomic.Int32
}

//verify:ensures (ok ==> idle(me))
func (d *Dekker) Claim() (me int, ok bool) {
	me = int(d.claimed.Add(1)) - 1
	return me, me < 2
}

//verify:requires idle(me)
//verify:ensures inside(me)
func (d *Dekker) Lock(me int) {
	d.wants[me].Store(true)
	for d.wants[1-me].Load() {
		if int(d.turn.Load()) != me {
			d.wants[me].Store(false)
			for int(d.turn.Load()) != me {
			}
			d.wants[me].Store(true)
		}
	}
}

//verify:requires inside(me)
//verify:ensures idle(me)
func (d *Dekker) Unlock(me int) {
	d.turn.Store(int32(1 - me))
	d.wants[me].Store(false)
}

//verify:view left()
//verify:view right()
//verify:view inLeft()
//verify:view inRight()
//verify:constraint left() ==> hasLeft
//verify:constraint right() ==> hasRight
//verify:constraint inLeft() ==> hasLeft && wantLeft
//verify:constraint inRight() ==> hasRight && wantRight
//verify:constraint left() * left() ==> false
//verify:constraint left() * inLeft() ==> false
//verify:constraint inLeft() * inLeft() ==> false
//verify:constraint right() * right() ==> false
//verify:constraint right() * inRight() ==> false
//verify:constraint inRight() * inRight() ==> false
//verify:constraint inLeft() * inRight() ==> false
type Peterson struct{ hasLeft, hasRight, wantLeft, wantRight, leftsTurn atomic.Bool }

//verify:ensures (result ==> left())
func (p *Peterson) ClaimLeft() bool { return !p.hasLeft.Swap(true) }

//verify:ensures (result ==> right())
func (p *Peterson) ClaimRight() bool { return !p.hasRight.Swap(true) }

func enter(mine, other, turn *atomic.Bool, left bool) {
	mine.Store(true)
	turn.Store(!left)
	for other.Load() && turn.Load() != left {
	}
}

//verify:requires left()
//verify:ensures inLeft()
func (p *Peterson) LockLeft() { enter(&p.wantLeft, &p.wantRight, &p.leftsTurn, true) }

//verify:requires right()
//verify:ensures inRight()
func (p *Peterson) LockRight() { enter(&p.wantRight, &p.wantLeft, &p.leftsTurn, false) }

//verify:requires inLeft()
//verify:ensures left()
func (p *Peterson) UnlockLeft() { p.wantLeft.Store(false) }

//verify:requires inRight()
//verify:ensures right()
func (p *Peterson) UnlockRight() { p.wantRight.Store(false) }

// Helped has views in a helper that has no contract.
//
//verify:view tick(t int64)
//verify:view held()
//verify:constraint emp ==> next >= serving
//verify:constraint tick(a) ==> next > a
//verify:constraint held() ==> next != serving
//verify:constraint held() * tick(a) ==> serving != a
//verify:constraint tick(a) * tick(b) ==> a != b
//verify:constraint held() * held() ==> false
//verify:mutex Lock Unlock
type Helped struct{ next, serving atomic.Int64 }

//verify:ensures held()
func (l *Helped) Lock() { l.await(l.next.Add(1) - 1) }

func (l *Helped) await(t int64) {
	//verify:invariant tick(t)
	for l.serving.Load() != t {
	}
}

//verify:requires held()
func (l *Helped) Unlock() { l.serving.Store(l.serving.Load() + 1) }

//verify:view held()
//verify:constraint held() ==> n > 0
//verify:constraint held() ==> n < 0
type BadContradiction struct{ n atomic.Int32 }

//verify:requires held()
//verify:ensures held() * held()
func (b *BadContradiction) Split() {}

//verify:view held()
//verify:constraint held() * held() ==> false
type BadPrecondition struct{ n atomic.Int32 }

//verify:requires held() * held()
//verify:ensures held() * held() * held()
func (b *BadPrecondition) Split() {}

//verify:view side()
//verify:view held()
//verify:constraint side() ==> ?
//verify:constraint held() ==> ?
//verify:constraint held() * held() ==> false
type BadNeverGiven struct{ n atomic.Int32 }

//verify:requires side()
//verify:ensures held()
func (b *BadNeverGiven) Lock() {}

//verify:constraint emp ==> n > 0
type BadZero struct{ n atomic.Int32 }

//verify:view held()
//verify:constraint held() ==> locked
//verify:constraint held() * held() ==> false
type BadCaller struct {
	locked atomic.Bool
	data   int
}

//verify:ensures (result ==> held())
func (l *BadCaller) TryLock() bool { return !l.locked.Swap(true) }

//verify:requires held()
//verify:ensures held()
func (l *BadCaller) bump() { l.data++ }

func (l *BadCaller) Bump() {
	l.TryLock()
	l.bump()
}
