package pairs

import (
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"time"
)

var errShut = errors.New("shut")

// A Router keeps its pending calls in a sync.Map, and answers one that has given up.
type Router struct {
	pending sync.Map
	next    atomic.Int64
	wire    chan int64
	quit    chan struct{}
}

func NewRouter() *Router {
	r := &Router{wire: make(chan int64), quit: make(chan struct{})}
	go func() {
		for {
			select {
			case id := <-r.wire:
				if c, ok := r.pending.LoadAndDelete(id); ok {
					c.(chan string) <- "pong" // hangs
				}
			case <-r.quit:
				return
			}
		}
	}()
	return r
}

func (r *Router) Call(ctx context.Context) (string, error) {
	id, c := r.next.Add(1), make(chan string) // fixed: id, c := r.next.Add(1), make(chan string, 1)
	r.pending.Store(id, c)
	select {
	case r.wire <- id:
	case <-r.quit:
		return "", errShut
	}
	select {
	case s := <-c:
		return s, nil
	case <-ctx.Done():
		return "", ctx.Err()
	}
}

func (r *Router) Close() { close(r.quit) }

// A Flight forgets to release the followers when the leader fails.
type Flight[K comparable, V any] struct {
	mu    sync.Mutex
	calls map[K]*flight[V]
}

type flight[V any] struct {
	done chan struct{}
	val  V
}

func (g *Flight[K, V]) Do(key K, load func() (V, error)) (V, error) {
	g.mu.Lock()
	if c, ok := g.calls[key]; ok {
		g.mu.Unlock()
		<-c.done // hangs
		return c.val, nil
	}
	if g.calls == nil {
		g.calls = map[K]*flight[V]{}
	}
	c := &flight[V]{done: make(chan struct{})}
	g.calls[key] = c
	g.mu.Unlock()
	v, err := load()
	g.mu.Lock()
	delete(g.calls, key)
	g.mu.Unlock()
	if err != nil {
		return v, err // fixed: close(c.done); return v, err
	}
	c.val = v
	close(c.done)
	return v, nil
}

// A Tailer's loop can end by itself, and then nothing takes the request to stop.
type Tailer struct {
	stop chan struct{}
	src  io.Reader
}

func Tail(src io.Reader) *Tailer {
	t := &Tailer{stop: make(chan struct{}), src: src}
	go t.loop()
	return t
}

func (t *Tailer) loop() {
	buf := make([]byte, 512)
	for {
		select {
		case <-t.stop:
			return
		default:
		}
		if _, err := t.src.Read(buf); err != nil {
			return
		}
	}
}

func (t *Tailer) Close() error {
	t.stop <- struct{}{} // hangs; fixed: close(t.stop)
	return nil
}

// A Spool's Flush is not woken when the worker drops a failed item.
type Spool struct {
	mu      sync.Mutex
	idle    sync.Cond
	pending int
}

func NewSpool() *Spool {
	s := new(Spool)
	s.idle.L = &s.mu
	return s
}

func (s *Spool) Submit(job func() error) {
	s.mu.Lock()
	s.pending++
	s.mu.Unlock()
	go func() {
		err := job()
		s.mu.Lock()
		defer s.mu.Unlock()
		s.pending--
		if err != nil { // fixed: if err != nil && s.pending > 0 {
			return
		}
		s.idle.Broadcast()
	}()
}

func (s *Spool) Flush() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.pending > 0 {
		s.idle.Wait() // hangs
	}
}

// A Desk counts a request in before it turns it away.
type Desk struct {
	busy sync.WaitGroup
}

func (d *Desk) Handle(name string, serve func(string)) error {
	d.busy.Add(1)
	if name == "" {
		return errShut // fixed: d.busy.Done(); return errShut
	}
	defer d.busy.Done()
	serve(name)
	return nil
}

func (d *Desk) Shutdown() {
	d.busy.Wait() // hangs
}

// A Throttle loses a slot on an error.
type Throttle struct{ slots chan struct{} }

func NewThrottle(n int) *Throttle { return &Throttle{make(chan struct{}, n)} }

func (t *Throttle) Do(f func() error) error {
	t.slots <- struct{}{} // hangs
	if err := f(); err != nil {
		return err // fixed: <-t.slots; return err
	}
	<-t.slots
	return nil
}

// A Sampler is configured by options, and waits for its goroutine under the lock.
type Sampler struct {
	mu     sync.Mutex
	every  time.Duration
	n      int
	cancel context.CancelFunc
	done   chan struct{}
}

type Setting func(*Sampler)

func NewSampler(settings ...Setting) *Sampler {
	s := &Sampler{every: time.Second}
	for _, set := range settings {
		set(s)
	}
	return s
}

func (s *Sampler) Begin(ctx context.Context) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.cancel != nil {
		return
	}
	ctx, s.cancel = context.WithCancel(ctx)
	done := make(chan struct{})
	s.done = done
	go func() {
		defer close(done)
		for {
			select {
			case <-time.After(s.every):
				s.mu.Lock()
				s.n++
				s.mu.Unlock()
			case <-ctx.Done():
				return
			}
		}
	}()
}

func (s *Sampler) End() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.cancel != nil {
		s.cancel()
		<-s.done // hangs; fixed: done := s.done; s.mu.Unlock(); <-done; s.mu.Lock()
		s.cancel = nil
	}
}

// A Buffer's Close wakes the takers and not the putters.
type Buffer[T any] struct {
	mu                sync.Mutex
	notFull, notEmpty *sync.Cond
	items             []T
	limit             int
	closed            bool
}

func NewBuffer[T any](limit int) *Buffer[T] {
	b := &Buffer[T]{limit: limit}
	b.notFull, b.notEmpty = sync.NewCond(&b.mu), sync.NewCond(&b.mu)
	return b
}

func (b *Buffer[T]) Put(v T) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	for len(b.items) >= b.limit && !b.closed {
		b.notFull.Wait() // hangs
	}
	if b.closed {
		return false
	}
	b.items = append(b.items, v)
	b.notEmpty.Signal()
	return true
}

func (b *Buffer[T]) Take() (v T, ok bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for len(b.items) == 0 && !b.closed {
		b.notEmpty.Wait()
	}
	if b.closed {
		return v, false
	}
	v, b.items = b.items[0], b.items[1:]
	b.notFull.Signal()
	return v, true
}

func (b *Buffer[T]) Close() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.closed = true
	b.notEmpty.Broadcast() // fixed: b.notEmpty.Broadcast(); b.notFull.Broadcast()
}

// A Latch waits without looking whether it has been opened.
type Latch struct {
	mu   sync.Mutex
	cond *sync.Cond
	open bool
}

func Prepare(work func()) {
	l := &Latch{}
	l.cond = sync.NewCond(&l.mu)
	go func() {
		work()
		l.cond.Signal() // fixed: l.mu.Lock(); l.open = true; l.mu.Unlock(); l.cond.Signal()
	}()
	l.mu.Lock()
	l.cond.Wait() // hangs; fixed: for !l.open { l.cond.Wait() }
	l.mu.Unlock()
}

// A Feed never makes its done channel.
type Feed struct {
	items chan string
	done  chan struct{}
}

func NewFeed(sink func(string)) *Feed {
	f := &Feed{items: make(chan string, 8)} // fixed: f := &Feed{make(chan string, 8), make(chan struct{})}
	go func() {
		for s := range f.items {
			sink(s)
		}
		f.done <- struct{}{} // hangs
	}()
	return f
}

func (f *Feed) Add(s string) { f.items <- s }

func (f *Feed) Close() {
	close(f.items)
	<-f.done
}
