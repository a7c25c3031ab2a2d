package p

import (
	"sync"
	"time"
)

// The notice is repeated by a ticker, so one that is lost only delays.
type T struct {
	mu         sync.Mutex
	n          int
	poke, quit chan struct{}
	once       sync.Once
}

func New() *T {
	t := &T{poke: make(chan struct{}), quit: make(chan struct{})}
	go func() {
		for {
			select {
			case <-time.After(time.Second):
				t.notify()
			case <-t.quit:
				return
			}
		}
	}()
	return t
}
func (t *T) notify() {
	select {
	case t.poke <- struct{}{}:
	default:
	}
}
func (t *T) Put()        { t.mu.Lock(); t.n++; t.mu.Unlock(); t.notify() }
func (t *T) ready() bool { t.mu.Lock(); defer t.mu.Unlock(); return t.n > 0 }
func (t *T) Await() {
	for !t.ready() {
		select {
		case <-t.poke:
		case <-t.quit:
			return
		}
	}
}
func (t *T) Close() { t.once.Do(func() { close(t.quit) }) }
