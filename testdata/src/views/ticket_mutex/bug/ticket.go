// Package ticket was changed by a fast path that tests for an idle lock and takes
// it in separate steps, so two goroutines can both find it idle.
package ticket

import (
	"runtime"
	"sync/atomic"
)

// A Lock serves goroutines in the order of their arrival.
//
//verify:mutex Lock Unlock
type Lock struct {
	tail atomic.Uint64
	head atomic.Uint64
}

// Lock takes a ticket and waits until it is served.
func (l *Lock) Lock() {
	if l.head.Load() == l.tail.Load() {
		l.tail.Add(1) // want `"mutex Lock Unlock" of Lock is refuted: two goroutines can be past Lock together`
		return
	}
	t := l.tail.Add(1) - 1
	for l.head.Load() != t {
		runtime.Gosched()
	}
}

// Unlock serves the next ticket.
func (l *Lock) Unlock() {
	l.head.Add(1)
}
