package idioms

import (
	"context"
	"io"
	"sync"
	"sync/atomic"
	"time"
)

type Config struct {
	Workers, Depth, Batch int
	Every                 time.Duration
	Enabled               bool
}

// A Mill is configured by a struct, and may be switched off.
type Mill struct {
	cfg  Config
	in   chan int
	quit chan struct{}
	wg   sync.WaitGroup
}

func NewMill(cfg Config) *Mill {
	m := &Mill{cfg: cfg, in: make(chan int, cfg.Depth), quit: make(chan struct{})}
	if cfg.Workers > 0 {
		println("parallel")
	}
	for range cfg.Workers {
		m.wg.Go(m.work)
	}
	return m
}

func (m *Mill) work() {
	var batch []int
	var flush <-chan time.Time
	for {
		select {
		case n := <-m.in:
			if batch = append(batch, n); len(batch) >= m.cfg.Batch {
				batch, flush = nil, nil
			} else if flush == nil {
				flush = time.After(m.cfg.Every)
			}
		case <-flush:
			batch, flush = nil, nil
		case <-m.quit:
			return
		}
	}
}

func (m *Mill) Add(n int) error {
	select {
	case m.in <- n:
		return nil
	case <-m.quit:
		return errClosed
	}
}

func (m *Mill) Close() { close(m.quit); m.wg.Wait() }

// A Budget is a weighted semaphore.
type Budget struct {
	mu        sync.Mutex
	cond      *sync.Cond
	used, max int
}

func NewBudget(max int) *Budget {
	b := &Budget{max: max}
	b.cond = sync.NewCond(&b.mu)
	return b
}

func (b *Budget) With(n int, f func()) {
	b.mu.Lock()
	for b.used+n > b.max {
		b.cond.Wait()
	}
	b.used += n
	b.mu.Unlock()
	f()
	b.mu.Lock()
	b.used -= n
	b.mu.Unlock()
	b.cond.Broadcast()
}

// A Sequencer lets callers through in the order of their numbers.
type Sequencer struct {
	cond *sync.Cond
	next int
}

func NewSequencer() *Sequencer { return &Sequencer{cond: sync.NewCond(new(sync.Mutex))} }

func (s *Sequencer) InTurn(n int, f func()) {
	s.cond.L.Lock()
	defer s.cond.L.Unlock()
	for s.next != n {
		s.cond.Wait()
	}
	f()
	s.next++
	s.cond.Broadcast()
}

// A Countdown opens after five calls.
type Countdown struct {
	left atomic.Int32
	open chan struct{}
}

func NewCountdown() *Countdown {
	c := &Countdown{open: make(chan struct{})}
	c.left.Store(5)
	return c
}

func (c *Countdown) Arrive() {
	if c.left.Add(-1) == 0 {
		close(c.open)
	}
}

func (c *Countdown) Wait() { <-c.open }

// A Quartet waits for four.
type Quartet struct{ wg sync.WaitGroup }

func NewQuartet() *Quartet {
	q := new(Quartet)
	q.wg.Add(4)
	return q
}

func (q *Quartet) Join() { q.wg.Done(); q.wg.Wait() }

// A Tracker counts any number in, and one out at a time.
type Tracker struct{ wg sync.WaitGroup }

func (t *Tracker) Expect(n int) { t.wg.Add(n) }
func (t *Tracker) Arrived()     { t.wg.Done() }
func (t *Tracker) Wait()        { t.wg.Wait() }

// A Bundler answers when it has ten requests.
type Bundler struct {
	mu      sync.Mutex
	waiting []chan struct{}
}

func (b *Bundler) Submit() {
	c := make(chan struct{})
	b.mu.Lock()
	if b.waiting = append(b.waiting, c); len(b.waiting) == 10 {
		for _, w := range b.waiting {
			close(w)
		}
		b.waiting = nil
	}
	b.mu.Unlock()
	<-c
}

// A Daemon can be restarted.
type Daemon struct {
	mu         sync.Mutex
	stop, done chan struct{}
}

func (d *Daemon) Start() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.stop != nil {
		return
	}
	stop, done := make(chan struct{}), make(chan struct{})
	d.stop, d.done = stop, done
	go func() { <-stop; close(done) }()
}

func (d *Daemon) Stop() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.stop != nil {
		close(d.stop)
		<-d.done
		d.stop = nil
	}
}

func (d *Daemon) Restart() { d.Stop(); d.Start() }

// A Splitter's Close ends the input, and its reader ends the output.
type Splitter struct {
	in  chan []byte
	out chan []byte
}

func NewSplitter() *Splitter {
	s := &Splitter{make(chan []byte), make(chan []byte)}
	go func() {
		for b := range s.in {
			s.out <- b
		}
		close(s.out)
	}()
	return s
}

func (s *Splitter) Write(p []byte) (int, error) { s.in <- p; return len(p), nil }

func (s *Splitter) Read(p []byte) (int, error) {
	b, ok := <-s.out
	if !ok {
		return 0, io.EOF
	}
	return copy(p, b), nil
}

func (s *Splitter) Close() error { close(s.in); return nil }

// A Sheaf is finished by Wait, which ends its workers.
type Sheaf struct {
	jobs chan func()
	wg   sync.WaitGroup
}

func NewSheaf(n int) *Sheaf {
	s := &Sheaf{jobs: make(chan func())}
	for range n {
		s.wg.Go(func() {
			for j := range s.jobs {
				j()
			}
		})
	}
	return s
}

func (s *Sheaf) Do(j func()) { s.jobs <- j }
func (s *Sheaf) Wait()       { close(s.jobs); s.wg.Wait() }

// A Census is ended by a request, once.
type Census struct {
	add    chan int
	result chan int
}

func NewCensus() *Census {
	c := &Census{make(chan int), make(chan int)}
	go func() {
		sum := 0
		for {
			select {
			case n := <-c.add:
				sum += n
			case c.result <- sum:
				return
			}
		}
	}()
	return c
}

func (c *Census) Add(n int)  { c.add <- n }
func (c *Census) Total() int { return <-c.result }

// A Task's result is taken once.
type Task struct{ result chan error }

func Spawn(f func() error) *Task {
	t := &Task{make(chan error, 1)}
	go func() { t.result <- f() }()
	return t
}

func (t *Task) Wait() error { return <-t.result }

// A Prefetcher is cancelled and drained by Close.
type Prefetcher struct {
	cancel context.CancelFunc
	items  chan int
}

func Prefetch(ctx context.Context, next func(context.Context) (int, error)) *Prefetcher {
	ctx, cancel := context.WithCancel(ctx)
	p := &Prefetcher{cancel, make(chan int, 2)}
	go func() {
		defer close(p.items)
		for ctx.Err() == nil {
			n, err := next(ctx)
			if err != nil {
				return
			}
			p.items <- n
		}
	}()
	return p
}

func (p *Prefetcher) Next() (int, bool) { n, ok := <-p.items; return n, ok }

func (p *Prefetcher) Close() {
	p.cancel()
	for range p.items {
	}
}

func Spinner(draw func()) (stop func()) {
	quit, done := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(done)
		for {
			select {
			case <-quit:
				return
			case <-time.After(time.Second):
				draw()
			}
		}
	}()
	return sync.OnceFunc(func() { close(quit); <-done })
}

func Rendezvous() func() {
	c := make(chan struct{})
	go println()
	return func() {
		select {
		case c <- struct{}{}:
		case <-c:
		}
	}
}
