package p

import (
	"sync"
	"sync/atomic"
	"time"
)

// The closer wakes again and again until the waiter has left.
type T struct {
	mu     sync.Mutex
	c      *sync.Cond
	closed atomic.Bool
	done   chan struct{}
}

func New() *T {
	t := &T{done: make(chan struct{})}
	t.c = sync.NewCond(&t.mu)
	go func() {
		defer close(t.done)
		t.mu.Lock()
		defer t.mu.Unlock()
		for !t.closed.Load() {
			t.c.Wait()
		}
	}()
	return t
}
func (t *T) Close() {
	t.closed.Store(true)
	for {
		t.c.Broadcast()
		select {
		case <-t.done:
			return
		case <-time.After(time.Millisecond):
		}
	}
}
