package spin

import "sync/atomic"

type place struct{ done atomic.Bool }

//verify:mutex Lock Unlock
type queue struct{ last atomic.Pointer[place] }

func (q *queue) Lock() *place {
	p := new(place)
	for ahead := q.last.Swap(p); ahead != nil && !ahead.done.Load(); {
	}
	return p
}

func (q *queue) Unlock(p *place) { p.done.Store(true) }

var fair, stale queue

func InTurn() {
	fair.Unlock(fair.Lock())
	p := fair.Lock()
	defer fair.Unlock(p)
}

func OldPlace() {
	p := stale.Lock()
	stale.Unlock(p)
	stale.Lock()
	stale.Unlock(p) // want `OldPlace is not known to pass \(\*queue\)\.Unlock the node with which it took the lock`
}
