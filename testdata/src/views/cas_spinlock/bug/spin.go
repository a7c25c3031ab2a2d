// Package spin was changed so that Lock tests the flag and sets it in two steps.
package spin

import (
	"runtime"
	"sync/atomic"
)

// A Lock is a spin lock. The zero value is unlocked.
//
//verify:view held()
//verify:constraint held() ==> locked
//verify:constraint held() * held() ==> false
type Lock struct {
	locked atomic.Bool
}

// Lock spins until it has the lock.
//
//verify:ensures held()
func (l *Lock) Lock() {
	//verify:invariant emp
	for l.locked.Load() {
		runtime.Gosched()
	}
	l.locked.Store(true) // want `is refuted: goroutines can hold held.. . held.. together`
}

// TryLock takes the lock if it is free.
//
//verify:ensures (result ==> held())
func (l *Lock) TryLock() bool {
	return l.locked.CompareAndSwap(false, true)
}

// Unlock frees the lock.
//
//verify:requires held()
func (l *Lock) Unlock() {
	l.locked.Store(false)
}
