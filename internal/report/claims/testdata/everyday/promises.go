// Package promises calls its clients' code, and says what it assumes of that.
package promises

import (
	"sync"
	"sync/atomic"
)

type Cell struct{ word atomic.Int64 }

//verify:requires returns(f)
//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
func (c *Cell) Update(f func(int64) int64) {
	for {
		old := c.word.Load()
		if c.word.CompareAndSwap(old, f(old)) {
			return
		}
	}
}

//verify:lockfree // FALSE
func (c *Cell) Forward(f func(int64) int64) { c.Update(f) }

//verify:requires returns(f)
//verify:lockfree // FALSE
func (c *Cell) Other(f, g func(int64) int64) { c.Update(g) }

//verify:requires returns(f)
//verify:lockfree // FALSE
func (c *Cell) Swapped(f, g func(int64) int64, swap bool) {
	if swap {
		f = g
	}
	c.Update(f)
}

//verify:requires safe ==> returns(f)
//verify:lockfree // FALSE
func (c *Cell) Perhaps(f func(int64) int64, safe bool) { c.Update(f) }

//verify:requires returns(f)
//verify:obstructionfree // FALSE
func (c *Cell) Until(f func() bool) {
	for c.word.Load(); !f(); {
	}
}

//verify:requires returns(f)
//verify:lockfree // FALSE
func (c *Cell) Result(f func() func()) { f()() }

type Hasher interface{ Hash(string) int }

type Shards struct {
	hasher Hasher
	counts [8]atomic.Int64
}

func NewShards(h Hasher) *Shards { return &Shards{hasher: h} }

//verify:requires returns(s.hasher)
//verify:waitfree
func (s *Shards) Count(key string) { s.counts[s.hasher.Hash(key)&7].Add(1) }

//verify:requires returns(s.hasher)
//verify:waitfree // FALSE
func (s *Shards) Like(t *Shards, key string) { s.counts[t.hasher.Hash(key)&7].Add(1) }

type Index struct {
	mu    sync.Mutex
	names map[string]int
}

//verify:starvationfree
func (x *Index) Put(name string) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.names == nil {
		x.names = map[string]int{}
	}
	x.names[name]++
}

//verify:requires returns(visit)
//verify:starvationfree
func (x *Index) Each(visit func(string)) {
	x.mu.Lock()
	defer x.mu.Unlock()
	for name := range x.names {
		visit(name)
	}
}

type Lent struct{ mu sync.Mutex }

// The visitor may add to a map that is the client's.
//
//verify:requires returns(visit)
//verify:starvationfree // FALSE
func (l *Lent) Each(names map[string]int, visit func(string)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for name := range names {
		visit(name)
	}
}

type Mapped struct {
	//verify:waitfree
	hash func(string) int
	word atomic.Int64
}

//verify:requires returns(hash)
func NewMapped(hash func(string) int) *Mapped {
	if hash == nil {
		hash = func(s string) int { return len(s) }
	}
	return &Mapped{hash: hash}
}

//verify:waitfree
func (m *Mapped) Put(s string) { m.word.Add(int64(m.hash(s))) }

type Unchecked struct {
	//verify:waitfree // FALSE
	hash func(string) int
}

func NewUnchecked(hash func(string) int) *Unchecked { return &Unchecked{hash} }

type Spinning struct {
	//verify:waitfree // FALSE
	hook func()
}

func (s *Spinning) Arm() {
	s.hook = func() {
		for {
		}
	}
}

type Aliased struct {
	//verify:waitfree // FALSE
	hook func()
}

func set(p *func(), f func()) { *p = f }

func (a *Aliased) Arm(f func()) { set(&a.hook, f) }

type Converted struct {
	//verify:waitfree // FALSE
	hook func()
}

func Convert(f func()) Converted { return Converted(struct{ hook func() }{f}) }

type Circular struct {
	//verify:waitfree // FALSE
	Hook func()
}

func (c *Circular) Arm() { c.Hook = func() { c.Hook() } }

type Listed struct {
	//verify:waitfree // FALSE
	hooks []func()
}

func (l *Listed) Arm(f func()) { l.hooks = append(l.hooks, f) }

//verify:lockfree
type Rule func(int64) int64

func Twice() Rule { return func(x int64) int64 { return 2 * x } }

type Ruled struct{ word atomic.Int64 }

//verify:lockfree
//verify:waitfree // FALSE
func (r *Ruled) Apply(rule Rule) { r.word.Store(rule(r.word.Load())) }

//verify:lockfree // FALSE
type Loose func()

func Loosen(f func()) Loose { return f }

type Hooked struct {
	//verify:trusted clients only set a gauge
	//verify:waitfree
	OnAdd func()
	word  atomic.Int64
}

func (h *Hooked) Set(f func()) { h.OnAdd = f }

//verify:waitfree
func (h *Hooked) Add() {
	h.word.Add(1)
	h.OnAdd()
}
