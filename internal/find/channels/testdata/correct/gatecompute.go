package p

import (
	"sync"
	"sync/atomic"
)

// A closed gate lets the loop compute until it is stopped.
type T struct {
	open, quit chan struct{}
	a, b       sync.Once
	best       atomic.Uint64
}

func New() *T {
	t := &T{open: make(chan struct{}), quit: make(chan struct{})}
	go func() {
		for {
			select {
			case <-t.open:
				t.improve()
			case <-t.quit:
				return
			}
		}
	}()
	return t
}
func (t *T) improve() { t.best.Store(t.best.Load()*6364136223846793005 + 1) }
func (t *T) Open()    { t.a.Do(func() { close(t.open) }) }
func (t *T) Close()   { t.b.Do(func() { close(t.quit) }) }
