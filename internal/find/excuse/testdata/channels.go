package p

import (
	"context"
	"sync/atomic"
)

var lines = make(chan string)

func init() {
	go func() {
		for line := range lines { // excused: serves-for-good
			println(line)
		}
	}()
}

func Log(line string) { lines <- line }

type Squares struct{ in, out chan int }

func NewSquares() *Squares {
	s := &Squares{make(chan int), make(chan int)}
	go func() {
		defer close(s.out)
		for n := range s.in {
			s.out <- n * n // excused: read-to-the-end
		}
	}()
	return s
}

func (s *Squares) Put(n int)           { s.in <- n }
func (s *Squares) Results() <-chan int { return s.out }
func (s *Squares) Close()              { close(s.in) }

type Lazy struct {
	work chan func() error
}

func NewLazy() *Lazy { return &Lazy{work: make(chan func() error)} }

func (l *Lazy) Do(job func() error) {
	go l.serve()
	l.work <- job // excused: starts-its-receiver
}

func (l *Lazy) serve() {
	for job := range l.work {
		if err := job(); err != nil {
			return
		}
	}
}

func Race(ctx context.Context, compute func() int) int {
	var settled atomic.Bool
	result := make(chan int)
	go func() {
		if n := compute(); settled.CompareAndSwap(false, true) {
			result <- n // excused: claims-its-receiver
		}
	}()
	for {
		select {
		case n := <-result:
			return n
		case <-ctx.Done():
			if settled.CompareAndSwap(false, true) {
				return 0
			}
		}
	}
}

type query struct {
	ctx    context.Context
	answer chan int
}

type Oracle struct{ queries chan query }

func NewOracle() *Oracle {
	o := &Oracle{make(chan query)}
	go func() {
		for q := range o.queries {
			if q.ctx.Err() != nil {
				continue
			}
			q.answer <- 1
		}
	}()
	return o
}

func (o *Oracle) Ask() int {
	q := query{context.Background(), make(chan int, 1)}
	o.queries <- q
	return <-q.answer // excused: searched-in-vain
}
