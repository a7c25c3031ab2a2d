package p

import (
	"sync"
	"time"
)

// The sender holds a lock for its whole life, which the closer takes before it stops the receiver.
type T struct {
	mid        chan int
	halt, quit chan struct{}
	once       sync.Once
	alive      sync.Mutex
}

func New(each func(int)) *T {
	t := &T{mid: make(chan int), halt: make(chan struct{}), quit: make(chan struct{})}
	t.alive.Lock()
	go func() {
		defer t.alive.Unlock()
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
	t.once.Do(func() { close(t.halt); t.alive.Lock(); close(t.quit); t.alive.Unlock() })
}
