package proofs

import (
	"runtime"
	"sync/atomic"
)

// A SpinLock lets in one goroutine at a time, however many there are. The proof needs Z3.
//
//verify:mutex Lock Unlock
type SpinLock struct{ held atomic.Bool }

// Lock waits until it has the lock.
func (l *SpinLock) Lock() {
	for !l.held.CompareAndSwap(false, true) {
		runtime.Gosched()
	}
}

// Unlock frees the lock.
func (l *SpinLock) Unlock() { l.held.Store(false) }
