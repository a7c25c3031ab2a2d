package p

import (
	"context"
	"sync"
	"sync/atomic"
)

type Gate struct {
	mu   sync.Mutex
	cond *sync.Cond
	open bool
}

func NewGate() *Gate { g := new(Gate); g.cond = sync.NewCond(&g.mu); return g }

func (g *Gate) Open() { g.mu.Lock(); g.open = true; g.mu.Unlock(); g.cond.Broadcast() }

func (g *Gate) Pass(ctx context.Context) {
	defer context.AfterFunc(ctx, func() { g.cond.Broadcast() })()
	g.mu.Lock()
	defer g.mu.Unlock()
	for !g.open && ctx.Err() == nil {
		g.cond.Wait() // stands: LostWakeUp
	}
}

type Door struct {
	cond   *sync.Cond
	closed atomic.Bool
}

func NewDoor() *Door { return &Door{cond: sync.NewCond(new(sync.Mutex))} }

func (d *Door) Close() {
	d.closed.Store(true)
	d.cond.L.Lock()
	d.cond.L.Unlock()
	d.cond.Broadcast()
}

func (d *Door) Pass(ctx context.Context) {
	defer context.AfterFunc(ctx, func() {
		d.cond.L.Lock()
		defer d.cond.L.Unlock()
		d.cond.Broadcast()
	})()
	d.cond.L.Lock()
	defer d.cond.L.Unlock()
	for !d.closed.Load() && ctx.Err() == nil {
		d.cond.Wait()
	}
}

type Queue struct {
	mu            sync.Mutex
	filled, freed *sync.Cond
	n             int
	closed        bool
}

func NewQueue() *Queue {
	q := new(Queue)
	q.filled, q.freed = sync.NewCond(&q.mu), sync.NewCond(&q.mu)
	return q
}

func (q *Queue) Put() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.n == 8 && !q.closed {
		q.freed.Wait() // stands: NeverWoken
	}
	q.n++
	q.filled.Signal()
}

func (q *Queue) Get() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.n == 0 && !q.closed {
		q.filled.Wait()
	}
	q.n--
	q.freed.Signal()
}

func (q *Queue) Close() { q.mu.Lock(); q.closed = true; q.filled.Broadcast(); q.mu.Unlock() }

type Keys struct {
	mu    sync.Mutex
	freed *sync.Cond
	held  map[string]bool
}

func NewKeys() *Keys { k := &Keys{held: map[string]bool{}}; k.freed = sync.NewCond(&k.mu); return k }

func (k *Keys) Take(key string) {
	k.mu.Lock()
	defer k.mu.Unlock()
	for k.held[key] {
		k.freed.Wait() // stands: WrongWaiter
	}
	k.held[key] = true
}

func (k *Keys) Give(key string) { k.mu.Lock(); delete(k.held, key); k.freed.Signal(); k.mu.Unlock() }

type Crew struct {
	mu    sync.Mutex
	work  *sync.Cond
	ended bool
}

func NewCrew(n int) *Crew {
	c := new(Crew)
	c.work = sync.NewCond(&c.mu)
	for range n {
		go func() {
			c.mu.Lock()
			defer c.mu.Unlock()
			for !c.ended {
				c.work.Wait() // stands: WrongWaiter
			}
		}()
	}
	return c
}

func (c *Crew) End() { c.mu.Lock(); c.ended = true; c.work.Signal(); c.mu.Unlock() }

// Setting the flag starts the waiting, and does not end it.
type Valve struct {
	cond     *sync.Cond
	draining bool
	level    int
}

func NewValve() *Valve { return &Valve{cond: sync.NewCond(new(sync.Mutex))} }

func (v *Valve) Drain() { v.cond.L.Lock(); v.draining = true; v.cond.L.Unlock() }
func (v *Valve) Empty() { v.cond.L.Lock(); v.level = 0; v.cond.Broadcast(); v.cond.L.Unlock() }

func (v *Valve) Fill() {
	v.cond.L.Lock()
	defer v.cond.L.Unlock()
	for v.draining && v.level > 0 {
		v.cond.Wait()
	}
	v.level++
}
