package idioms

import "sync"

// A Counter's Stop expects calls beside it, and Get does not.
type Counter struct {
	gets       chan chan int
	stop, done chan struct{}
}

func NewCounter() *Counter {
	c := &Counter{make(chan chan int), make(chan struct{}), make(chan struct{})}
	go func() {
		defer close(c.done)
		for {
			select {
			case reply := <-c.gets:
				reply <- 1
			case <-c.stop:
				return
			}
		}
	}()
	return c
}

func (c *Counter) Get() int {
	reply := make(chan int)
	c.gets <- reply // hangs
	return <-reply
}

func (c *Counter) Stop() {
	select {
	case c.stop <- struct{}{}:
	case <-c.done:
	}
}

// A Pool must not be used after Stop.
type Pool struct {
	jobs chan func()
	quit chan struct{}
	wg   sync.WaitGroup
}

func NewPool() *Pool { return &Pool{jobs: make(chan func()), quit: make(chan struct{})} }

func (p *Pool) Start(n int) {
	for range n {
		p.wg.Go(func() {
			for {
				select {
				case job := <-p.jobs:
					job()
				case <-p.quit:
					return
				}
			}
		})
	}
}

func (p *Pool) Submit(job func()) { p.jobs <- job }

func (p *Pool) Stop() {
	close(p.quit)
	p.wg.Wait()
}

// A Gate wakes only one of its waiters.
type Gate struct {
	cond *sync.Cond
	open bool
}

func NewGate() *Gate { return &Gate{cond: sync.NewCond(new(sync.Mutex))} }

func (g *Gate) Pass() {
	g.cond.L.Lock()
	defer g.cond.L.Unlock()
	for !g.open {
		g.cond.Wait() // hangs
	}
}

func (g *Gate) Close() {
	g.cond.L.Lock()
	defer g.cond.L.Unlock()
	g.open = true
	g.cond.Signal()
}

type Limiter struct{ slots chan struct{} }

func NewLimiter(n int) *Limiter { return &Limiter{make(chan struct{}, n)} }

func (l *Limiter) Acquire() { l.slots <- struct{}{} }

func (l *Limiter) Release() { <-l.slots }

type Hub struct {
	mu   sync.Mutex
	subs []chan string
}

func (h *Hub) Subscribe() <-chan string {
	h.mu.Lock()
	defer h.mu.Unlock()
	c := make(chan string)
	h.subs = append(h.subs, c)
	return c
}

func (h *Hub) Publish(s string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, c := range h.subs {
		c <- s
	}
}

// A Rack waits for an item with the lock that returning one needs.
type Rack struct {
	sync.Mutex
	items chan int
}

func NewRack() *Rack {
	r := &Rack{items: make(chan int, 1)}
	r.items <- 1
	return r
}

func (r *Rack) With(use func(int)) {
	r.Lock()
	item := <-r.items // hangs
	r.Unlock()
	use(item)
	r.Lock()
	r.items <- item
	r.Unlock()
}

// A Future is completed by other code of the package.
type Future struct{ done chan struct{} }

func NewFuture() *Future { return &Future{make(chan struct{})} }

func (f *Future) Wait() { <-f.done }

func Complete(f *Future) { close(f.done) }

// A Packer's worker is ended by Finish, not by Close.
type Packer struct {
	blocks chan int
	mu     sync.Mutex
}

func NewPacker() *Packer {
	p := &Packer{blocks: make(chan int)}
	go func() {
		for range p.blocks {
		}
	}()
	return p
}

func (p *Packer) Finish() { close(p.blocks) }

func (p *Packer) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
}

// A Tally's Await is for counts that will be reached.
type Tally struct {
	cond *sync.Cond
	n    int
	shut bool
}

func NewTally() *Tally { return &Tally{cond: sync.NewCond(new(sync.Mutex))} }

func (t *Tally) Await(n int) {
	t.cond.L.Lock()
	defer t.cond.L.Unlock()
	for t.n < n {
		t.cond.Wait()
	}
}

func (t *Tally) Add() {
	t.cond.L.Lock()
	defer t.cond.L.Unlock()
	if !t.shut {
		t.n++
		t.cond.Broadcast()
	}
}

func (t *Tally) Stop() {
	t.cond.L.Lock()
	defer t.cond.L.Unlock()
	t.shut = true
}
