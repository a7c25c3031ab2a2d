package p

import (
	"sync"
)

// The send is a case beside the quit signal; the sender is the loop, and Close closes only after a join through an acknowledged call.
type Feed struct {
	quit    chan struct{}
	out     chan int
	running sync.Mutex
	once    sync.Once
}

func New() *Feed {
	f := &Feed{quit: make(chan struct{}), out: make(chan int)}
	f.running.Lock()
	go func() {
		defer f.running.Unlock()
		f.produce()
	}()
	return f
}
func (f *Feed) produce() {
	for n := 0; ; n++ {
		select {
		case f.out <- n:
		case <-f.quit:
			return
		}
	}
}
func (f *Feed) C() <-chan int { return f.out }
func (f *Feed) Close() {
	f.once.Do(func() {
		close(f.quit)
		f.running.Lock()
		close(f.out)
		f.running.Unlock()
	})
}
