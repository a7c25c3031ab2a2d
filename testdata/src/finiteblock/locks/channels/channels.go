// Package channels uses channels as locks, and locks as messages.
package channels

import (
	"context"
	"errors"
	"sync"
)

type Conn struct {
	busy, kick chan struct{}
	state      chan int
	mu         sync.Mutex
	n          int
}

func Dial() *Conn {
	c := &Conn{busy: make(chan struct{}, 1), kick: make(chan struct{}, 1), state: make(chan int, 1)}
	c.state <- 0
	return c
}

func (c *Conn) Ping() {
	c.busy <- struct{}{}
	defer func() { <-c.busy }()
	c.n++
}

func (c *Conn) Send(ctx context.Context) error {
	select {
	case c.busy <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	if c.n > 9 {
		return errors.New("full") // want `returns here with c.busy still locked`
	}
	<-c.busy
	return nil
}

func (c *Conn) Twice() {
	c.busy <- struct{}{}
	c.Ping() // want `self-deadlock`
	<-c.busy
}

func (c *Conn) Try() bool {
	select {
	case c.busy <- struct{}{}:
		c.n++
		<-c.busy
		return true
	default:
		return false
	}
}

func (c *Conn) Each(jobs []func()) {
	for _, job := range jobs {
		c.busy <- struct{}{}
		go func() {
			defer func() { <-c.busy }()
			job()
		}()
	}
}

// Close keeps the lock for good.
func (c *Conn) Close() { c.busy <- struct{}{}; c.n = -1 }

func (c *Conn) Count() {
	n := <-c.state
	c.mu.Lock() // want `wait-cycle`
	c.n = n
	c.mu.Unlock()
	c.state <- n + 1
}

func (c *Conn) Reset() {
	c.mu.Lock()
	defer c.mu.Unlock()
	<-c.state
	c.state <- 0
}

// The channel kick is a signal.
func (c *Conn) Kick() { c.kick <- struct{}{} }

func (c *Conn) KickTwice() { c.Kick(); c.Kick() }

func (c *Conn) Serve() {
	for {
		<-c.kick
	}
}

type gate chan struct{}

func (g gate) enter() { g <- struct{}{} }
func (g gate) leave() { <-g }

type Door struct {
	gate gate
	n    int
}

func NewDoor() *Door { return &Door{gate: make(gate, 1)} }

func (d *Door) Count() int { d.gate.enter(); defer d.gate.leave(); return d.n }

func (d *Door) Pass() {
	d.gate.enter()
	defer d.gate.leave()
	d.n = d.Count() + 1 // want `self-deadlock`
}

// A packet is locked until a worker has done with it.
type packet struct {
	sync.Mutex
	size      int
	cancelled bool
}

type Pipeline struct{ work, ordered, spare chan *packet }

func NewPipeline() *Pipeline {
	return &Pipeline{make(chan *packet, 8), make(chan *packet, 8), make(chan *packet, 8)}
}

func (p *Pipeline) Put(size int) {
	x := &packet{size: size}
	x.Lock()
	p.ordered <- x
	p.work <- x
}

func (p *Pipeline) Work() {
	for x := range p.work {
		if x.cancelled {
			continue
		}
		x.size++
		x.Unlock()
	}
}

func (p *Pipeline) Check() {
	for x := range p.work { // want `Check can drop this message with packet.Mutex still locked`
		if x.size > 9 {
			continue
		}
		x.Unlock()
	}
}

func (p *Pipeline) Divert() { p.spare <- <-p.work }

func (p *Pipeline) Flush() {
	for {
		select {
		case <-p.work: // want `lock-leak`
		case <-p.spare:
		default:
			return
		}
	}
}

func (p *Pipeline) Next() int {
	x := <-p.ordered
	x.Lock()
	defer x.Unlock()
	return x.size
}

func (c *Conn) enter(ctx context.Context) error {
	select {
	case c.busy <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (c *Conn) Flush(ctx context.Context) error {
	if err := c.enter(ctx); err != nil {
		return err
	}
	if c.n == 0 {
		return errors.New("empty") // want `lock-leak`
	}
	<-c.busy
	return nil
}
