package p

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

func BreaksSelect(ctx context.Context, in <-chan int) {
	for {
		select {
		case <-in:
		case <-ctx.Done(): // stands: BusyLoop
			break
		}
	}
}

func SkipsClosed(ctx context.Context, in <-chan int) {
	for {
		select {
		case n, ok := <-in: // stands: BusyLoop
			if !ok {
				continue
			}
			println(n)
		case <-ctx.Done():
			return
		}
	}
}

func SetsNil(a, b <-chan int) {
	for a != nil || b != nil {
		select {
		case _, ok := <-a:
			if !ok {
				a = nil
			}
		case _, ok := <-b:
			if !ok {
				b = nil
			}
		}
	}
}

func AsksAgain(ctx context.Context, in <-chan int) {
	for ctx.Err() == nil {
		select {
		case <-in:
		case <-ctx.Done():
		}
	}
}

func PollsFirst(ctx context.Context, in <-chan int) {
	for {
		select {
		case <-ctx.Done():
			return
		default:
		}
		select {
		case <-in:
		case <-ctx.Done():
		}
	}
}

func Sleeps(ctx context.Context, in <-chan int) {
	for {
		select {
		case _, ok := <-in:
			if !ok {
				time.Sleep(time.Second)
			}
		case <-ctx.Done():
			return
		}
	}
}

// Both channels are closed together, so the loop soon leaves.
type Pair struct {
	in   chan int
	quit chan struct{}
}

func NewPair() *Pair {
	p := &Pair{make(chan int), make(chan struct{})}
	go func() {
		for {
			select {
			case <-p.in:
			case <-p.quit:
				return
			}
		}
	}()
	return p
}

func (p *Pair) Close() { close(p.quit); close(p.in) }

func (p *Pair) Put(n int) {
	select {
	case p.in <- n: // stands: SendOnClosed
	case <-p.quit:
	}
}

type Hub struct {
	mu   sync.Mutex
	taps []chan int
}

func (h *Hub) Tap() <-chan int {
	h.mu.Lock()
	defer h.mu.Unlock()
	c := make(chan int, 1)
	h.taps = append(h.taps, c)
	return c
}

func (h *Hub) Close() {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, c := range h.taps {
		close(c)
	}
	h.taps = nil
}

func (h *Hub) ToSnapshot(n int) {
	h.mu.Lock()
	taps := slices.Clone(h.taps)
	h.mu.Unlock()
	for _, c := range taps {
		c <- n // stands: SendOnClosed
	}
}

func (h *Hub) UnderLock(n int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, c := range h.taps {
		c <- n
	}
}

func (h *Hub) TakesThem(n int) {
	h.mu.Lock()
	taps := h.taps
	h.taps = nil
	h.mu.Unlock()
	for _, c := range taps {
		c <- n
	}
}

type Conn struct {
	once          sync.Once
	done, guarded chan struct{}
}

func Dial(read func() error) *Conn {
	c := &Conn{done: make(chan struct{}), guarded: make(chan struct{})}
	go func() {
		for read() == nil {
		}
		c.Close()
	}()
	return c
}

func (c *Conn) Close() {
	c.once.Do(func() { close(c.guarded) })
	select {
	case <-c.done:
	default:
		close(c.done) // stands: ClosedTwice
	}
}

type Retrier struct {
	mu          sync.Mutex
	hurry, kept chan struct{}
}

func Retry(try func() bool) *Retrier {
	r := new(Retrier)
	go func() {
		for !try() {
			hurry, kept := make(chan struct{}), make(chan struct{})
			r.mu.Lock()
			r.hurry, r.kept = hurry, kept
			r.mu.Unlock()
			select {
			case <-hurry:
			case <-kept:
			case <-time.After(time.Second):
			}
		}
	}()
	return r
}

func (r *Retrier) Hurry() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.hurry != nil {
		close(r.hurry) // stands: ClosedTwice
	}
}

func (r *Retrier) HurryOnce() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.kept != nil {
		close(r.kept)
		r.kept = nil
	}
}

type Postbox struct {
	sealed  atomic.Bool
	letters chan string
}

func NewPostbox() *Postbox { return &Postbox{letters: make(chan string, 8)} }

func (p *Postbox) Post(s string) {
	if !p.sealed.Load() {
		p.letters <- s // stands: SendOnClosed
	}
}

func (p *Postbox) Seal() {
	if p.sealed.CompareAndSwap(false, true) {
		close(p.letters)
	}
}
