package p

import (
	"sync"
)

// The worker empties the queue by its length before it leaves.
type T struct {
	mu     sync.Mutex
	closed bool
	jobs   chan func()
	quit   chan struct{}
	wg     sync.WaitGroup
}

func New() *T { t := &T{jobs: make(chan func(), 8), quit: make(chan struct{})}; go t.loop(); return t }
func (t *T) loop() {
	for {
		select {
		case j := <-t.jobs:
			j()
			t.wg.Done()
		case <-t.quit:
			for len(t.jobs) > 0 {
				<-t.jobs
				t.wg.Done()
			}
			return
		}
	}
}
func (t *T) Add(j func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.closed {
		t.wg.Add(1)
		t.jobs <- j
	}
}
func (t *T) Close() {
	t.mu.Lock()
	if !t.closed {
		t.closed = true
		close(t.quit)
	}
	t.mu.Unlock()
	t.wg.Wait()
}
