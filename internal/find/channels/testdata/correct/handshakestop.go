package p

import (
	"sync"
	"time"
)

// The closer hands the sender a token, which it takes only between sends, before it stops the receiver.
type T struct {
	mid        chan int
	halt, quit chan struct{}
	once       sync.Once
}

func New(each func(int)) *T {
	t := &T{mid: make(chan int), halt: make(chan struct{}), quit: make(chan struct{})}
	go func() {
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
func (t *T) Close() { t.once.Do(func() { t.halt <- struct{}{}; close(t.quit) }) }
