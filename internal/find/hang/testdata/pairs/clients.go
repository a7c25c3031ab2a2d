package pairs

import (
	"context"
	"errors"
	"iter"
	"sync"
	"sync/atomic"
	"time"
)

var (
	Observer func(any)
	observed sync.Map
	Switches [8]bool
)

// A Meter is handed to a hook and a registry, has accessors and a large buffer, and its
// closer has no usual name.
type Meter struct {
	out  chan int
	quit chan struct{}
	wg   sync.WaitGroup
	on   int
}

func NewMeter(next func() int) *Meter {
	m := &Meter{out: make(chan int, 1024), quit: make(chan struct{})}
	for _, on := range Switches {
		if on {
			m.on++
		}
	}
	m.wg.Go(func() {
		for {
			select {
			case <-m.quit:
				return
			default:
				m.out <- next() // hangs; fixed: select { case m.out <- next(): case <-m.quit: }
			}
		}
	})
	Observer(m)
	observed.Store(m, true)
	return m
}

func (m *Meter) Readings() <-chan int  { return m.out }
func (m *Meter) Done() <-chan struct{} { return m.quit }
func MeterBacklog(m *Meter) int        { return len(m.out) }

func (m *Meter) Release(code int, reason string) {
	close(m.quit)
	m.wg.Wait()
}

// A Kettle can be started again, and each stop leaves a token that nobody takes.
type Kettle struct {
	running atomic.Bool
	halt    chan struct{}
	stopped chan struct{}
}

func NewKettle() *Kettle {
	return &Kettle{halt: make(chan struct{}), stopped: make(chan struct{}, 1)}
}

func (k *Kettle) On() {
	if k.running.CompareAndSwap(false, true) {
		go func() { <-k.halt }()
	}
}

func (k *Kettle) Off() {
	if k.running.CompareAndSwap(true, false) {
		k.halt <- struct{}{}
		k.stopped <- struct{}{} // hangs; fixed: select { case k.stopped <- struct{}{}: default: }
	}
}

// A Bulletin sends to a subscriber that may have cancelled meanwhile.
type Bulletin struct {
	mu   sync.Mutex
	subs map[chan int]bool
}

func NewBulletin() *Bulletin { return &Bulletin{subs: map[chan int]bool{}} }

func (t *Bulletin) Subscribe() (<-chan int, func()) {
	c := make(chan int, 1)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.subs[c] = true
	return c, func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		if t.subs[c] {
			delete(t.subs, c)
			close(c)
		}
	}
}

func (t *Bulletin) Publish(n int) {
	var subs []chan int
	t.mu.Lock()
	for c := range t.subs {
		subs = append(subs, c)
	}
	t.mu.Unlock() // fixed: defer t.mu.Unlock()
	for _, c := range subs {
		select {
		case c <- n: // hangs
		default:
		}
	}
}

// A Fuse means to allow a second close, and tests without a lock.
type Fuse struct {
	mu   sync.Mutex
	done chan struct{}
}

func NewFuse() *Fuse { return &Fuse{done: make(chan struct{})} }

func (l *Fuse) Trip() {
	// fixed: l.mu.Lock(); defer l.mu.Unlock()
	select {
	case <-l.done:
	default:
		close(l.done) // hangs
	}
}

// A Stamper counts a job only after it has queued it.
type Stamper struct {
	jobs chan int
	open sync.WaitGroup
}

func NewStamper() *Stamper {
	p := &Stamper{jobs: make(chan int)}
	go func() {
		for range p.jobs {
			p.open.Done() // hangs
		}
	}()
	return p
}

func (p *Stamper) Print(n int) {
	p.jobs <- n   // fixed: p.open.Add(1)
	p.open.Add(1) // fixed: p.jobs <- n
}

// An Umpire waits for its listener under the lock that the listener's question needs.
type Umpire struct {
	mu     sync.Mutex
	score  int
	events chan int
	ended  chan struct{}
}

func NewUmpire(listener func(int)) *Umpire {
	u := &Umpire{events: make(chan int, 1), ended: make(chan struct{})}
	go func() {
		defer close(u.ended)
		for n := range u.events {
			listener(n)
		}
	}()
	return u
}

func (u *Umpire) Score() int {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.score
}

func (u *Umpire) End() {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.events <- u.score
	close(u.events)
	<-u.ended // hangs; fixed: u.mu.Unlock(); <-u.ended; u.mu.Lock()
}

