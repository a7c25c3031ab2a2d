// Package outlines holds protocols with written views. A type whose name starts
// with Bad breaks one of its claims.
package outlines

import (
	"runtime"
	"sync"
	"sync/atomic"
)

//verify:view reader()
//verify:view writer()
//verify:constraint reader()^k ==> state >= k
//verify:constraint writer() ==> state == -1
//verify:constraint writer() * writer() ==> false
//verify:constraint writer() * reader() ==> false
type ReadWrite struct{ state atomic.Int32 }

//verify:ensures reader()
func (l *ReadWrite) RLock() {
	for {
		if s := l.state.Load(); s >= 0 && l.state.CompareAndSwap(s, s+1) {
			return
		}
		runtime.Gosched()
	}
}

//verify:requires reader()
func (l *ReadWrite) RUnlock() { l.state.Add(-1) }

//verify:ensures writer()
func (l *ReadWrite) Lock() {
	for !l.state.CompareAndSwap(0, -1) {
	}
}

//verify:requires writer()
func (l *ReadWrite) Unlock() { l.state.Store(0) }

//verify:requires reader()
//verify:ensures (result ==> writer()) * (!result ==> reader())
func (l *ReadWrite) TryUpgrade() bool { return l.state.CompareAndSwap(1, -1) }

//verify:requires writer()
//verify:ensures reader()
func (l *ReadWrite) Downgrade() { l.state.Store(1) }

func (l *ReadWrite) Read(f func()) {
	l.RLock()
	defer l.RUnlock()
	f()
}

//verify:view reader()
//verify:view writer()
//verify:constraint reader()^k ==> state >= k
//verify:constraint writer() ==> state == -1
//verify:constraint writer() * writer() ==> false
//verify:constraint writer() * reader() ==> false
type BadUpgrade struct{ state atomic.Int32 }

//verify:ensures (result ==> reader())
func (l *BadUpgrade) TryRLock() bool {
	s := l.state.Load()
	return s >= 0 && l.state.CompareAndSwap(s, s+1)
}

//verify:requires reader()
//verify:ensures (result ==> writer()) * (!result ==> reader())
func (l *BadUpgrade) TryUpgrade() bool {
	s := l.state.Load()
	return s <= 2 && l.state.CompareAndSwap(s, -1)
}

// Optimistic lets a reader count itself before it looks for a writer.
//
//verify:view reader()
//verify:view writer()
//verify:constraint reader()^k ==> readers >= k
//verify:constraint writer() ==> writing
//verify:constraint writer() * writer() ==> false
//verify:constraint writer() * reader() ==> false
type Optimistic struct {
	readers atomic.Int32
	writing atomic.Bool
}

//verify:ensures reader()
func (l *Optimistic) RLock() {
	for {
		l.readers.Add(1)
		if !l.writing.Load() {
			return
		}
		l.readers.Add(-1)
	}
}

//verify:requires reader()
func (l *Optimistic) RUnlock() { l.readers.Add(-1) }

//verify:ensures writer()
func (l *Optimistic) Lock() {
	for l.writing.Swap(true) {
	}
	for l.readers.Load() != 0 {
	}
}

//verify:requires writer()
func (l *Optimistic) Unlock() { l.writing.Store(false) }

//verify:view reader()
//verify:view writer()
//verify:constraint reader()^k ==> readers >= k
//verify:constraint writer() ==> writing
//verify:constraint writer() * writer() ==> false
//verify:constraint writer() * reader() ==> false
type BadOptimistic struct {
	readers atomic.Int32
	writing atomic.Bool
}

//verify:ensures reader()
func (l *BadOptimistic) RLock() {
	for l.writing.Load() {
	}
	l.readers.Add(1)
}

//verify:requires reader()
func (l *BadOptimistic) RUnlock() { l.readers.Add(-1) }

//verify:ensures writer()
func (l *BadOptimistic) Lock() {
	for l.writing.Swap(true) {
	}
	for l.readers.Load() != 0 {
	}
}

//verify:requires writer()
func (l *BadOptimistic) Unlock() { l.writing.Store(false) }

// Shared is never used after the last release.
//
//verify:view ref()
//verify:constraint ref()^k ==> refs >= k && !freed
//verify:constraint emp ==> !made ==> refs == 0 && !freed
type Shared struct {
	made, freed atomic.Bool
	refs        atomic.Int64
}

