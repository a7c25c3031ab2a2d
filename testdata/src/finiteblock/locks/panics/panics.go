// Package panics recovers with a lock held.
package panics

import (
	"context"
	"sync"
)

type T struct {
	mu     sync.Mutex
	n      int
	cancel context.CancelFunc
}

func ignore() { _ = recover() }

func (t *T) Handle(handler func()) {
	defer ignore()
	t.mu.Lock()
	handler() // want `recovers from a panic here with t.mu still locked`
	t.mu.Unlock()
}

func (t *T) Deferred(handler func()) {
	defer ignore()
	t.mu.Lock()
	defer t.mu.Unlock()
	handler()
}

func (t *T) Repairs(handler func()) {
	defer func() {
		if recover() != nil {
			t.mu.Unlock()
		}
	}()
	t.mu.Lock()
	handler()
	t.mu.Unlock()
}

func (t *T) Crashes(handler func()) {
	defer func() {
		if p := recover(); p != nil {
			panic(p)
		}
	}()
	t.mu.Lock()
	handler()
	t.mu.Unlock()
}

func (t *T) Cancel() {
	defer ignore()
	t.mu.Lock()
	t.cancel()
	t.mu.Unlock()
}

func (t *T) take() {
	t.mu.Lock()
	if t.n == 0 {
		panic("empty")
	}
	t.n--
	t.mu.Unlock()
}

func (t *T) Take() { t.take() }

func (t *T) TryTake() {
	defer ignore()
	t.take() // want `recovers from a panic`
}
