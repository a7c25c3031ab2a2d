package p

import (
	"sync"
)

// Each key has a condition of its own, so Signal wakes the right waiter.
type entry struct {
	c    *sync.Cond
	refs int
}
type Locks struct {
	mu    sync.Mutex
	held  map[string]bool
	waits map[string]*entry
}

func New() *Locks { return &Locks{held: map[string]bool{}, waits: map[string]*entry{}} }
func (l *Locks) lock(key string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	e := l.waits[key]
	if e == nil {
		e = &entry{c: sync.NewCond(&l.mu)}
		l.waits[key] = e
	}
	e.refs++
	for l.held[key] {
		e.c.Wait()
	}
	l.held[key] = true
}
func (l *Locks) unlock(key string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.held, key)
	e := l.waits[key]
	if e.refs--; e.refs == 0 {
		delete(l.waits, key)
	}
	e.c.Signal()
}
func (l *Locks) Do(key string, f func()) { l.lock(key); defer l.unlock(key); f() }
