// Package tested has tests that reach into a lock, and a lock of their own.
package tested

import "sync/atomic"

//verify:mutex Lock Unlock
type Lock struct{ held atomic.Bool }

func (l *Lock) Lock() {
	for l.held.Swap(true) {
	}
}

func (l *Lock) Unlock() { l.held.Store(false) }
