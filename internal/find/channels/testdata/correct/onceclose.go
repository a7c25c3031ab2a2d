package p

import "sync"

// A Latch is opened by a function whose close the library calls.
type Latch struct {
	open chan int
	once sync.Once
}

func New() *Latch { return &Latch{open: make(chan int)} }

func (l *Latch) Wait() { <-l.open }

func Open(n int, l *Latch) { l.once.Do(func() { close(l.open) }) }
