package idioms

import (
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"
)

var errClosed = errors.New("closed")

// A Promise is resolved once.
type Promise struct{ c chan int }

func NewPromise() *Promise { return &Promise{make(chan int, 1)} }

func (p *Promise) Resolve(n int) { p.c <- n }

func (p *Promise) Get() int {
	n := <-p.c
	p.c <- n
	return n
}

// A Receipt is finished once, and read through a getter.
type Receipt struct{ done chan error }

func NewReceipt() *Receipt { return &Receipt{make(chan error, 1)} }

func (r *Receipt) Done() <-chan error { return r.done }

func (r *Receipt) Finish(err error) { r.done <- err }

// A Barrier needs as many callers as it was made for.
type Barrier struct {
	cond            *sync.Cond
	size, in, round int
}

func NewBarrier(size int) *Barrier {
	return &Barrier{cond: sync.NewCond(new(sync.Mutex)), size: size + 3}
}

func (b *Barrier) Await() {
	b.cond.L.Lock()
	defer b.cond.L.Unlock()
	round := b.round
	if b.in++; b.in == b.size {
		b.in, b.round = 0, round+1
		b.cond.Broadcast()
	}
	for round == b.round {
		b.cond.Wait()
	}
}

// A Turnstile is a lock made of a channel.
type Turnstile struct{ c chan struct{} }

func NewTurnstile() *Turnstile { return &Turnstile{make(chan struct{}, 1)} }

func (t *Turnstile) Enter(ctx context.Context) (leave func(), err error) {
	select {
	case t.c <- struct{}{}:
		return func() { <-t.c }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (t *Turnstile) With(f func()) {
	t.c <- struct{}{}
	defer func() { <-t.c }()
	f()
}

// A Lender's Close waits for the leases.
type Lender struct {
	out    sync.WaitGroup
	mu     sync.Mutex
	closed bool
}

type Lease struct{ from *Lender }

func (l *Lender) Borrow() (*Lease, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return nil, errClosed
	}
	l.out.Add(1)
	return &Lease{l}, nil
}

func (l *Lease) Return() { l.from.out.Done() }

func (l *Lender) Close() {
	l.mu.Lock()
	l.closed = true
	l.mu.Unlock()
	l.out.Wait()
}

// A Pump must be drained, also after Close.
type Pump struct {
	out, quit chan int
	wg        sync.WaitGroup
}

func NewPump() *Pump {
	p := &Pump{out: make(chan int), quit: make(chan int)}
	p.wg.Go(func() {
		defer close(p.out)
		p.out <- 1
		<-p.quit
	})
	return p
}

func (p *Pump) Results() <-chan int { return p.out }

func (p *Pump) Close() {
	close(p.quit)
	p.wg.Wait()
}

// A Courier is driven by whoever calls Drive.
type Courier struct {
	parcels    chan int
	quit, done chan struct{}
}

func NewCourier() *Courier { return &Courier{make(chan int), make(chan struct{}), make(chan struct{})} }

func (c *Courier) Drive(deliver func(int)) {
	defer close(c.done)
	for {
		select {
		case p := <-c.parcels:
			deliver(p)
		case <-c.quit:
			return
		}
	}
}

func (c *Courier) Post(p int) bool {
	select {
	case c.parcels <- p:
		return true
	case <-c.quit:
		return false
	}
}

func (c *Courier) Stop() {
	close(c.quit)
	<-c.done
}

// A Reader's goroutine ends when its source is closed.
type Reader struct {
	src     io.ReadCloser
	closing atomic.Bool
	done    chan struct{}
}

func NewReader(src io.ReadCloser) *Reader {
	r := &Reader{src: src, done: make(chan struct{})}
	go func() {
		defer close(r.done)
		for {
			if _, err := src.Read(nil); err != nil && r.closing.Load() {
				return
			}
		}
	}()
	return r
}

func (r *Reader) Done() <-chan struct{} { return r.done }

func (r *Reader) Close() {
	r.closing.Store(true)
	r.src.Close()
	<-r.done
}

// An Agent lives as long as its context.
type Agent struct {
	asks chan chan int
	ctx  context.Context
}

func NewAgent(ctx context.Context) *Agent {
	a := &Agent{make(chan chan int), ctx}
	go func() {
		for {
			select {
			case reply := <-a.asks:
				reply <- 1
			case <-ctx.Done():
				return
			}
		}
	}()
	return a
}

func (a *Agent) Ask() int {
	reply := make(chan int)
	select {
	case a.asks <- reply:
		return <-reply
	case <-a.ctx.Done():
		return 0
	}
}

// A Crew is used by one goroutine: Go several times, then Wait once.
type Crew struct {
	results chan error
	n       int
}

func NewCrew() *Crew { return &Crew{results: make(chan error)} }

func (c *Crew) Go(f func() error) {
	c.n++
	go func() { c.results <- f() }()
}

func (c *Crew) Wait() (err error) {
	for ; c.n > 0; c.n-- {
		err = errors.Join(err, <-c.results)
	}
	return err
}

// A Coroutine is stepped by one goroutine.
type Coroutine struct{ resume, yield chan int }

func NewCoroutine() *Coroutine {
	c := &Coroutine{make(chan int), make(chan int)}
	go func() {
		for n := range c.resume {
			c.yield <- n + 1
		}
	}()
	return c
}

func (c *Coroutine) Step(n int) int {
	c.resume <- n
	return <-c.yield
}

func (c *Coroutine) Close() { close(c.resume) }

// A Valve holds callers back between Pause and Resume.
type Valve struct {
	mu   sync.Mutex
	open chan struct{}
}

func (v *Valve) Pause() {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.open == nil {
		v.open = make(chan struct{})
	}
}

func (v *Valve) Resume() {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.open != nil {
		close(v.open)
		v.open = nil
	}
}

func (v *Valve) Pass() {
	v.mu.Lock()
	open := v.open
	v.mu.Unlock()
	if open != nil {
		<-open
	}
}

// A Mailbag's takers queue up under one lock while they wait for a put that needs none.
type Mailbag struct {
	taking sync.Mutex
	items  chan int
}

func NewMailbag() *Mailbag { return &Mailbag{items: make(chan int, 4)} }

func (m *Mailbag) Put(n int) { m.items <- n }

func (m *Mailbag) TakeThree() int {
	m.taking.Lock()
	defer m.taking.Unlock()
	return <-m.items + <-m.items + <-m.items
}

// A Relay's Close takes the write lock only after it has released the senders.
type Relay struct {
	mu   sync.RWMutex
	out  chan int
	quit chan struct{}
	shut bool
}

func NewRelay() *Relay { return &Relay{out: make(chan int, 2), quit: make(chan struct{})} }

func (r *Relay) Send(n int) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	if !r.shut {
		select {
		case r.out <- n:
		case <-r.quit:
		}
	}
}

func (r *Relay) Recv() int { return <-r.out }

func (r *Relay) Close() {
	close(r.quit)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.shut = true
	close(r.out)
}
