// Package loops spells one retry loop in many ways.
package loops

import (
	"errors"
	"iter"
	"runtime"
	"sync/atomic"
	"time"
)

type T struct{ n atomic.Int64 }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (t *T) Goto() {
again:
	old := t.n.Load()
	if !t.n.CompareAndSwap(old, old+1) {
		goto again
	}
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
//verify:bound cas N
//verify:bound cas N-1 // FALSE
func (t *T) Header() {
	for old := t.n.Load(); !t.n.CompareAndSwap(old, old+1); old = t.n.Load() {
	}
}

//verify:lockfree
//verify:bound N
//verify:bound N-1 // FALSE
//verify:waitfree // FALSE
func (t *T) Flag() {
	for done := false; !done; {
		old := t.n.Load()
		done = t.n.CompareAndSwap(old, old*2+1)
	}
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (t *T) Recursive(d int64) int64 {
	old := t.n.Load()
	if t.n.CompareAndSwap(old, old+d) {
		return old
	}
	return t.Recursive(d)
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (t *T) Closure() {
	try := func() bool { old := t.n.Load(); return t.n.CompareAndSwap(old, old+1) }
	for !try() {
	}
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (t *T) Captured() {
	var old int64
	load := func() { old = t.n.Load() }
	for load(); !t.n.CompareAndSwap(old, old+1); load() {
	}
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (t *T) MethodValue() {
	load, swap := t.n.Load, t.n.CompareAndSwap
	for {
		if old := load(); swap(old, old+1) {
			return
		}
	}
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (t *T) Deferred() {
	defer func() {
		for {
			if old := t.n.Load(); t.n.CompareAndSwap(old, old-1) {
				return
			}
		}
	}()
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (t *T) Switch(limit int64) error {
outer:
	for {
		switch old := t.n.Load(); {
		case old >= limit:
			return errors.New("full")
		case t.n.CompareAndSwap(old, old+1):
			break outer
		}
	}
	return nil
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (t *T) Backoff() {
	wait := time.Microsecond
	for tries := 0; ; tries++ {
		if old := t.n.Load(); t.n.CompareAndSwap(old, old+1) {
			return
		}
		if tries < 4 {
			runtime.Gosched()
			continue
		}
		time.Sleep(wait)
		wait = min(2*wait, time.Millisecond)
	}
}

//verify:lockfree
//verify:waitfree // FALSE
//verify:bound O(N)
func (t *T) Pause() {
	for spins := 1; ; spins = min(2*spins, 64) {
		if old := t.n.Load(); t.n.CompareAndSwap(old, old+1) {
			return
		}
		for range spins {
			runtime.Gosched()
		}
	}
}

//verify:lockfree
//verify:waitfree // FALSE
//verify:bound O(N^2) // MISSED
//verify:bound O(N) // FALSE
func (t *T) LongerPause() {
	for tries := 0; ; tries++ {
		if old := t.n.Load(); t.n.CompareAndSwap(old, old+1) {
			return
		}
		for i := 0; i < tries; i++ {
			runtime.Gosched()
		}
	}
}

func forever(yield func(int) bool) {
	for i := 0; yield(i); i++ {
	}
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (t *T) Iterator() {
	for range forever {
		if old := t.n.Load(); t.n.CompareAndSwap(old, old+1) {
			break
		}
	}
}

func (t *T) snapshots() iter.Seq[int64] {
	return func(yield func(int64) bool) {
		for yield(t.n.Load()) {
		}
	}
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (t *T) Snapshots() int64 {
	//verify:bound N-1
	//verify:bound O(1) // FALSE
	for old := range t.snapshots() {
		if t.n.CompareAndSwap(old, old+1) {
			return old
		}
	}
	panic("unreachable")
}

func (t *T) update(f func(int64) int64) int64 {
	for {
		old := t.n.Load()
		if next := f(old); t.n.CompareAndSwap(old, next) {
			return next
		}
	}
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (t *T) Scale(k int64) int64 { return t.update(func(x int64) int64 { return x * k }) }

func double(x int64) int64 { return 2*x + 1 }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (t *T) Double() int64 { return t.update(double) }

func (t *T) attempt(old int64) (int64, bool) {
	if t.n.CompareAndSwap(old, old+1) {
		return old, true
	}
	return t.n.Load(), false
}

//verify:lockfree
//verify:bound N
//verify:waitfree // FALSE
func (t *T) Exchange() {
	for old, ok := t.n.Load(), false; !ok; {
		old, ok = t.attempt(old)
	}
}

//verify:lockfree
//verify:bound N
//verify:bound N-1 // FALSE
func (t *T) Guess() {
	var old int64
	for !t.n.CompareAndSwap(old, old+1) {
		old = t.n.Load()
	}
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (t *T) ping() {
	if old := t.n.Load(); !t.n.CompareAndSwap(old, old+1) {
		t.pong()
	}
}

func (t *T) pong() { runtime.Gosched(); t.ping() }

//verify:lockfree
//verify:bound 2*(N-1)
func (t *T) Mutual() { t.ping() }

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (t *T) LocalRecursion() {
	var try func()
	try = func() {
		if old := t.n.Load(); !t.n.CompareAndSwap(old, old+1) {
			try()
		}
	}
	try()
}

//verify:waitfree
//verify:bound 3
//verify:bound cas 3
//verify:bound cas 2 // FALSE
func (t *T) Thrice() bool {
	for range 3 {
		if old := t.n.Load(); t.n.CompareAndSwap(old, old+1) {
			return true
		}
	}
	return false
}

//verify:waitfree
//verify:bound left
//verify:bound O(1) // FALSE
//verify:bound cas left
//verify:bound N-1
func (t *T) Countdown(left int) bool {
	for ; left > 0; left-- {
		if old := t.n.Load(); t.n.CompareAndSwap(old, old+1) {
			return true
		}
	}
	return false
}

//verify:waitfree
//verify:bound O(left)
//verify:bound O(1) // FALSE
func (t *T) CountdownRecursive(left int) bool {
	if left <= 0 {
		return false
	}
	old := t.n.Load()
	return t.n.CompareAndSwap(old, old+1) || t.CountdownRecursive(left-1)
}

//verify:waitfree
//verify:bound O(1)
//verify:bound cas 5
//verify:bound cas 4 // FALSE
func (t *T) GiveUp() bool {
	fails := 0
retry:
	if old := t.n.Load(); t.n.CompareAndSwap(old, old+1) {
		return true
	}
	if fails++; fails == 5 {
		return false
	}
	goto retry
}

func upTo(n int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for i := range n {
			if !yield(i) {
				return
			}
		}
	}
}

//verify:waitfree
//verify:bound O(n)
//verify:bound O(1) // FALSE
//verify:bound cas n
func (t *T) Limited(n int) bool {
	for range upTo(n) {
		if old := t.n.Load(); t.n.CompareAndSwap(old, old+1) {
			return true
		}
	}
	return false
}

//verify:waitfree
//verify:bound O(1)
//verify:bound cas 4
func (t *T) ThenAdd() {
	for i := 1; i <= 4; i++ {
		if old := t.n.Load(); t.n.CompareAndSwap(old, old+1) {
			return
		}
	}
	t.n.Add(1)
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (t *T) Cancellable(stop <-chan struct{}) {
	for {
		select {
		case <-stop:
			return
		default:
		}
		if old := t.n.Load(); t.n.CompareAndSwap(old, old+1) {
			return
		}
	}
}

type budget struct{ left int }

func (b *budget) spend() bool { b.left--; return b.left >= 0 }

//verify:waitfree
//verify:bound O(1)
func (t *T) Budgeted() {
	for b := (budget{10}); b.spend(); {
		if old := t.n.Load(); t.n.CompareAndSwap(old, old+1) {
			return
		}
	}
}
