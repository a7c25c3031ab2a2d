package idioms

import "sync"

// Of a Duplex's methods only Close ends both of its goroutines.
type Duplex struct {
	noRead, closed chan struct{}
	out            chan int
	once           sync.Once
}

func NewDuplex() *Duplex {
	d := &Duplex{noRead: make(chan struct{}), closed: make(chan struct{}), out: make(chan int)}
	go func() { <-d.noRead }()
	go func() {
		for {
			select {
			case <-d.out:
			case <-d.closed:
				return
			}
		}
	}()
	return d
}

func (d *Duplex) CloseRead()               { d.once.Do(func() { close(d.noRead) }) }
func (d *Duplex) Stopped() <-chan struct{} { return d.closed }

func (d *Duplex) Close() {
	d.CloseRead()
	close(d.closed)
}

// A Baton's Swap ends its goroutine only when it is told to.
type Baton struct {
	mu   sync.Mutex
	over chan struct{}
	last bool
}

func NewBaton() *Baton {
	r := &Baton{over: make(chan struct{})}
	go func() {
		for {
			r.mu.Lock()
			over, last := r.over, r.last
			r.mu.Unlock()
			if last {
				return
			}
			<-over
		}
	}()
	return r
}

func (r *Baton) Swap(last bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	close(r.over)
	r.over = make(chan struct{})
	if last {
		r.last = true
	}
}

// A Window never has more in flight than its buffer holds.
type Window struct {
	mu      sync.Mutex
	pending int
	queue   chan int
}

func NewWindow() *Window { return &Window{queue: make(chan int, 64)} }

func (w *Window) Offer(n int) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.pending >= 64 {
		return false
	}
	w.pending++
	w.queue <- n
	return true
}

// A Quern's closer ends the input, and its user reads the output to the end.
type Quern struct {
	in, out chan int
	wg      sync.WaitGroup
}

func NewQuern() *Quern {
	m := &Quern{in: make(chan int, 1), out: make(chan int)}
	m.wg.Go(func() {
		defer close(m.out)
		for n := range m.in {
			m.out <- n
		}
	})
	return m
}

func (m *Quern) Grind(n int)       { m.in <- n }
func (m *Quern) Flour() <-chan int { return m.out }

func (m *Quern) Finish() {
	close(m.in)
	m.wg.Wait()
}
