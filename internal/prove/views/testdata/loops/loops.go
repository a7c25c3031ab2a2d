// Package loops has views on loops and other statements whose code does not start where they do.
package loops

import "sync/atomic"

var done int

func work() { done++ }

func twice(yield func() bool) { _ = yield() && yield() }

// Rounds holds the lock whenever its loop decides whether to go on.
//
//verify:view held()
//verify:constraint held() ==> busy
//verify:constraint held() * held() ==> false
type Rounds struct{ busy atomic.Bool }

//verify:ensures held()
func (l *Rounds) Lock() {
	for !l.busy.CompareAndSwap(false, true) {
	}
}

//verify:requires held()
func (l *Rounds) Unlock() { l.busy.Store(false) }

func (l *Rounds) Run(n int) {
	l.Lock()
	//verify:invariant held()
	for range n {
		l.Unlock()
		l.Lock()
	}
	l.Unlock()
}

// LastRound names the index, which is 3 when the loop ends.
//
//verify:view held()
//verify:constraint held() ==> busy
//verify:constraint held() * held() ==> false
type LastRound struct{ busy atomic.Bool }

//verify:ensures held()
func (l *LastRound) Lock() {
	for !l.busy.CompareAndSwap(false, true) {
	}
}

//verify:requires held()
func (l *LastRound) Unlock() { l.busy.Store(false) }

func (l *LastRound) Run(n int) {
	l.Lock()
	//verify:invariant (i < 3 ==> held())
	for i := range 3 {
		if i == 2 {
			l.Unlock()
		}
	}
}

// BadNoRound holds nothing if the loop does not run.
//
//verify:view held()
//verify:constraint held() ==> busy
//verify:constraint held() * held() ==> false
type BadNoRound struct{ busy atomic.Bool }

//verify:ensures held()
func (l *BadNoRound) Lock() {
	for !l.busy.CompareAndSwap(false, true) {
	}
}

//verify:requires held()
func (l *BadNoRound) Unlock() { l.busy.Store(false) }

func (l *BadNoRound) Run(n int) {
	if n > 0 {
		l.Lock()
	}
	//verify:invariant held()
	for range n {
		work()
	}
}

// BadLastRound holds nothing when the loop ends.
//
//verify:view held()
//verify:constraint held() ==> busy
//verify:constraint held() * held() ==> false
type BadLastRound struct{ busy atomic.Bool }

//verify:ensures held()
func (l *BadLastRound) Lock() {
	for !l.busy.CompareAndSwap(false, true) {
	}
}

//verify:requires held()
func (l *BadLastRound) Unlock() { l.busy.Store(false) }

func (l *BadLastRound) Run(n int) {
	l.Lock()
	//verify:invariant held()
	for i := range 3 {
		if i == 2 {
			l.Unlock()
		}
	}
}

// BadIterator holds nothing in the second round.
//
//verify:view held()
//verify:constraint held() ==> busy
//verify:constraint held() * held() ==> false
type BadIterator struct{ busy atomic.Bool }

//verify:ensures held()
func (l *BadIterator) Lock() {
	for !l.busy.CompareAndSwap(false, true) {
	}
}

//verify:requires held()
func (l *BadIterator) Unlock() { l.busy.Store(false) }

func (l *BadIterator) Run(n int) {
	l.Lock()
	first := true
	//verify:invariant held()
	for range twice {
		if first {
			first = false
			l.Unlock()
		}
	}
}

// BadOuter holds the lock only at the inner loop.
//
//verify:view held()
//verify:constraint held() ==> busy
//verify:constraint held() * held() ==> false
type BadOuter struct{ busy atomic.Bool }

//verify:ensures held()
func (l *BadOuter) Lock() {
	for !l.busy.CompareAndSwap(false, true) {
	}
}

//verify:requires held()
func (l *BadOuter) Unlock() { l.busy.Store(false) }

func (l *BadOuter) Run(n int) {
	//verify:invariant held()
	for n > 0 {
		l.Lock()
		for i := 0; i < n; i++ {
			work()
		}
		l.Unlock()
		break
	}
}

