package p

import (
	"sync"
	"sync/atomic"
	"time"
)

// The closer polls a flag until the sender has left.
type T struct {
	mid        chan int
	halt, quit chan struct{}
	once       sync.Once
	left       atomic.Bool
}

func New(each func(int)) *T {
	t := &T{mid: make(chan int), halt: make(chan struct{}), quit: make(chan struct{})}
	go func() {
		defer t.left.Store(true)
		for {
			select {
			case <-time.After(time.Second):
				t.mid <- 1
			case <-t.halt:
				return
			}
		}
	}()
	go func() {
		for {
			select {
			case n := <-t.mid:
				each(n)
			case <-t.quit:
				return
			}
		}
	}()
	return t
}
func (t *T) Close() {
	t.once.Do(func() {
		close(t.halt)
		for !t.left.Load() {
			time.Sleep(time.Millisecond)
		}
		close(t.quit)
	})
}
