// Package bugs has one fault in each function.
package bugs

import (
	"errors"
	"fmt"
	"sync"
)

var errClosed = errors.New("closed")

type T struct {
	mu     sync.Mutex
	rw     sync.RWMutex
	once   sync.Once
	l      sync.Locker
	closed bool
	n      int
}

func (t *T) lock()   { t.mu.Lock() }
func (t *T) unlock() { t.mu.Unlock() }

func (t *T) EarlyReturn() error {
	t.mu.Lock()
	if t.closed {
		return errClosed // want `returns here with t.mu still locked`
	}
	t.mu.Unlock()
	return nil
}

func (t *T) ThroughHelpers() {
	t.lock()
	if t.closed {
		return // want `lock-leak`
	}
	t.unlock()
}

func (t *T) LateDefer() int {
	t.rw.RLock()
	if t.closed {
		return t.n // want `lock-leak`
	}
	defer t.rw.RUnlock()
	return t.n
}

func (t *T) Locker() {
	t.l.Lock()
	if t.closed {
		return // want `lock-leak`
	}
	t.l.Unlock()
}

func (t *T) Continue(xs []int) {
	for _, x := range xs {
		t.rw.Lock() // want `next round of its loop`
		if x < 0 {
			continue
		}
		t.rw.Unlock()
	}
}

func (t *T) Twice() {
	t.mu.Lock()
	defer t.mu.Unlock() // want `already unlocked`
	if t.closed {
		t.mu.Unlock()
	}
}

func (t *T) Mode() {
	t.rw.RLock()
	t.rw.Unlock() // want `locked with RLock`
}

func (t *T) String() string {
	t.rw.RLock()
	defer t.rw.RUnlock()
	return fmt.Sprint(t.n)
}

func (t *T) Print() {
	t.rw.Lock()
	defer t.rw.Unlock()
	fmt.Println(t) // want `self-deadlock`
}

func (t *T) Nested() string {
	t.rw.RLock()
	defer t.rw.RUnlock()
	return t.String() // want `a writer that arrives in between`
}

func (t *T) Upgrade() {
	t.rw.RLocker().Lock()
	t.rw.Lock() // want `self-deadlock`
}

func with(l sync.Locker, f func()) {
	l.Lock()
	defer l.Unlock()
	f()
}

func (t *T) Callback() {
	with(&t.mu, func() { t.ThroughLock() }) // want `self-deadlock`
}

func (t *T) ThroughLock() {
	t.mu.Lock()
	t.n++
	t.mu.Unlock()
}

func (t *T) Init() {
	t.once.Do(func() { t.Init() }) // want `re-enters t.once`
}

func (t *T) Forever(c chan int) {
	t.mu.Lock() // want `held-forever`
	defer t.mu.Unlock()
	for {
		t.n += <-c
	}
}

func (t *T) Try() {
	if !t.mu.TryLock() {
		return
	}
	if t.closed {
		return // want `lock-leak`
	}
	t.mu.Unlock()
}

// Every Job passes through each phase, so the branch on it is taken sooner or later.
type Job struct {
	mu    sync.Mutex
	phase int
}

func (j *Job) Begin() { j.phase = 2 }

func (j *Job) Cancel() {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.wind() // want `self-deadlock`
}

func (j *Job) wind() {
	if j.phase == 2 {
		j.Halt()
	}
}

func (j *Job) Halt() {
	j.mu.Lock()
	defer j.mu.Unlock()
}
