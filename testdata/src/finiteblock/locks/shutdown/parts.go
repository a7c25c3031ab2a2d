package shutdown

import (
	"context"
	"sync"
	"time"
)

// A Nursery waits under its lock for children that sign out first.
type Nursery struct {
	mu   sync.Mutex
	kids map[int]*kid
}
type kid struct {
	quit, done chan struct{}
	onExit     func()
}

func (a *Nursery) Add(id int) {
	k := &kid{quit: make(chan struct{}), done: make(chan struct{})}
	k.onExit = func() { a.mu.Lock(); delete(a.kids, id); a.mu.Unlock() }
	a.mu.Lock()
	a.kids[id] = k
	a.mu.Unlock()
	go k.run()
}
func (k *kid) run()  { defer close(k.done); <-k.quit; k.onExit() }
func (k *kid) stop() { close(k.quit); <-k.done }
func (a *Nursery) Close() {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, k := range a.kids {
		k.stop() // want `wait-cycle`
	}
}

// A Clock's loop calls Close only after Close.
type Clock struct {
	mu     sync.Mutex
	closed bool
	quit   chan struct{}
	wg     sync.WaitGroup
}

func NewClock() *Clock {
	c := &Clock{quit: make(chan struct{})}
	c.wg.Add(1)
	go func() { defer c.wg.Done(); c.loop() }()
	return c
}
func (c *Clock) loop() {
	for {
		select {
		case <-c.quit:
			c.Close()
			return
		case <-time.After(time.Second):
		}
	}
}
func (c *Clock) Close() {
	c.mu.Lock()
	if c.closed {
		c.mu.Unlock()
		return
	}
	c.closed = true
	c.mu.Unlock()
	close(c.quit)
	c.wg.Wait()
}

// A Server's goroutines take its lock only before it knows of them.
type Server struct {
	mu    sync.Mutex
	conns map[*session]bool
}
type session struct{ quit, done chan struct{} }

func (f *Server) Accept() { go f.serve(&session{make(chan struct{}), make(chan struct{})}) }
func (f *Server) serve(c *session) {
	defer close(c.done)
	f.mu.Lock()
	f.conns[c] = true
	f.mu.Unlock()
	<-c.quit
}
func (f *Server) Close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	for c := range f.conns {
		close(c.quit)
		<-c.done
	}
}

// A Client answers under its lock, which a caller needs to give up.
type Client struct {
	mu      sync.Mutex
	pending map[int]chan int
}

func NewClient() *Client { return &Client{pending: map[int]chan int{}} }

func (g *Client) Call(ctx context.Context, id int) (int, error) {
	ch := make(chan int)
	g.mu.Lock()
	g.pending[id] = ch
	g.mu.Unlock()
	select {
	case v := <-ch:
		return v, nil
	case <-ctx.Done():
		g.mu.Lock()
		delete(g.pending, id)
		g.mu.Unlock()
		return 0, ctx.Err()
	}
}
func (g *Client) Deliver(id, v int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if ch, ok := g.pending[id]; ok {
		ch <- v // want `wait-cycle`
	}
}

// A Meter's loop is given its channels.
type Meter struct {
	mu   sync.Mutex
	stop chan struct{}
	done chan struct{}
	n    int
}

func (j *Meter) Start() {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.stop, j.done = make(chan struct{}), make(chan struct{})
	go j.loop(j.stop, j.done)
}
func (j *Meter) loop(stop, done chan struct{}) {
	defer close(done)
	for {
		select {
		case <-stop:
			return
		case <-time.After(1):
			j.mu.Lock()
			j.n++
			j.mu.Unlock()
		}
	}
}
func (j *Meter) Stop() {
	j.mu.Lock()
	defer j.mu.Unlock()
	close(j.stop)
	<-j.done // want `wait-cycle`
}
