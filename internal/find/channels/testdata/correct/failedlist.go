package p

import (
	"sync"
)

// A failed task is listed, and Wait takes back the counts of those.
type T struct {
	mu     sync.Mutex
	wg     sync.WaitGroup
	failed chan error
}

func New() *T {
	t := &T{failed: make(chan error)}
	go func() {
		for range t.failed {
			t.wg.Done()
		}
	}()
	return t
}
func (t *T) Go(f func() error) {
	t.wg.Add(1)
	go func() {
		if err := f(); err != nil {
			t.failed <- err
			return
		}
		t.wg.Done()
	}()
}
func (t *T) Wait() { t.wg.Wait() }
