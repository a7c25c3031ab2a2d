// Package events waits for channels, wait groups and conditions with a lock held.
package events

import "sync"

type Pool struct {
	mu sync.Mutex
	wg sync.WaitGroup
	n  int
}

func (p *Pool) Start() { p.wg.Add(1); go p.work() }
func (p *Pool) count() { p.mu.Lock(); p.n++; p.mu.Unlock() }

func (p *Pool) work() {
	defer p.wg.Done()
	p.count()
}

func (p *Pool) Stop() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.wg.Wait() // want `Stop waits for Pool.wg while it holds Pool.mu, and \(\*Pool\).work at events.go:17 waits for Pool.mu before it calls Done on Pool.wg`
}

// A Crew's workers are done before they lock.
type Crew struct {
	mu sync.Mutex
	wg sync.WaitGroup
}

func (c *Crew) Start() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.wg.Add(1)
	go func() {
		c.wg.Done()
		c.mu.Lock()
		c.mu.Unlock()
	}()
	c.wg.Wait()
}

type Team struct {
	mu sync.Mutex
	wg sync.WaitGroup
}

func (t *Team) Start() { t.wg.Go(func() { t.mu.Lock(); t.mu.Unlock() }) }
func (t *Team) Stop()  { t.mu.Lock(); t.wg.Wait(); t.mu.Unlock() } // want `wait-cycle`

type Pulse struct {
	mu         sync.Mutex
	quit, done chan struct{}
}

func NewPulse() *Pulse {
	p := &Pulse{quit: make(chan struct{}), done: make(chan struct{})}
	go func() {
		defer func() { close(p.done) }()
		p.mu.Lock()
		p.mu.Unlock()
		<-p.quit
	}()
	return p
}

func (p *Pulse) halt() { close(p.quit); <-p.done }

func (p *Pulse) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.halt() // want `before it closes Pulse.done`
}

// A Feed's only receiver locks between messages. Anyone may receive from a Tap.
type Feed struct {
	mu    sync.Mutex
	items chan int
	sum   int
}

func NewFeed() *Feed {
	f := &Feed{items: make(chan int)}
	go f.run()
	return f
}

func (f *Feed) run() {
	for x := range f.items {
		f.mu.Lock()
		f.sum += x
		f.mu.Unlock()
	}
}

func (f *Feed) Put(x int) { f.mu.Lock(); f.items <- x; f.mu.Unlock() } // want `before it receives from Feed.items`

type Tap struct {
	mu    sync.Mutex
	items chan int
}

func NewTap() *Tap {
	t := &Tap{items: make(chan int)}
	go func() {
		for range t.items {
			t.mu.Lock()
			t.mu.Unlock()
		}
	}()
	return t
}

func (t *Tap) Items() <-chan int { return t.items }
func (t *Tap) Put(x int)         { t.mu.Lock(); t.items <- x; t.mu.Unlock() }

// Wait releases the lock of its condition, and no other.
type Queue struct {
	outer, mu sync.Mutex
	filled    *sync.Cond
	n         int
}

func NewQueue() *Queue {
	q := new(Queue)
	q.filled = sync.NewCond(&q.mu)
	return q
}

func (q *Queue) Get() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.n == 0 {
		q.filled.Wait()
	}
}

func (q *Queue) Drain() {
	q.outer.Lock()
	defer q.outer.Unlock()
	q.Get() // want `Queue.filled while it holds Queue.outer`
}

func (q *Queue) Put() {
	q.outer.Lock()
	defer q.outer.Unlock()
	q.mu.Lock()
	defer q.mu.Unlock()
	q.n++
	q.filled.Signal()
}

type Fleet struct{ mu sync.Mutex }

func (f *Fleet) touch() { f.mu.Lock(); f.mu.Unlock() }

func (f *Fleet) Fan(n int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	var wg sync.WaitGroup
	for range n {
		wg.Add(1)
		go func() {
			defer wg.Done()
			f.touch()
		}()
	}
	wg.Wait() // want `Fan waits for wg while it holds Fleet.mu`
}

func (f *Fleet) FanOut(others []*Fleet) {
	f.mu.Lock()
	defer f.mu.Unlock()
	var wg sync.WaitGroup
	for _, o := range others {
		wg.Go(func() { o.touch() })
	}
	wg.Wait()
}

// A Tracker's lock and the lock of its condition are one, by two names.
type Tracker struct {
	mu    *sync.Mutex
	moved *sync.Cond
}

func NewTracker() *Tracker {
	mu := new(sync.Mutex)
	return &Tracker{mu, sync.NewCond(mu)}
}

func (t *Tracker) Await() { t.mu.Lock(); t.moved.Wait(); t.mu.Unlock() }
func (t *Tracker) Move()  { t.mu.Lock(); t.moved.Signal(); t.mu.Unlock() }

// A Race uses its group twice, and its lock as a starting gate.
type Race struct {
	gate sync.RWMutex
	wg   sync.WaitGroup
	laps int
}

func (r *Race) run() {
	r.wg.Done()
	r.gate.RLock()
	r.laps++
	r.wg.Done()
}

func (r *Race) Start() {
	r.gate.Lock()
	r.wg.Add(1)
	go r.run()
	r.wg.Wait()
	r.wg.Add(1)
	r.gate.Unlock()
}
