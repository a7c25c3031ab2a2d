// Package spin uses a type that is declared to be a lock.
//
//verify:finiteblock
package spin

import "sync/atomic"

//verify:mutex Acquire Release
type lock struct{ held atomic.Bool }

func (l *lock) Acquire() {
	for !l.held.CompareAndSwap(false, true) {
	}
}

func (l *lock) Release() { l.held.Store(false) }

type Good struct{ l lock }

func (g *Good) Do() {
	g.l.Acquire()
	defer g.l.Release()
}

type Bad struct{ l lock }

func (b *Bad) Do(skip bool) {
	b.l.Acquire()
	if skip {
		return // want `\(\*Bad\)\.Do returns while it owes the Unlock of b\.l`
	}
	b.l.Release()
}
