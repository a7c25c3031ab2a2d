package p

import (
	"errors"
	"sync"
)

var errClosed = errors.New("closed")

type query struct {
	key   string
	reply chan int
}

type Dropper struct{ queries chan query }

func NewDropper(load func(string) (int, error)) *Dropper {
	d := &Dropper{make(chan query)}
	go func() {
		for q := range d.queries {
			n, err := load(q.key)
			if err != nil {
				continue
			}
			q.reply <- n
		}
	}()
	return d
}

func (d *Dropper) Get(key string) int {
	q := query{key, make(chan int)}
	d.queries <- q
	return <-q.reply // stands: DroppedReply
}

// A request that cannot be answered yet is kept for later.
type Keeper struct {
	queries chan *query
	parked  []*query
}

func NewKeeper(load func(string) (int, error)) *Keeper {
	k := &Keeper{queries: make(chan *query)}
	go func() {
		for q := range k.queries {
			n, err := load(q.key)
			if err != nil {
				k.parked = append(k.parked, q)
				continue
			}
			for _, p := range k.parked {
				p.reply <- n
			}
			k.parked = nil
			q.reply <- n
		}
	}()
	return k
}

func (k *Keeper) Get(key string) int {
	q := &query{key, make(chan int)}
	k.queries <- q
	return <-q.reply
}

// Only some kinds of message have a reply.
type Store struct{ commands chan any }

type set struct{ key string }

func NewStore(check func(string) error) *Store {
	s := &Store{make(chan any)}
	go func() {
		for c := range s.commands {
			switch c := c.(type) {
			case set:
				if err := check(c.key); err != nil {
					continue
				}
			case query:
				c.reply <- 1
			}
		}
	}()
	return s
}

func (s *Store) Set(key string) { s.commands <- set{key} }

func (s *Store) Get(key string) int {
	q := query{key, make(chan int)}
	s.commands <- q
	return <-q.reply
}

type Desk struct {
	queued, direct chan query
	quit           chan struct{}
}

func NewDesk() *Desk {
	d := &Desk{make(chan query, 8), make(chan query), make(chan struct{})}
	go func() {
		for {
			select {
			case q := <-d.queued:
				q.reply <- 1
			case q := <-d.direct:
				q.reply <- 2
			case <-d.quit:
				return
			}
		}
	}()
	return d
}

func (d *Desk) Close() { close(d.quit) }

func (d *Desk) Queued() (int, error) {
	q := query{reply: make(chan int, 1)}
	select {
	case d.queued <- q:
	case <-d.quit:
		return 0, errClosed
	}
	return <-q.reply, nil // stands: LeftQueued
}

func (d *Desk) Direct() (int, error) {
	q := query{reply: make(chan int, 1)}
	select {
	case d.direct <- q:
	case <-d.quit:
		return 0, errClosed
	}
	return <-q.reply, nil
}

type Client struct {
	mu            sync.Mutex
	lost, settled map[int]chan string
}

func Dial(read func() (int, error)) *Client {
	c := &Client{lost: map[int]chan string{}, settled: map[int]chan string{}}
	go func() {
		for {
			id, err := read()
			c.mu.Lock()
			if err != nil {
				for _, reply := range c.settled {
					close(reply)
				}
				c.mu.Unlock()
				return
			}
			c.lost[id] <- "a"
			c.settled[id] <- "b"
			c.mu.Unlock()
		}
	}()
	return c
}

func (c *Client) Lost(id int) string {
	reply := make(chan string, 1)
	c.mu.Lock()
	c.lost[id] = reply
	c.mu.Unlock()
	return <-reply // stands: LeftQueued
}

func (c *Client) Settled(id int) string {
	reply := make(chan string, 1)
	c.mu.Lock()
	c.settled[id] = reply
	c.mu.Unlock()
	return <-reply
}

type probe struct{ reply chan int }

func Paused(toggle <-chan struct{}) func() int {
	queries := make(chan probe)
	go func() {
		paused := false
		for {
			select {
			case <-toggle:
				paused = !paused
			case q := <-queries:
				if paused {
					continue
				}
				q.reply <- 1
			}
		}
	}()
	return func() int {
		q := probe{reply: make(chan int)}
		queries <- q
		return <-q.reply // stands: DroppedReply
	}
}

type order struct{ reply chan int }

type Batcher struct {
	forgetful, thorough chan *order
	flush, quit         chan struct{}
}

func NewBatcher() *Batcher {
	b := &Batcher{make(chan *order), make(chan *order), make(chan struct{}), make(chan struct{})}
	go func() {
		var parked []*order
		for {
			select {
			case q := <-b.forgetful:
				parked = append(parked, q)
			case <-b.flush:
				for _, q := range parked {
					q.reply <- 1
				}
				parked = nil
			case <-b.quit:
				return
			}
		}
	}()
	go func() {
		var parked []*order
		for {
			select {
			case q := <-b.thorough:
				parked = append(parked, q)
			case <-b.quit:
				for _, q := range parked {
					q.reply <- 0
				}
				return
			}
		}
	}()
	return b
}

func (b *Batcher) Flush() { b.flush <- struct{}{} }
func (b *Batcher) Close() { close(b.quit) }

func (b *Batcher) Forgotten() int {
	q := &order{reply: make(chan int, 1)}
	b.forgetful <- q
	return <-q.reply // stands: LeftQueued
}

func (b *Batcher) Answered() int {
	q := &order{reply: make(chan int, 1)}
	b.thorough <- q
	return <-q.reply
}
