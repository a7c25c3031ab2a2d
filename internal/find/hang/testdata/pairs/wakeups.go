package pairs

import (
	"io"
	"sync"
	"time"
)

type state int

const (
	idle state = iota
	dialing
	ready
)

// A Link does not wake those who wait for a dial that failed.
type Link struct {
	mu    sync.Mutex
	cond  sync.Cond
	state state
	dial  func() error
}

func NewLink(dial func() error) *Link {
	l := &Link{dial: dial}
	l.cond.L = &l.mu
	return l
}

func (l *Link) Ensure() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.state == dialing {
		l.cond.Wait() // hangs
	}
	if l.state == ready {
		return nil
	}
	l.state = dialing
	l.mu.Unlock()
	err := l.dial()
	l.mu.Lock()
	if err != nil {
		l.state = idle // fixed: l.state = idle; l.cond.Broadcast()
		return err
	}
	l.state = ready
	l.cond.Broadcast()
	return nil
}

func Hold(renew func() error) (release func(), err error) {
	stop, done := make(chan struct{}), make(chan struct{})
	go func() {
		for {
			select {
			case <-stop:
				close(done)
				return
			case <-time.After(time.Second):
				if renew() != nil {
					return // fixed: close(done); return
				}
			}
		}
	}()
	return func() {
		close(stop)
		<-done // hangs
	}, nil
}

// A Pool loses a place when opening fails.
type Pool struct {
	mu   sync.Mutex
	cond *sync.Cond
	free int
	open func() (io.Closer, error)
}

func NewPool(n int, open func() (io.Closer, error)) *Pool {
	p := &Pool{free: n, open: open}
	p.cond = sync.NewCond(&p.mu)
	return p
}

func (p *Pool) Use(f func(io.Closer)) error {
	p.mu.Lock()
	for p.free == 0 {
		p.cond.Wait() // hangs
	}
	p.free--
	p.mu.Unlock()
	c, err := p.open()
	if err != nil {
		return err // fixed: p.mu.Lock(); p.free++; p.mu.Unlock(); p.cond.Signal(); return err
	}
	f(c)
	p.mu.Lock()
	p.free++
	p.mu.Unlock()
	p.cond.Signal()
	return nil
}

// A Bus's subscriber leaves under the lock that a blocked publisher holds.
type Bus struct {
	mu   sync.Mutex
	subs map[string]*sub
}

type sub struct {
	in   chan string
	done chan struct{}
}

func NewBus() *Bus { return &Bus{subs: map[string]*sub{}} }

func (b *Bus) Subscribe(name string, h func(string) bool) {
	s := &sub{make(chan string), make(chan struct{})}
	b.mu.Lock()
	b.subs[name] = s
	b.mu.Unlock()
	go func() {
		for m := range s.in {
			if !h(m) { // fixed: if !h(m) { close(s.done)
				b.mu.Lock()
				delete(b.subs, name)
				b.mu.Unlock()
				return
			}
		}
	}()
}

func (b *Bus) Publish(m string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, s := range b.subs {
		s.in <- m // hangs; fixed: select { case s.in <- m: case <-s.done: }
	}
}

// A janitor is the package's own, and is stopped under the lock that its sweep takes.
type janitor struct {
	mu         sync.Mutex
	swept      int
	quit, done chan struct{}
}

func newJanitor() *janitor { return &janitor{quit: make(chan struct{}), done: make(chan struct{})} }

func (j *janitor) run() {
	defer close(j.done)
	for {
		select {
		case <-time.After(time.Second):
			j.mu.Lock()
			j.swept++
			j.mu.Unlock()
		case <-j.quit:
			return
		}
	}
}

func (j *janitor) stop() {
	j.mu.Lock()
	defer j.mu.Unlock()
	close(j.quit)
	<-j.done // hangs; fixed: j.mu.Unlock(); <-j.done; j.mu.Lock()
}

func open(janitors map[string]*janitor, name string) {
	janitors[name] = newJanitor()
	go janitors[name].run()
}

func drop(janitors map[string]*janitor, name string) { janitors[name].stop() }
