package p

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// The channel is closed by whoever takes the count of senders to zero.
type T struct {
	users atomic.Int64
	quit  chan struct{}
	out   chan int
	once  sync.Once
}

func New() *T              { t := &T{quit: make(chan struct{}), out: make(chan int)}; return t }
func (t *T) C() <-chan int { return t.out }
func (t *T) Post(n int) {
	t.users.Add(1)
	defer t.users.Add(-1)
	select {
	case <-t.quit:
		return
	default:
	}
	select {
	case t.out <- n:
	case <-t.quit:
	}
}
func (t *T) Close() {
	t.once.Do(func() {
		close(t.quit)
		for t.users.Load() > 0 {
			runtime.Gosched()
		}
		close(t.out)
	})
}
