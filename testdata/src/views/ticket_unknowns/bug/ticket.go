// Package ticket was changed to wait only while the ticket being served is later
// than its own, so a goroutine enters before its turn.
package ticket

import (
	"runtime"
	"sync/atomic"
)

// A Lock serves goroutines in the order of their arrival.
//
//verify:view queued(t int64)
//verify:view inside()
//verify:constraint emp ==> ?
//verify:constraint queued(a) ==> ?
//verify:constraint inside() ==> ?
//verify:constraint inside() * queued(a) ==> ?
//verify:constraint queued(a) * queued(b) ==> ?
//verify:constraint inside() * inside() ==> false
type Lock struct {
	issued atomic.Int64
	now    atomic.Int64
}

// Lock takes a ticket and waits until it is served.
//
//verify:ensures inside()
func (l *Lock) Lock() {
	mine := l.issued.Add(1) - 1
	//verify:invariant queued(mine)
	for l.now.Load() > mine { // want `is refuted: goroutines can hold inside.. . inside.. together`
		runtime.Gosched()
	}
}

// Unlock serves the next ticket.
//
//verify:requires inside()
func (l *Lock) Unlock() {
	l.now.Add(1)
}
