package p

import (
	"sync"
	"sync/atomic"
	"time"
)

// A wake-up that is missed is made up for by the next tick.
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
	go func() {
		for {
			select {
			case <-time.After(time.Second):
				t.c.Broadcast()
			case <-t.done:
				return
			}
		}
	}()
	return t
}
func (t *T) Close() { t.closed.Store(true); t.c.Broadcast(); <-t.done }
