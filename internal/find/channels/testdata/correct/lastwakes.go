package p

import (
	"sync"
)

// Close only refuses newcomers; a waiter has a holder ahead of it, whose release wakes it.
type Limiter struct {
	mu           sync.Mutex
	c            *sync.Cond
	busy, closed bool
}

func New() *Limiter { l := new(Limiter); l.c = sync.NewCond(&l.mu); return l }
func (l *Limiter) Do(f func()) bool {
	l.mu.Lock()
	for l.busy && !l.closed {
		l.c.Wait()
	}
	if l.closed {
		l.mu.Unlock()
		return false
	}
	l.busy = true
	l.mu.Unlock()
	defer l.release()
	f()
	return true
}
func (l *Limiter) release() { l.mu.Lock(); l.busy = false; l.c.Broadcast(); l.mu.Unlock() }
func (l *Limiter) Close()   { l.mu.Lock(); l.closed = true; l.mu.Unlock() }
