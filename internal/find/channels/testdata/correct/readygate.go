package p

import (
	"sync"
)

// A closed channel that means "open for business" is passed in every round, before the real wait.
type Worker struct {
	ready, quit chan struct{}
	src         Source
	a, b        sync.Once
}
type Source interface{ Step() }

func New(src Source) *Worker {
	w := &Worker{ready: make(chan struct{}), quit: make(chan struct{}), src: src}
	go func() {
		for {
			select {
			case <-w.ready:
				w.src.Step()
			case <-w.quit:
				return
			}
		}
	}()
	return w
}
func (w *Worker) Enable() { w.a.Do(func() { close(w.ready) }) }
func (w *Worker) Close()  { w.b.Do(func() { close(w.quit) }) }
