// Package tested has tests that take liberties with its locks.
package tested

import "sync"

type T struct {
	a sync.Mutex
	b sync.RWMutex
}

func (t *T) Both() { t.a.Lock(); t.b.Lock(); t.b.Unlock(); t.a.Unlock() }
func (t *T) Peek() { t.b.RLock(); t.b.RUnlock() }
