package p

import (
	"sync"
	"time"
)

// The receiver leaves on a signal that comes only when the last user has gone.
type T struct {
	mu     sync.Mutex
	users  int
	closed bool
	in     chan int
	quit   chan struct{}
}

func New(each func(int)) *T {
	t := &T{users: 1, in: make(chan int), quit: make(chan struct{})}
	go func() {
		for {
			select {
			case n := <-t.in:
				each(n)
			case <-time.After(time.Second):
				each(0)
			case <-t.quit:
				return
			}
		}
	}()
	return t
}
func (t *T) leave() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.users--; t.users == 0 {
		close(t.quit)
	}
}
func (t *T) Post(n int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return
	}
	t.users++
	go func() { t.in <- n; t.leave() }()
}
func (t *T) Close() {
	t.mu.Lock()
	was := t.closed
	t.closed = true
	t.mu.Unlock()
	if !was {
		t.leave()
	}
}
