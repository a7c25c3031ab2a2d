// Package fix has a leak that can be mended, and one whose result the lock guards.
package fix

import "sync"

type T struct {
	sync.RWMutex
	n int
}

func (t *T) Constant() int {
	t.RLock()
	if t.n == 0 {
		return 0 // want `lock-leak`
	}
	t.RUnlock()
	return 1
}

func (t *T) Guarded() int {
	t.RLock()
	if t.n > 0 {
		return t.n // want `lock-leak`
	}
	t.RUnlock()
	return 1
}
