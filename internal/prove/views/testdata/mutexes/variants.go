package mutexes

import (
	"sync"
	"sync/atomic"
)

//verify:mutex Lock Unlock
type Packed struct{ w atomic.Uint64 }

func (l *Packed) Lock() {
	for {
		w := l.w.Load()
		if w&0xffff == 0 && l.w.CompareAndSwap(w, w+1+1<<16) {
			return
		}
	}
}
func (l *Packed) Unlock() { l.w.Add(^uint64(0)) }

//verify:mutex Lock Unlock
type Benaphore struct {
	n    atomic.Int32
	wake atomic.Int32
}

func (l *Benaphore) Lock() {
	if l.n.Add(1) > 1 {
		for !l.wake.CompareAndSwap(1, 0) {
		}
	}
}
func (l *Benaphore) Unlock() {
	if l.n.Add(-1) > 0 {
		l.wake.Add(1)
	}
}

//verify:mutex Lock Unlock
type MuTicket struct {
	mu      sync.Mutex
	next    int
	serving atomic.Int64
}

func (l *MuTicket) Lock() {
	l.mu.Lock()
	t := l.next
	l.next++
	l.mu.Unlock()
	for l.serving.Load() != int64(t) {
	}
}
func (l *MuTicket) Unlock() { l.serving.Add(1) }

//verify:mutex Lock Unlock
type Owned struct {
	next, serving atomic.Uint64
	owner         uint64
}

func (l *Owned) Lock() {
	t := l.next.Add(1) - 1
	for l.serving.Load() != t {
	}
	l.owner = t
}
func (l *Owned) Unlock() { l.serving.Store(l.owner + 1) }

//verify:mutex Lock Unlock
type Signed struct{ next, serving atomic.Uint32 }

func (l *Signed) Lock() {
	t := l.next.Add(1) - 1
	for int32(t-l.serving.Load()) > 0 {
	}
}
func (l *Signed) Unlock() { l.serving.Add(1) }

//verify:mutex Lock Unlock
type Mixed struct{ next, serving atomic.Uint64 }

func (l *Mixed) Lock() {
	t := int(l.next.Add(1)) - 1
	for int(l.serving.Load()) != t {
	}
}
func (l *Mixed) Unlock() { l.serving.Add(1) }

//verify:mutex Lock Unlock
type BadSignBit struct{ word atomic.Uint32 }

func (l *BadSignBit) Lock() {
	for old := l.word.Or(1 << 31); old != 0 && int32(old) >= 0; {
		old = l.word.Or(1 << 31)
	}
}
func (l *BadSignBit) Unlock() { l.word.Store(0) }
