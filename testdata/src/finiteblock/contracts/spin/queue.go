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
	stale.Unlock(p) // want `OldPlace is not known to pass \(\*queue\)\.Unlock the node or ticket with which it took the lock`
}

var either, helped, looped queue

func EitherWay(first bool) {
	var p *place
	if first {
		p = either.Lock()
	} else {
		p = either.Lock()
	}
	defer func() { either.Unlock(p) }()
}

func release(p *place) { helped.Unlock(p) } // want `is not known to pass`

func ByHelper() {
	helped.Lock()
	release(new(place))
}

func Yielding(n int) {
	p := looped.Lock()
	for range n {
		looped.Unlock(p)
		looped.Lock() // want `takes looped anew in a loop`
	}
	looped.Unlock(p)
}

var handed queue

func HandedOn() {
	handed.Lock()
	go handed.Unlock(new(place)) // want `is not known to pass`
}
