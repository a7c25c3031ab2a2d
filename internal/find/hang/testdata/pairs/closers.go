package pairs

import (
	"context"
	"io"
	"sync"
	"time"
)

// A Ledger queues under the lock that its writer needs.
type Ledger struct {
	mu      sync.Mutex
	queue   chan int
	written int
}

func NewLedger() *Ledger {
	l := &Ledger{queue: make(chan int, 16)}
	go func() {
		for range l.queue {
			l.mu.Lock()
			l.written++
			l.mu.Unlock()
		}
	}()
	return l
}

func (l *Ledger) Append(n int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.queue <- n // hangs; fixed: l.mu.Unlock(); l.queue <- n; l.mu.Lock()
}

// A Beacon's Stop stops the ticker, which does not end the range.
type Beacon struct {
	ticker *time.Ticker
	quit   chan struct{}
}

func NewBeacon(flash func()) *Beacon {
	b := &Beacon{time.NewTicker(time.Second), make(chan struct{})}
	go func() {
		for range b.ticker.C { // hangs; fixed: for { select { case <-b.ticker.C: case <-b.quit: return }
			flash()
		}
	}()
	return b
}

func (b *Beacon) Stop() { b.ticker.Stop() } // fixed: func (b *Beacon) Stop() { b.ticker.Stop(); close(b.quit) }

// A Stream's reader offers an item after the user has closed it.
type Stream struct {
	items chan int
	quit  chan struct{}
	wg    sync.WaitGroup
}

func OpenStream(read func() int) *Stream {
	s := &Stream{items: make(chan int), quit: make(chan struct{})}
	s.wg.Go(func() {
		for {
			select {
			case <-s.quit:
				return
			default:
				s.items <- read() // hangs; fixed: select { case s.items <- read(): case <-s.quit: }
			}
		}
	})
	return s
}

func (s *Stream) Next() (int, bool) {
	select {
	case n := <-s.items:
		return n, true
	case <-s.quit:
		return 0, false
	}
}

func (s *Stream) Close() {
	close(s.quit)
	s.wg.Wait()
}

// A Mux hands out an interface, and its Close does not wait for a start that failed.
type Service interface {
	Start() error
	Stop()
}

type mux struct {
	listen func() error
	quit   chan struct{}
	done   chan struct{}
}

func NewMux(listen func() error) Service {
	return &mux{listen, make(chan struct{}), make(chan struct{})}
}

func (m *mux) Start() error {
	go func() {
		if m.listen() != nil {
			return // fixed: close(m.done); return
		}
		<-m.quit
		close(m.done)
	}()
	return nil
}

func (m *mux) Stop() {
	close(m.quit)
	<-m.done // hangs
}

// A Conn's reader closes it, and Close waits for the reader.
type Conn struct {
	once sync.Once
	rw   io.ReadCloser
	wg   sync.WaitGroup
}

func NewConn(rw io.ReadCloser) *Conn {
	c := &Conn{rw: rw}
	c.wg.Add(1)
	go func() {
		defer c.wg.Done()
		for {
			if _, err := rw.Read(nil); err != nil {
				c.Close() // fixed: go c.Close()
				return
			}
		}
	}()
	return c
}

func (c *Conn) Close() {
	c.once.Do(func() {
		c.rw.Close()
		c.wg.Wait() // hangs
	})
}

// A Debouncer's timer reports to a loop that has gone.
type Debouncer struct {
	fired, quit chan struct{}
}

func NewDebouncer(act func()) *Debouncer {
	d := &Debouncer{make(chan struct{}), make(chan struct{})}
	go func() {
		for {
			select {
			case <-d.fired:
				act()
			case <-d.quit:
				return
			}
		}
	}()
	return d
}

func (d *Debouncer) Touch() {
	time.AfterFunc(time.Second, func() {
		d.fired <- struct{}{} // hangs; fixed: select { case d.fired <- struct{}{}: case <-d.quit: }
	})
}

func (d *Debouncer) Close() { close(d.quit) }

// A Batcher leaves the requests in its buffer unanswered when it stops.
type Batcher struct {
	requests chan chan error
	quit     chan struct{}
}

func NewBatcher() *Batcher { return &Batcher{make(chan chan error, 4), make(chan struct{})} }

func (b *Batcher) Run(ctx context.Context) {
	defer close(b.quit)
	for {
		select {
		case reply := <-b.requests:
			reply <- nil
		case <-ctx.Done():
			return
		}
	}
}

func (b *Batcher) Commit() error {
	reply := make(chan error, 1)
	select {
	case b.requests <- reply:
	case <-b.quit:
		return errShut
	}
	return <-reply // hangs; fixed: select { case err := <-reply: return err; case <-b.quit: return errShut }
}

// A Topic's subscriber cancels under the lock that a blocked publisher holds.
type Topic struct {
	mu   sync.RWMutex
	subs map[*Subscription]bool
}

type Subscription struct {
	topic *Topic
	c     chan string
}

func NewTopic() *Topic { return &Topic{subs: map[*Subscription]bool{}} }

func (t *Topic) Await(ctx context.Context) string {
	s := &Subscription{t, make(chan string)}
	t.mu.Lock()
	t.subs[s] = true
	t.mu.Unlock()
	defer s.cancel()
	select {
	case m := <-s.c:
		return m
	case <-ctx.Done():
		return ""
	}
}

func (s *Subscription) cancel() {
	s.topic.mu.Lock()
	defer s.topic.mu.Unlock()
	delete(s.topic.subs, s)
}

func (t *Topic) Publish(m string) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	for s := range t.subs {
		s.c <- m // hangs; fixed: select { case s.c <- m: default: }
	}
}

// A Press takes its settings in a struct and has a Shutdown with a deadline.
type Press struct {
	cfg  PressConfig
	jobs chan func()
	wg   sync.WaitGroup
}

type PressConfig struct {
	Workers int
	Log     func(string)
}

func NewPress(cfg PressConfig) (*Press, error) {
	if cfg.Workers <= 0 {
		return nil, errShut
	}
	p := &Press{cfg: cfg, jobs: make(chan func())}
	for range cfg.Workers {
		p.wg.Go(func() {
			for job := range p.jobs {
				job()
			}
		})
	}
	return p, nil
}

func (p *Press) Shutdown(ctx context.Context) error {
	close(p.jobs)
	done := make(chan struct{})
	go func() {
		p.wg.Wait()
		done <- struct{}{} // hangs; fixed: close(done)
	}()
	select {
	case <-done:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