// BadInit gives up the lock before the first test.
//
//verify:view held()
//verify:constraint held() ==> busy
//verify:constraint held() * held() ==> false
type BadInit struct{ busy atomic.Bool }

//verify:ensures held()
func (l *BadInit) Lock() {
	for !l.busy.CompareAndSwap(false, true) {
	}
}

//verify:requires held()
func (l *BadInit) Unlock() { l.busy.Store(false) }

func (l *BadInit) Run(n int) {
	l.Lock()
	//verify:invariant held()
	for l.Unlock(); n > 0; {
		return
	}
}

// BadSkipped asserts a view before a loop whose body never runs.
//
//verify:view held()
//verify:constraint held() ==> busy
//verify:constraint held() * held() ==> false
type BadSkipped struct{ busy atomic.Bool }

//verify:ensures held()
func (l *BadSkipped) Lock() {
	for !l.busy.CompareAndSwap(false, true) {
	}
}

//verify:requires held()
func (l *BadSkipped) Unlock() { l.busy.Store(false) }

func (l *BadSkipped) Run(n int) {
	const rounds = 0
	//verify:assert held()
	for range rounds {
		work()
	}
}

// BadDeferred unlocks once for each round.
//
//verify:view held()
//verify:constraint held() ==> busy
//verify:constraint held() * held() ==> false
type BadDeferred struct{ busy atomic.Bool }

//verify:ensures held()
func (l *BadDeferred) Lock() {
	for !l.busy.CompareAndSwap(false, true) {
	}
}

//verify:requires held()
func (l *BadDeferred) Unlock() { l.busy.Store(false) }

func (l *BadDeferred) Run(n int) {
	l.Lock()
	for range n {
		defer l.Unlock()
	}
}

// BadSkippedInside does so before a block.
//
//verify:view held()
//verify:constraint held() ==> busy
//verify:constraint held() * held() ==> false
type BadSkippedInside struct{ busy atomic.Bool }

//verify:ensures held()
func (l *BadSkippedInside) Lock() {
	for !l.busy.CompareAndSwap(false, true) {
	}
}

//verify:requires held()
func (l *BadSkippedInside) Unlock() { l.busy.Store(false) }

func (l *BadSkippedInside) Run(n int) {
	//verify:assert held()
	{
		for range 0 {
			for {
				work()
			}
		}
	}
}

// Returns holds the lock until its deferred calls run.
//
//verify:view held()
//verify:constraint held() ==> busy
//verify:constraint held() * held() ==> false
type Returns struct{ busy atomic.Bool }

//verify:ensures held()
func (l *Returns) Lock() {
	for !l.busy.CompareAndSwap(false, true) {
	}
}

//verify:requires held()
func (l *Returns) Unlock() { l.busy.Store(false) }

func (l *Returns) Run(n int) {
	l.Lock()
	defer l.Unlock()
	//verify:assert held()
	return
}

// BadReturn holds the lock only after its deferred calls.
//
//verify:view held()
//verify:constraint held() ==> busy
//verify:constraint held() * held() ==> false
type BadReturn struct{ busy atomic.Bool }

//verify:ensures held()
func (l *BadReturn) Lock() {
	for !l.busy.CompareAndSwap(false, true) {
	}
}

//verify:requires held()
func (l *BadReturn) Unlock() { l.busy.Store(false) }

func (l *BadReturn) Run(n int) {
	defer l.Lock()
	//verify:assert held()
	return
}

// BadSkippedBranch has a constant branch in a loop that never runs.
//
//verify:view held()
//verify:constraint held() ==> busy
//verify:constraint held() * held() ==> false
type BadSkippedBranch struct{ busy atomic.Bool }

//verify:ensures held()
func (l *BadSkippedBranch) Lock() {
	for !l.busy.CompareAndSwap(false, true) {
	}
}

//verify:requires held()
func (l *BadSkippedBranch) Unlock() { l.busy.Store(false) }

func (l *BadSkippedBranch) Run(n int) {
	const always = true
	//verify:assert held()
	for range 0 {
		if always {
			work()
		}
	}
}
