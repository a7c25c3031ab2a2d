package pairs

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"
)

var errGone = errors.New("gone")

// A Watcher tells through a getter when it is done, and forgets to on one path.
type Watcher struct {
	quit, done chan struct{}
}

func Watch(poll func() error) *Watcher {
	w := &Watcher{make(chan struct{}), make(chan struct{})}
	go func() {
		for {
			select {
			case <-w.quit:
				close(w.done)
				return
			case <-time.After(time.Second):
				if poll() != nil {
					return // fixed: close(w.done); return
				}
			}
		}
	}()
	return w
}

func (w *Watcher) Done() <-chan struct{} { return w.done }

func (w *Watcher) Stop() {
	close(w.quit)
	<-w.done // hangs
}

// A Source hands out its events, and offers one after Stop.
type Source struct {
	events chan int
	quit   chan struct{}
	wg     sync.WaitGroup
}

func NewSource(next func() int) *Source {
	s := &Source{events: make(chan int), quit: make(chan struct{})}
	s.wg.Go(func() {
		for {
			select {
			case <-s.quit:
				return
			case <-time.After(time.Second):
				s.events <- next() // hangs; fixed: select { case s.events <- next(): case <-s.quit: }
			}
		}
	})
	return s
}

func (s *Source) Events() <-chan int { return s.events }

func (s *Source) Stop() {
	close(s.quit)
	s.wg.Wait()
}

// A Roster's member leaves by a request that the loop cannot take while it delivers.
type Roster struct {
	join, leave chan chan string
	say         chan string
}

func NewRoster() *Roster {
	r := &Roster{make(chan chan string), make(chan chan string), make(chan string)}
	go func() {
		members := map[chan string]bool{}
		for {
			select {
			case m := <-r.join:
				members[m] = true
			case m := <-r.leave:
				delete(members, m)
			case s := <-r.say:
				for m := range members {
					m <- s // hangs; fixed: select { case m <- s: default: }
				}
			}
		}
	}()
	return r
}

func (r *Roster) Say(s string) { r.say <- s }

func (r *Roster) Hear(ctx context.Context) string {
	m := make(chan string)
	r.join <- m
	defer func() { r.leave <- m }()
	select {
	case s := <-m:
		return s
	case <-ctx.Done():
		return ""
	}
}

// A Stock's waiter gives up without taking itself off the list.
type Stock struct {
	mu      sync.Mutex
	waiters []chan int
}

