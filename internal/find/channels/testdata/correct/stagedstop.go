package p

import (
	"context"
	"sync"
	"time"
)

// The sender is stopped and joined before its receiver is told to leave.
type Pipeline struct {
	mid               chan int
	stopSrc, stopSink context.CancelFunc
	src, sink         sync.WaitGroup
}

func New(each func(int)) *Pipeline {
	p := &Pipeline{mid: make(chan int)}
	var a, b context.Context
	a, p.stopSrc = context.WithCancel(context.Background())
	b, p.stopSink = context.WithCancel(context.Background())
	p.src.Go(func() {
		for n := 0; ; n++ {
			select {
			case <-time.After(time.Millisecond):
				p.mid <- n
			case <-a.Done():
				return
			}
		}
	})
	p.sink.Go(func() {
		for {
			select {
			case n := <-p.mid:
				each(n)
			case <-b.Done():
				return
			}
		}
	})
	return p
}
func halt(stop func(), wg *sync.WaitGroup) { stop(); wg.Wait() }
func (p *Pipeline) Close()                 { halt(p.stopSrc, &p.src); halt(p.stopSink, &p.sink) }
