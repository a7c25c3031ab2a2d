package p

import (
	"sync"
	"time"
)

// The worker sends only on a credit that the reader's call gives, and the buffer has room for it.
type T struct {
	want, quit chan struct{}
	out        chan int
	once       sync.Once
	mu         sync.Mutex
}

func New() *T {
	t := &T{want: make(chan struct{}), quit: make(chan struct{}), out: make(chan int)}
	go func() {
		for n := 0; ; {
			select {
			case <-t.want:
				t.out <- n
			case <-time.After(time.Second):
				n++
			case <-t.quit:
				return
			}
		}
	}()
	return t
}
func (t *T) Next() int {
	select {
	case t.want <- struct{}{}:
		return <-t.out
	case <-t.quit:
		return -1
	}
}
func (t *T) Close() { t.once.Do(func() { close(t.quit) }) }
