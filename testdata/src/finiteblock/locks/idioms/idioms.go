// Package idioms is correct.
package idioms

import (
	"errors"
	"sync"
)

type T struct {
	mu     sync.Mutex
	id, n  int
	closed bool
	next   *T
	shards [8]struct{ sync.Mutex }
}

func (t *T) Correlated(lock bool) {
	if lock {
		t.mu.Lock()
	}
	t.n++
	if lock {
		t.mu.Unlock()
	}
}

func (t *T) AlreadyLocked() {
	t.mu.Lock()
	t.Correlated(false)
	t.mu.Unlock()
}

func (t *T) Flag() {
	t.mu.Lock()
	locked := true
	defer func() {
		if locked {
			t.mu.Unlock()
		}
	}()
	if t.closed {
		return
	}
	locked = false
	t.mu.Unlock()
}

func (t *T) begin() error {
	t.mu.Lock()
	if t.closed {
		t.mu.Unlock()
		return errors.New("closed")
	}
	return nil
}

func (t *T) Use() error {
	if err := t.begin(); err != nil {
		return err
	}
	defer t.mu.Unlock()
	t.pauseLocked()
	return nil
}

func (t *T) pauseLocked() {
	t.mu.Unlock()
	t.AlreadyLocked()
	t.mu.Lock()
}

func (t *T) guard() func() {
	t.mu.Lock()
	return t.mu.Unlock
}

func (t *T) Guarded() {
	unlock := t.guard()
	unlock()
	defer t.guard()()
}

func (t *T) HandOff() {
	t.mu.Lock()
	if t.closed {
		t.mu.Unlock()
		return
	}
	go func() {
		defer t.mu.Unlock()
		t.n++
	}()
}

func (t *T) Walk() {
	t.mu.Lock()
	for t.next != nil {
		next := t.next
		next.mu.Lock()
		t.mu.Unlock()
		t = next
	}
	t.mu.Unlock()
}

func (t *T) All() {
	for i := range t.shards {
		t.shards[i].Lock()
	}
	for i := range t.shards {
		t.shards[i].Unlock()
	}
}

func (t *T) AllTwice() {
	t.All()
	t.All()
}

func Ordered(a, b *T) {
	if a.id < b.id {
		a.mu.Lock()
		b.mu.Lock()
	} else {
		b.mu.Lock()
		a.mu.Lock()
	}
	a.mu.Unlock()
	b.mu.Unlock()
}

var gate, x, y sync.Mutex

func Gated() {
	gate.Lock()
	defer gate.Unlock()
	xy()
	yx()
}

func xy() { x.Lock(); y.Lock(); y.Unlock(); x.Unlock() }
func yx() { y.Lock(); x.Lock(); x.Unlock(); y.Unlock() }

// A conn has a hook only if a pool hands it out, and a pool closes only its own.
type conn struct{ hook func() }

func (c *conn) close()    { c.shutdown() }
func (c *conn) shutdown() { c.runHook() }

func (c *conn) runHook() {
	if c.hook != nil {
		c.hook()
	}
}

type Pool struct {
	mu  sync.Mutex
	own *conn
}

func (p *Pool) Lend() *conn { return &conn{hook: func() { p.Close() }} }

func (p *Pool) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.own.close()
}

// A Span locks and unlocks two instances of one type through helpers.
type Span struct{ from, to *T }

func (s *Span) lockBoth()   { s.from.mu.Lock(); s.to.mu.Lock() }
func (s *Span) unlockBoth() { s.to.mu.Unlock(); s.from.mu.Unlock() }

func (s *Span) Twice() {
	s.lockBoth()
	s.unlockBoth()
	s.lockBoth()
	s.unlockBoth()
}

// Checkout returns the lease locked unless it fails, whatever its deferred call does.
type Lease struct {
	mu   sync.Mutex
	uses int
}

func (l *Lease) Take()   { l.mu.Lock() }
func (l *Lease) Return() { l.mu.Unlock() }

func Checkout(find func() (*Lease, error), check func() error) (l *Lease, err error) {
	defer func() {
		if err == nil && l != nil {
			check()
		}
	}()
	if l, err = find(); err != nil {
		return
	}
	l.Take()
	l.uses++
	if err = check(); err != nil {
		l.Return()
	}
	return
}

// Abort fails only if the transaction has ended, and so has released the lock.
type Base struct{ mu sync.RWMutex }

type Txn struct {
	base  *Base
	ended bool
}

type endedError struct{}

func (endedError) Error() string { return "ended" }

func (b *Base) begin() *Txn {
	b.mu.RLock()
	return &Txn{base: b}
}

func (t *Txn) check() error {
	if t.ended {
		return endedError{}
	}
	return nil
}

func (t *Txn) Abort() error {
	if err := t.check(); err != nil {
		return err
	}
	t.ended = true
	t.base.mu.RUnlock()
	return nil
}

func (b *Base) Read(f func(*Txn) error) error {
	t := b.begin()
	if err := f(t); err != nil {
		_ = t.Abort()
		return err
	}
	return t.Abort()
}
