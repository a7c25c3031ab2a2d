package tested

import "sync/atomic"

func force(l *Lock) { l.held.Store(false) }

//verify:mutex Lock Unlock
type fake struct{ held atomic.Bool }

func (l *fake) Lock() {
	l.held.Store(true) // want `refuted: two goroutines can be past Lock together`
}

func (l *fake) Unlock() { l.held.Store(false) }