// A Clerk that has failed leaves its callers to their contexts, which need not end.
type Clerk struct {
	asks chan chan int
	gone chan struct{}
}

func NewClerk(look func() (int, error)) *Clerk {
	c := &Clerk{make(chan chan int), make(chan struct{})}
	go func() {
		defer close(c.gone)
		for reply := range c.asks {
			n, err := look()
			if err != nil {
				return // fixed: reply <- 0; return
			}
			reply <- n
		}
	}()
	return c
}

func (c *Clerk) Ask(ctx context.Context) (int, error) {
	reply := make(chan int, 1)
	select {
	case c.asks <- reply:
	case <-c.gone:
		return 0, errors.ErrUnsupported
	}
	select { // hangs
	case n := <-reply:
		return n, nil
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}

// A Metronome forgets the stop channel of its earlier goroutine.
type Metronome struct {
	mu   sync.Mutex
	stop chan struct{}
}

func (m *Metronome) Set(beat func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	// fixed: m.halt()
	stop := make(chan struct{})
	m.stop = stop
	go func() {
		for t := time.Tick(time.Second); ; {
			select { // hangs
			case <-stop:
				return
			case <-t:
				beat()
			}
		}
	}()
}

func (m *Metronome) halt() {
	if m.stop != nil {
		close(m.stop)
		m.stop = nil
	}
}

func (m *Metronome) Mute() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.halt()
}

// FirstOf reads ahead of a consumer that stops early.
func FirstOf(src iter.Seq[int]) int {
	ahead, enough := make(chan int, 256), make(chan struct{})
	defer close(enough)
	go func() {
		defer close(ahead)
		for n := range src {
			ahead <- n // hangs; fixed: select { case ahead <- n: case <-enough: return }
		}
	}()
	return <-ahead
}

// A Forge's only worker ends for good when it recovers.
type Forge struct {
	orders chan func()
	quit   chan struct{}
}

func NewForge() *Forge {
	f := &Forge{make(chan func()), make(chan struct{})}
	go func() {
		defer func() { recover() }() // fixed: defer func() {}()
		for {
			select {
			case order := <-f.orders:
				order()
			case <-f.quit:
				return
			}
		}
	}()
	return f
}

func (f *Forge) Order(order func()) {
	select { // hangs
	case f.orders <- order:
	case <-f.quit:
	}
}

func (f *Forge) Douse() { close(f.quit) }

// Saw feeds all its input before it collects any output.
func Saw(logs []int) (sum int) {
	in, out := make(chan int, 32), make(chan int, 32)
	go func() {
		defer close(out)
		for n := range in {
			out <- n // hangs
		}
	}()
	feed := func() {
		defer close(in)
		for _, n := range logs {
			in <- n
		}
	}
	feed() // fixed: go feed()
	for n := range out {
		sum += n
	}
	return sum
}

type broom struct{ end chan struct{} }

func (b *broom) halt() { close(b.end) }

// An Attic's closer forgets the helper that its constructor stops on failure.
type Attic struct {
	broom *broom
	shut  chan struct{}
}

func NewAttic(check func() error) (*Attic, error) {
	a := &Attic{&broom{make(chan struct{})}, make(chan struct{})}
	go func(b *broom) {
		for t := time.Tick(time.Second); ; {
			select { // hangs
			case <-t:
			case <-b.end:
				return
			}
		}
	}(a.broom)
	if err := check(); err != nil {
		a.broom.halt()
		return nil, err
	}
	return a, nil
}

func (a *Attic) Shut() {
	close(a.shut) // fixed: close(a.shut); a.broom.halt()
}

// A Switchboard hands out a line after the loop that would close it has gone.
type Switchboard struct {
	mu    sync.Mutex
	lines []*PartyLine
	dead  bool
}

type PartyLine struct{ words chan int }

func NewSwitchboard(fails func() bool) *Switchboard {
	s := &Switchboard{}
	go func() {
		for !fails() {
			time.Sleep(time.Second)
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		s.dead = true
		for _, l := range s.lines {
			close(l.words)
		}
	}()
	return s
}

func (s *Switchboard) Connect() *PartyLine {
	s.mu.Lock()
	defer s.mu.Unlock()
	// fixed: if s.dead { return nil }
	l := &PartyLine{make(chan int)}
	s.lines = append(s.lines, l)
	return l
}

func (l *PartyLine) Listen() int {
	return <-l.words // hangs
}
