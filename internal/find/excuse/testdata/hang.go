package hang

import (
	"errors"
	"sync"
	"time"
)

func Park() {
	never := make(chan struct{})
	<-never // excused: parked
}

func Daemon(use func(int)) {
	work := make(chan int)
	go func() {
		for {
			use(<-work) // excused: waits-for-work
		}
	}()
	work <- 1
}

type Gate struct{ slots chan int }

func NewGate() *Gate { return &Gate{make(chan int, 1)} }

func (g *Gate) Enter(n int) {
	g.slots <- n // excused: further-call
}

func (g *Gate) Leave() int { return <-g.slots }

type Barrier struct {
	mu      sync.Mutex
	arrived int
	open    chan struct{}
}

func NewBarrier() *Barrier { return &Barrier{open: make(chan struct{})} }

func (b *Barrier) Arrive(name string) {
	b.mu.Lock()
	if b.arrived++; b.arrived == 10 {
		close(b.open)
	}
	b.mu.Unlock()
	<-b.open // excused: counts-down
}

type Feed struct{ in chan int }

func NewFeed(use func(int)) *Feed {
	f := &Feed{make(chan int)}
	go func() {
		for n := range f.in {
			use(n)
		}
	}()
	return f
}

func (f *Feed) Put(n int) {
	f.in <- n // excused: crashes-in-turn
}

func (f *Feed) Close() { close(f.in) }

type Job struct {
	acks chan int
	quit chan struct{}
}

func NewJob() *Job {
	j := &Job{make(chan int), make(chan struct{})}
	go func() {
		for {
			select {
			case j.acks <- 1:
			case <-j.quit:
				return
			}
		}
	}()
	return j
}

func (j *Job) Next() int {
	return <-j.acks // excused: beside-close
}

func (j *Job) Close() { close(j.quit) }

type Future struct{ result chan int }

func NewFuture() *Future {
	f := &Future{make(chan int, 1)}
	f.result <- 1
	return f
}

func (f *Future) Get() int {
	return <-f.result // excused: order-of-calls
}

type Link struct{ out chan int }

func NewLink() *Link { return &Link{} }

func (l *Link) Attach(out chan int) int {
	l.out = out
	return len(out)
}

func (l *Link) Send(n int) {
	l.out <- n // excused: unprepared
}

type Crew struct{ errs chan error }

func NewCrew() *Crew {
	c := &Crew{make(chan error, 16)}
	for range 2 {
		go func() {
			c.errs <- errors.ErrUnsupported // excused: buffer-may-fit
		}()
	}
	return c
}

func (c *Crew) Report(quit chan int) {
	select {
	case c.errs <- nil:
	default:
	}
}

func Retry(again func() bool) {
	t := time.NewTimer(time.Second)
	for range 2 {
		<-t.C // excused: guessed-timer
		if again() {
			t.Reset(time.Second)
		}
	}
}

func Ask(isOpen func() bool, post func(chan int)) int {
	reply := make(chan int)
	if isOpen() {
		post(reply)
	}
	return <-reply // excused: guessed-outside
}

type elastic struct{ size, want int }

func (e *elastic) serveOnce() {
	work := make(chan int)
	if e.size < e.want {
		go func() { <-work }()
		e.size++
	}
	work <- 1 // excused: guessed-count
}

func Finish(early, late func() bool) {
	done := make(chan int)
	if early() {
		close(done)
	}
	if late() {
		close(done) // excused: guessed-crash
	}
}
