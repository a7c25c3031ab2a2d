package p

import (
	"context"
	"iter"
	"sync"
	"time"
)

func consume(in chan int, quit chan struct{}) {
	for {
		select {
		case <-in:
		case <-quit:
			return
		}
	}
}

// The producer looks at quit, but not while it sends.
type Relay struct{ quit chan struct{} }

func NewRelay(next func() int) *Relay {
	r, c := &Relay{make(chan struct{})}, make(chan int)
	go func() {
		for {
			select {
			case <-c:
			case <-r.quit:
				return
			}
		}
	}()
	go func() {
		for {
			select {
			case <-r.quit:
				return
			default:
				c <- next() // stands: ReceiverLeaves
			}
		}
	}()
	return r
}

func (r *Relay) Close() { close(r.quit) }

// The consumer is stopped only when the producers are done.
func Ordered(items []int) {
	c, quit := make(chan int), make(chan struct{})
	go consume(c, quit)
	var wg sync.WaitGroup
	for _, n := range items {
		wg.Go(func() { c <- n })
	}
	wg.Wait()
	close(quit)
}

func Drained(ctx context.Context, get func() int) int {
	c := make(chan int)
	go func() { c <- get() }()
	select {
	case n := <-c:
		return n
	case <-ctx.Done():
		go func() { <-c }()
		return 0
	}
}

func Timeout(get func() int) int {
	c := make(chan int)
	go func() { c <- get() }() // stands: ReceiverLeaves
	select {
	case n := <-c:
		return n
	case <-time.After(time.Second):
		return 0
	}
}

func SlotForEach(ctx context.Context, gets []func() int) (sum int) {
	c := make(chan int, len(gets))
	for _, get := range gets {
		go func() { c <- get() }()
	}
	for range gets {
		select {
		case n := <-c:
			sum += n
		case <-ctx.Done():
			return 0
		}
	}
	return sum
}

func SlotForEachJob(ctx context.Context, n int, f func(int) int) (sum int) {
	jobs, results := make(chan int, n), make(chan int, n)
	for i := range n {
		jobs <- i
	}
	close(jobs)
	go func() {
		for j := range jobs {
			results <- f(j)
		}
	}()
	for range n {
		select {
		case r := <-results:
			sum += r
		case <-ctx.Done():
			return 0
		}
	}
	return sum
}

func ReadAhead(next func() (int, bool), depth int) iter.Seq[int] {
	return func(yield func(int) bool) {
		buffer := make(chan int, depth)
		go func() {
			defer close(buffer)
			for n, ok := next(); ok; n, ok = next() {
				buffer <- n // stands: ReceiverLeaves
			}
		}()
		for n := range buffer {
			if !yield(n) {
				return
			}
		}
	}
}

// The error is the producer's last message.
func LastMessage(next func() error) error {
	c := make(chan error)
	go func() {
		for {
			err := next()
			if c <- err; err != nil {
				return
			}
		}
	}()
	for err := range c {
		if err != nil {
			return err
		}
	}
	return nil
}

func WorkersGiveUp(items []int, width int, f func(int) error) {
	work := make(chan int, width)
	for range width {
		go func() {
			for n := range work {
				if err := f(n); err != nil {
					return
				}
			}
		}()
	}
	for _, n := range items {
		work <- n // stands: ReceiverLeaves
	}
	close(work)
}

func WorkersDrain(items []int, f func(int) error) {
	work := make(chan int)
	go func() {
		defer func() {
			for range work {
			}
		}()
		for n := range work {
			if err := f(n); err != nil {
				return
			}
		}
	}()
	for _, n := range items {
		work <- n
	}
	close(work)
}

type Watcher struct {
	events, polite chan int
	errs           chan error
	quit           chan struct{}
}

func Watch(poll func() (int, error)) *Watcher {
	w := &Watcher{make(chan int, 1024), make(chan int), make(chan error, 1), make(chan struct{})}
	go func() {
		for {
			n, err := poll()
			if err != nil {
				w.errs <- err
				return
			}
			w.events <- n // stands: Unread
			select {
			case w.polite <- n:
			case <-w.quit:
				return
			}
		}
	}()
	return w
}

func (w *Watcher) Channels() (a, b <-chan int, errs <-chan error) { return w.events, w.polite, w.errs }
func (w *Watcher) Close()                                         { close(w.quit) }

// Whether Put may overlap Close is for a search to say.
type Sink struct {
	in   chan string
	quit chan struct{}
}

func NewSink() *Sink {
	s := &Sink{make(chan string), make(chan struct{})}
	go func() {
		for {
			select {
			case <-s.in:
			case <-s.quit:
				return
			}
		}
	}()
	return s
}

func (s *Sink) Put(line string) { s.in <- line } // suspect: ReceiverLeaves
func (s *Sink) Close()          { close(s.quit) }

// The receiver leaves after the last message, whether or not that has failed.
func EndsOnMessage(items []int, f func(int) error) {
	work := make(chan int)
	go func() {
		for n := range work {
			if err := f(n); err != nil {
				println(err)
			}
			if n < 0 {
				return
			}
		}
	}()
	for _, n := range items {
		work <- max(n, 0)
	}
	work <- -1
}

// Stop may come after the context has ended.
type Ticker struct{ stop chan struct{} }

func NewTicker(ctx context.Context) *Ticker {
	t := &Ticker{make(chan struct{})}
	go func() {
		for {
			select {
			case <-time.After(time.Second):
			case <-t.stop:
				return
			case <-ctx.Done():
				return
			}
		}
	}()
	return t
}

func (t *Ticker) Stop() { t.stop <- struct{}{} } // stands: ReceiverLeaves

// The reader ends the writer when the connection breaks.
type Line struct{ out chan string }

func NewLine(read func() error) *Line {
	l, broken := &Line{make(chan string)}, make(chan struct{})
	go func() {
		for {
			if err := read(); err != nil {
				close(broken)
				return
			}
		}
	}()
	go func() {
		for {
			select {
			case <-l.out:
			case <-broken:
				return
			}
		}
	}()
	return l
}

func (l *Line) Write(s string) { l.out <- s } // stands: ReceiverLeaves

type Limiter struct{ leaky, handed, deferred chan struct{} }

func NewLimiter(n int) *Limiter {
	return &Limiter{make(chan struct{}, n), make(chan struct{}, n), make(chan struct{}, n)}
}

func (l *Limiter) Leaky(f func() error) error {
	l.leaky <- struct{}{} // stands: KeptSlot
	if err := f(); err != nil {
		return err
	}
	<-l.leaky
	return nil
}

func (l *Limiter) Acquire(isOpen func() bool) bool {
	l.handed <- struct{}{}
	if !isOpen() {
		<-l.handed
		return false
	}
	return true
}

func (l *Limiter) Deferred(ctx context.Context, f func() error) error {
	select {
	case l.deferred <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	go func() {
		defer func() { <-l.deferred }()
		if err := f(); err != nil {
			return
		}
		println("done")
	}()
	return nil
}
