// Package shutdown waits for goroutines and users that cannot come.
package shutdown

import (
	"context"
	"sync"
	"sync/atomic"
)

type Poller struct {
	stopped atomic.Bool
	quit    chan struct{}
	wg      sync.WaitGroup
}

func NewPoller(poll func() error) *Poller {
	p := &Poller{quit: make(chan struct{})}
	p.wg.Add(4)
	go p.failing(poll)
	go p.obeying()
	go p.leaving(poll)
	go p.handing(poll)
	return p
}

func (p *Poller) Close() {
	if p.stopped.CompareAndSwap(false, true) {
		close(p.quit)
		p.wg.Wait()
	}
}

func (p *Poller) failing(poll func() error) {
	defer p.wg.Done()
	for poll() == nil {
	}
	p.Close() // want `calls \(\*Poller\).Close, which waits for p.wg at shutdown.go:29, but it is this goroutine`
}

func (p *Poller) obeying() {
	defer p.wg.Done()
	defer p.Close()
	<-p.quit
}

func (p *Poller) leaving(poll func() error) {
	defer p.Close()
	defer p.wg.Done()
	poll()
}

func (p *Poller) handing(poll func() error) {
	defer p.wg.Done()
	poll()
	go p.Close()
}

// A Game tells its listeners on the goroutine of a queue.
type Game struct {
	mu    sync.Mutex
	score int
	calls *queue
	idle  *queue
}

type queue struct {
	items   chan struct{}
	next    func()
	drained chan struct{}
}

func NewGame() *Game {
	g := &Game{calls: &queue{drained: make(chan struct{})}}
	g.calls.next = func() { g.Score() }
	go g.calls.serve()
	return g
}

func (q *queue) serve() {
	defer close(q.drained)
	for range q.items {
		q.next()
	}
}

func (q *queue) finish() { close(q.items); <-q.drained }

func (g *Game) Score() int { g.mu.Lock(); defer g.mu.Unlock(); return g.score }

func (g *Game) Close() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.calls.finish() // want `waits for queue.drained while it holds Game.mu`
}

// A Feed sends under its lock to readers that need the lock to leave.
type Feed struct {
	mu      sync.RWMutex
	closed  chan struct{}
	readers map[*reader]bool
}

type reader struct {
	news, alerts chan int
	leaving      chan struct{}
}

func (f *Feed) Close() { close(f.closed) }

func (f *Feed) Publish(n int) {
	f.mu.RLock()
	defer f.mu.RUnlock()
	for r := range f.readers {
		select {
		case r.alerts <- n:
		case <-r.leaving:
		}
		select { // want `waits for reader.news while it holds Feed.mu`
		case r.news <- n:
		case <-f.closed:
		}
	}
}

func (f *Feed) set(r *reader, on bool) { f.mu.Lock(); f.readers[r] = on; f.mu.Unlock() }

func (f *Feed) Follow(ctx context.Context) {
	r := &reader{make(chan int), make(chan int), make(chan struct{})}
	f.set(r, true)
	defer f.set(r, false)
	defer close(r.leaving)
	for {
		select {
		case <-r.news:
		case <-r.alerts:
		case <-ctx.Done():
			return
		}
	}
}

// A Listener's Close needs the lock under which Dial waits for the user to call Accept.
type Listener struct {
	mu    sync.Mutex
	conns chan chan struct{}
}

func Listen() *Listener { return &Listener{conns: make(chan chan struct{}, 64)} }

func (l *Listener) Accept() {
	if accepted, ok := <-l.conns; ok {
		close(accepted)
	}
}

func (l *Listener) Dial() {
	l.mu.Lock()
	defer l.mu.Unlock()
	accepted := make(chan struct{})
	l.conns <- accepted
	<-accepted // want `Close at shutdown.go:\d+ waits for Listener.mu before it closes Listener.conns`
}

func (l *Listener) Close() { l.mu.Lock(); close(l.conns); l.mu.Unlock() }

// A Spool is drained by its own goroutine.
type Spool struct {
	mu   sync.RWMutex
	jobs chan func()
}

func NewSpool() *Spool {
	s := &Spool{jobs: make(chan func())}
	go func() {
		for job := range s.jobs {
			job()
		}
	}()
	return s
}

func (s *Spool) Add(job func()) { s.mu.RLock(); s.jobs <- job; s.mu.RUnlock() }
func (s *Spool) Close()         { s.mu.Lock(); close(s.jobs); s.mu.Unlock() }
