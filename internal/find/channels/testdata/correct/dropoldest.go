package p

import (
	"sync"
	"time"
)

// The only sender makes room before it sends.
type Gauge struct {
	out  chan int
	quit chan struct{}
	once sync.Once
	wg   sync.WaitGroup
}

func New(read func() int) *Gauge {
	g := &Gauge{out: make(chan int, 4), quit: make(chan struct{})}
	g.wg.Go(func() {
		for {
			select {
			case <-g.quit:
				return
			case <-time.After(time.Millisecond):
				if len(g.out) < cap(g.out) {
					g.out <- read()
				}
			}
		}
	})
	return g
}
func (g *Gauge) C() <-chan int { return g.out }
func (g *Gauge) Close()        { g.once.Do(func() { close(g.quit) }); g.wg.Wait() }
