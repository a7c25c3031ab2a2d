// Package classes shows how a class claim that fails is worded and placed.
package classes

import (
	"sync"
	"sync/atomic"
)

type Counter struct{ n atomic.Int64 }

//verify:lockfree
//verify:waitfree
func (c *Counter) Inc() {
	for { // want `^"waitfree" of \(\*Counter\).Inc is refuted: the loop at classes.go:14 can repeat for ever while calls of .* keep completing \(class\)$`
		if old := c.n.Load(); c.n.CompareAndSwap(old, old+1) {
			return
		}
	}
}

//verify:waitfree
//verify:ignore class it is fast enough
func (c *Counter) Ignored() { c.Inc() }

//verify:waitfree // want `"waitfree" of \(\*Counter\).Elsewhere is refuted`
func (c *Counter) Elsewhere() { c.Inc() }

//verify:deadlockfree
func Call(f func()) {
	f() // want `^"deadlockfree" of Call is not proved: it calls f, which may be any code \(class\)$`
}

//verify:waitfree
//verify:trusted f only logs
func Trusted(f func()) { f() }

//verify:starvationfree
//verify:lockfree // want `"lockfree" of \(\*Queue\).Len is refuted: it can wait for ever for q.mu if another goroutine stalls; nor is it proved of \(\*Queue\).Put`
type Queue struct {
	mu    sync.Mutex
	items []int
}

func (q *Queue) Put(v int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.items = append(q.items, v)
}

func (q *Queue) Len() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.items)
}

type Clock interface {
	//verify:waitfree // want `"waitfree" is not proved: no type of the package implements Now`
	Now() int64
}