//verify:ensures (result ==> ref())
func (s *Shared) Open() bool {
	if s.made.Swap(true) {
		return false
	}
	s.refs.Add(1)
	return true
}

//verify:requires ref()
//verify:ensures ref() * ref()
func (s *Shared) Clone() { s.refs.Add(1) }

//verify:requires ref()
func (s *Shared) Release() {
	if s.refs.Add(-1) == 0 {
		s.freed.Store(true)
	}
}

//verify:view ref()
//verify:constraint ref()^k ==> refs >= k && !freed
//verify:constraint emp ==> !made ==> refs == 0 && !freed
type BadShared struct {
	made, freed atomic.Bool
	refs        atomic.Int64
}

//verify:ensures (result ==> ref())
func (s *BadShared) Open() bool {
	if s.made.Swap(true) {
		return false
	}
	s.refs.Add(1)
	return true
}

//verify:requires ref()
//verify:ensures ref() * ref()
func (s *BadShared) Clone() { s.refs.Add(1) }

//verify:requires ref()
func (s *BadShared) Release() {
	if s.refs.Add(-1) <= 1 {
		s.freed.Store(true)
	}
}

const permits = 3

//verify:view permit()
//verify:constraint permit()^k ==> k <= used && used <= permits
//verify:constraint permit() * permit() * permit() * permit() ==> false
type Semaphore struct{ used uint32 }

//verify:ensures permit()
func (s *Semaphore) Acquire() {
	for {
		n := atomic.LoadUint32(&s.used)
		if n < permits && atomic.CompareAndSwapUint32(&s.used, n, n+1) {
			return
		}
	}
}

//verify:requires permit()
func (s *Semaphore) Release() { atomic.AddUint32(&s.used, ^uint32(0)) }

//verify:view permit()
//verify:constraint permit()^k ==> ?
//verify:constraint emp ==> ?
//verify:constraint permit()^4 ==> false
type Overshoot struct{ used atomic.Int32 }

//verify:ensures (result ==> permit())
func (s *Overshoot) TryAcquire() bool {
	if s.used.Add(1) > permits {
		s.used.Add(-1)
		return false
	}
	return true
}

//verify:requires permit()
func (s *Overshoot) Release() { s.used.Add(-1) }

//verify:view permit()
//verify:constraint permit()^k ==> ?
//verify:constraint permit()^4 ==> false
type BadOffByOne struct{ used atomic.Int32 }

//verify:ensures (result ==> permit())
func (s *BadOffByOne) TryAcquire() bool {
	n := s.used.Load()
	return n <= permits && s.used.CompareAndSwap(n, n+1)
}

//verify:requires permit()
func (s *BadOffByOne) Release() { s.used.Add(-1) }

//verify:view permit()
//verify:constraint emp ==> free >= 0
//verify:constraint permit()^k ==> k+free <= size
type Sized struct {
	size int64
	free atomic.Int64
}

func NewSized(n int) *Sized {
	if n < 0 {
		panic("negative size")
	}
	s := &Sized{size: int64(n)}
	s.free.Store(s.size)
	return s
}

//verify:ensures (result ==> permit())
func (s *Sized) TryAcquire() bool {
	n := s.free.Load()
	return n > 0 && s.free.CompareAndSwap(n, n-1)
}

//verify:requires permit()
func (s *Sized) Release() { s.free.Add(1) }

//verify:view permit()
//verify:constraint permit()^k ==> k <= used && used <= permits
type Locked struct {
	mu   sync.Mutex
	used int
}

//verify:ensures (result ==> permit())
func (s *Locked) TryAcquire() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.used == permits {
		return false
	}
	s.used++
	return true
}

//verify:requires permit()
func (s *Locked) Release() {
	s.mu.Lock()
	s.used--
	s.mu.Unlock()
}

//verify:view permit()
//verify:constraint permit()^k ==> k <= used && used <= permits
type BadLocked struct {
	mu   sync.Mutex
	used int
}

//verify:ensures (result ==> permit())
func (s *BadLocked) TryAcquire() bool {
	if s.used == permits {
		return false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.used++
	return true
}

//verify:requires permit()
func (s *BadLocked) Release() {
	s.mu.Lock()
	s.used--
	s.mu.Unlock()
}
