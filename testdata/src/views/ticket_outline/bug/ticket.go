// Package ticket was changed to take a ticket by Load and then Store, so two
// goroutines can hold the same ticket.
package ticket

import (
	"runtime"
	"sync/atomic"
)

// A Lock serves goroutines in the order of their arrival.
//
//verify:view holdTick(t uint64)
//verify:view holdLock()
//verify:constraint emp ==> next >= serving
//verify:constraint holdTick(a) ==> next > a
//verify:constraint holdLock() ==> next != serving
//verify:constraint holdLock() * holdTick(a) ==> serving != a
//verify:constraint holdTick(a) * holdTick(b) ==> a != b
//verify:constraint holdLock() * holdLock() ==> false
type Lock struct {
	next    atomic.Uint64
	serving atomic.Uint64
}

// Lock takes a ticket and waits until it is served.
//
//verify:ensures holdLock()
func (l *Lock) Lock() {
	t := l.next.Load()
	l.next.Store(t + 1)
	//verify:invariant holdTick(t)
	for {
		s := l.serving.Load() // want `is refuted: goroutines can hold holdLock.. . holdLock.. together`
		//verify:assert (s == t ==> holdLock()) * (s != t ==> holdTick(t))
		if s == t {
			return
		}
		runtime.Gosched()
	}
}

// Unlock serves the next ticket.
//
//verify:requires holdLock()
//verify:ensures emp
func (l *Lock) Unlock() {
	l.serving.Add(1)
}