func (s *Stock) Get(ctx context.Context) (int, error) {
	c := make(chan int) // fixed: c := make(chan int, 1)
	s.mu.Lock()
	s.waiters = append(s.waiters, c)
	s.mu.Unlock()
	select {
	case n := <-c:
		return n, nil
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}

func (s *Stock) Put(n int) {
	s.mu.Lock()
	if len(s.waiters) == 0 {
		s.mu.Unlock()
		return
	}
	c := s.waiters[0]
	s.waiters = s.waiters[1:]
	s.mu.Unlock()
	c <- n // hangs
}

// A Flag is set without the lock, so that the wake-up can be lost.
type Flag struct {
	mu   sync.Mutex
	cond *sync.Cond
	set  atomic.Bool
}

func NewFlag() *Flag {
	f := new(Flag)
	f.cond = sync.NewCond(&f.mu)
	return f
}

func (f *Flag) Raise() {
	f.set.Store(true) // fixed: f.mu.Lock(); f.set.Store(true); f.mu.Unlock()
	f.cond.Broadcast()
}

func (f *Flag) Wait() {
	f.mu.Lock()
	defer f.mu.Unlock()
	for !f.set.Load() {
		f.cond.Wait() // hangs
	}
}

// A Farm drops a task when its queue is full, and still counts it.
type Farm struct {
	tasks   chan func()
	pending sync.WaitGroup
}

func NewFarm(depth int) *Farm {
	f := &Farm{tasks: make(chan func(), depth)}
	go func() {
		for task := range f.tasks {
			task()
			f.pending.Done()
		}
	}()
	return f
}

func (f *Farm) TrySubmit(task func()) bool {
	f.pending.Add(1)
	select {
	case f.tasks <- task:
		return true
	default:
		return false // fixed: f.pending.Done(); return false
	}
}

func (f *Farm) Flush() {
	f.pending.Wait() // hangs
}

// A Keeper's Stop signals one of its two goroutines.
type Keeper struct {
	quit chan struct{}
	wg   sync.WaitGroup
}

func NewKeeper(a, b func()) *Keeper {
	k := &Keeper{quit: make(chan struct{})}
	for _, f := range []func(){a, b} {
		k.wg.Go(func() {
			t := time.NewTicker(time.Second)
			defer t.Stop()
			for {
				select {
				case <-t.C:
					f()
				case <-k.quit:
					return
				}
			}
		})
	}
	return k
}

func (k *Keeper) Stop() {
	k.quit <- struct{}{} // fixed: close(k.quit)
	k.wg.Wait()          // hangs
}

// A Loader's readiness is never announced if loading fails.
type Loader struct {
	ready chan struct{}
	err   error
	Name  string
}

func Load(ctx context.Context, fetch func(context.Context) error) *Loader {
	l := &Loader{ready: make(chan struct{})}
	go l.load(ctx, fetch)
	return l
}

func (l *Loader) load(ctx context.Context, fetch func(context.Context) error) {
	if l.err = fetch(ctx); l.err != nil {
		return // fixed: close(l.ready); return
	}
	close(l.ready)
}

func (l *Loader) Err() error {
	<-l.ready // hangs
	return l.err
}

type stage interface {
	run(in <-chan int, out chan<- int) error
}

type doubler struct{ check func(int) error }

func (d doubler) run(in <-chan int, out chan<- int) error {
	for n := range in {
		if err := d.check(n); err != nil {
			return err // fixed: for range in {}; close(out); return err
		}
		out <- 2 * n
	}
	close(out)
	return nil
}

func Staged(xs []int, check func(int) error) (sum int) {
	in, out := make(chan int), make(chan int)
	go stage(doubler{check}).run(in, out)
	go func() {
		for _, x := range xs {
			in <- x // hangs
		}
		close(in)
	}()
	for n := range out {
		sum += n
	}
	return sum
}

// A Session's reply can come after its caller has timed out.
type Session struct {
	mu      sync.Mutex
	pending map[int]chan string
	next    int
	wire    Wire
}

type Wire interface {
	Send(int) error
	Recv() (int, string, error)
}

func Dial(wire Wire) *Session {
	s := &Session{pending: map[int]chan string{}, wire: wire}
	go func() {
		for {
			id, body, err := wire.Recv()
			if err != nil {
				return
			}
			s.mu.Lock()
			c := s.pending[id]
			delete(s.pending, id)
			s.mu.Unlock()
			if c != nil {
				c <- body // hangs
			}
		}
	}()
	return s
}

func (s *Session) Call() (string, error) {
	c := make(chan string) // fixed: c := make(chan string, 1)
	s.mu.Lock()
	s.next++
	id := s.next
	s.pending[id] = c
	s.mu.Unlock()
	if err := s.wire.Send(id); err != nil {
		return "", err
	}
	select {
	case body := <-c:
		return body, nil
	case <-time.After(time.Second):
		return "", errGone
	}
}

// An Engine runs in the caller's goroutine, and its Stop is not heard once it has failed.
type Engine struct {
	stop chan chan error
	gone chan struct{}
}

func NewEngine() *Engine { return &Engine{make(chan chan error), make(chan struct{})} }

func (e *Engine) Run(step func() error) error {
	defer close(e.gone)
	for {
		select {
		case ack := <-e.stop:
			ack <- nil
			return nil
		default:
			if err := step(); err != nil {
				return err
			}
		}
	}
}

func (e *Engine) Stop() error {
	ack := make(chan error)
	e.stop <- ack // hangs; fixed: select { case e.stop <- ack: case <-e.gone: return nil }
	return <-ack
}

func Tree(depth int, visit func() error) error {
	var wg sync.WaitGroup
	slots := make(chan struct{}, 1)
	var walk func(int)
	walk = func(d int) {
		defer wg.Done()
		visit()
		if d < 2 {
			wg.Add(1)
			slots <- struct{}{}                  // hangs; fixed: _ = d
			go func() { walk(d + 1); <-slots }() // fixed: go func() { slots <- struct{}{}; walk(d + 1); <-slots }()
		}
	}
	wg.Add(1)
	walk(0)
	wg.Wait()
	return nil
}
