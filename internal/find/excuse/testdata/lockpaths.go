package lockpaths

import (
	"errors"
	"sync"
)

type Tx struct {
	mu       sync.Mutex
	rw       sync.RWMutex
	held     bool
	version  int
	current  *Tx
	steps    [4]func()
	delegate interface{ Flush() }
}

func (t *Tx) touch() { t.mu.Lock(); t.mu.Unlock() }

func (t *Tx) ensure() {
	if !t.held {
		t.mu.Lock()
		t.held = true
	}
}

func (t *Tx) Write() {
	t.ensure() // excused: hidden-flag
}

func (t *Tx) end(late bool) error {
	if t.version == 0 {
		return errors.New("ended")
	}
	t.mu.Unlock()
	return nil
}

func (t *Tx) Abort() {
	t.mu.Lock()
	t.end(false) // excused: untested-release
}

func (t *Tx) either(a, b bool) {
	if a || b {
		t.touch()
	}
}

func (t *Tx) Neither() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.either(false, false) // excused: not-from-here
}

func (t *Tx) rotate() { t.current = new(Tx) }

func (t *Tx) Rotate() {
	t.current.mu.Lock()
	defer t.current.mu.Unlock()
	t.rotate()
	t.current.touch() // excused: replaced
}

func (t *Tx) Agree(offer []int) { t.version = offer[0] }

func (t *Tx) handle() {
	if t.version != 2 {
		t.touch()
	}
}

func (t *Tx) OnStream() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.handle() // excused: computed-field
}

func (t *Tx) read() { t.rw.RLock(); t.rw.RUnlock() }

func (t *Tx) ReadTwice() {
	t.rw.RLock()
	defer t.rw.RUnlock()
	t.read() // excused: no-writer
}

func (t *Tx) Run(i int) {
	t.steps = [4]func(){func() {}, func() {}, func() {}, func() {}}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.steps[i]() // excused: many-targets
}

func Wrap(inner *Tx) *Tx { return &Tx{delegate: inner} }

func (t *Tx) Flush() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.delegate.Flush() // excused: wrapper
}

type Chain struct {
	mu, other        sync.Mutex
	a, b, c, distant func()
}

func NewChain() *Chain {
	c := new(Chain)
	c.c = func() { c.other.Lock(); c.other.Unlock() }
	c.b = func() { c.c() }
	c.a = func() { c.b() }
	c.distant = func() { c.one() }
	return c
}

func (c *Chain) one()   { c.two() }
func (c *Chain) two()   { c.three() }
func (c *Chain) three() { c.four() }
func (c *Chain) four()  { c.other.Lock(); c.other.Unlock() }

func (c *Chain) Pull() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.a()       // excused: many-guesses
	c.distant() // excused: far-away
}

type job struct {
	sync.Mutex
	cancelled bool
}

type Line struct {
	work, done chan *job
	quit       chan struct{}
	wg         sync.WaitGroup
	once       bool
}

func NewLine() *Line {
	l := &Line{work: make(chan *job, 8), done: make(chan *job, 8), quit: make(chan struct{})}
	l.wg.Go(l.watch)
	return l
}

func (l *Line) Work() {
	for j := range l.work { // excused: marked-message
		if j.cancelled {
			continue
		}
		j.Unlock()
	}
}

func (l *Line) Input() chan<- *job { return l.work }

func (l *Line) Wait() { j := <-l.done; j.Lock(); j.Unlock() }

func (l *Line) watch() {
	<-l.quit
	l.Close() // excused: already-stopped
}

func (l *Line) Close() {
	if !l.once {
		l.once = true
		close(l.quit)
		close(l.work)
		l.wg.Wait()
	}
}
