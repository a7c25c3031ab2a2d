// Package users makes claims that rest on the code of another package.
package users

import (
	"slices"
	"sync/atomic"

	"progress/parts"
)

//verify:lockfree
//verify:bound N-1
type Sum struct {
	inline  parts.Cell[int]
	behind  *parts.Cell[int]
	peak    atomic.Int64
	counter parts.Counter
}

func NewSum() *Sum { return &Sum{behind: parts.NewCell[int]()} }

func (s *Sum) Inline() { s.inline.Update(func(*int) *int { return new(int) }) }

func (s *Sum) Behind() {
	for !s.behind.Replace(s.behind.Load(), new(int)) {
	}
}

func (s *Sum) Observe(v int64) { parts.Raise(&s.peak, v) }

func (s *Sum) Count() { s.counter.Inc() }

//verify:waitfree
//verify:bound len(xs)
func Total(total *atomic.Int64, xs []int64) {
	for x := range slices.Values(xs) {
		total.Add(x)
	}
}

//verify:bound N-1
func Twice(c *parts.Counter) {
	c.Inc() // want `"bound N-1" of Twice is`
	c.Inc()
}

type Pair struct{ counter parts.Counter }

func (p *Pair) Two() { p.counter.Inc(); p.counter.Inc() }

//verify:bound N-1
func (p *Pair) One() {
	p.counter.Inc() // want `"bound N-1" of \(\*Pair\).One is`
}

type Guarded struct {
	mu parts.Spin
	n  int
}

//verify:deadlockfree
func (g *Guarded) Inc() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.n++
}

type Busy struct {
	inline parts.Ticker
	behind *parts.Ticker
}

func NewBusy() *Busy {
	b := &Busy{behind: parts.NewTicker()}
	b.inline.Start()
	return b
}

//verify:bound O(N)
func (b *Busy) Inline() {
	b.inline.Inc() // want `"bound O\(N\)" of \(\*Busy\).Inline is`
}

//verify:bound O(N)
func (b *Busy) Behind() {
	b.behind.Inc() // want `"bound O\(N\)" of \(\*Busy\).Behind is`
}

//verify:lockfree
func Everyone() {
	parts.Shared().Update(func(*int) *int { return new(int) }) // want `"lockfree" of Everyone is`
}

// Slow implements the interfaces of package parts, and does not keep their claims.
type Slow struct{ n atomic.Int64 }

func (s *Slow) Next() int64 { // want `"waitfree" of \(\*Slow\).Next is refuted`
	for {
		if old := s.n.Load(); s.n.CompareAndSwap(old, old+1) {
			return old
		}
	}
}

func (s *Slow) Put(int64) { s.Next() } // want `"bound O\(1\)" of \(\*Slow\).Put is`
