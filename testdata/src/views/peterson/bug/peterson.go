// Package peterson was changed so that LockLeft gives the turn away before it
// raises its flag, and both sides can be inside together.
package peterson

import (
	"runtime"
	"sync/atomic"
)

// The stages that a side goes through.
const (
	idle = iota
	begun
	waiting
	inside
)

// A Lock is shared by the goroutines that have claimed its two sides.
//
//verify:view left(stage int)
//verify:view right(stage int)
//verify:constraint left(p) ==> hasLeft && (p != idle ==> wantLeft)
//verify:constraint right(q) ==> hasRight && (q != idle ==> wantRight)
//verify:constraint left(p) * left(q) ==> false
//verify:constraint right(p) * right(q) ==> false
//verify:constraint left(p) * right(q) ==> (p == inside && q == waiting ==> leftsTurn)
//verify:constraint right(q) * left(p) ==> (q == inside && p == waiting ==> !leftsTurn)
//verify:constraint left(a) * right(b) ==> !(a == inside && b == inside)
type Lock struct {
	hasLeft, hasRight   atomic.Bool
	wantLeft, wantRight atomic.Bool
	leftsTurn           atomic.Bool
}

// ClaimLeft gives the left side to its first caller.
//
//verify:ensures (result ==> left(idle))
func (l *Lock) ClaimLeft() bool {
	return l.hasLeft.CompareAndSwap(false, true)
}

// ClaimRight gives the right side to its first caller.
//
//verify:ensures (result ==> right(idle))
func (l *Lock) ClaimRight() bool {
	return l.hasRight.CompareAndSwap(false, true)
}

// LockLeft takes the lock for the left side.
//
//verify:requires left(idle)
//verify:ensures left(inside)
func (l *Lock) LockLeft() {
	l.leftsTurn.Store(false) // want `is refuted: .*the outline breaks at "constraint left.p. .*wantLeft = false`
	//verify:assert left(begun)
	l.wantLeft.Store(true)
	//verify:invariant left(waiting)
	for l.wantRight.Load() {
		//verify:assert left(waiting)
		if l.leftsTurn.Load() {
			break
		}
		runtime.Gosched()
	}
}

// UnlockLeft frees the lock that the left side holds.
//
//verify:requires left(inside)
//verify:ensures left(idle)
func (l *Lock) UnlockLeft() {
	l.wantLeft.Store(false)
}

// LockRight takes the lock for the right side.
//
//verify:requires right(idle)
//verify:ensures right(inside)
func (l *Lock) LockRight() {
	l.wantRight.Store(true)
	//verify:assert right(begun)
	l.leftsTurn.Store(true)
	//verify:invariant right(waiting)
	for l.wantLeft.Load() {
		//verify:assert right(waiting)
		if !l.leftsTurn.Load() {
			break
		}
		runtime.Gosched()
	}
}

// UnlockRight frees the lock that the right side holds.
//
//verify:requires right(inside)
//verify:ensures right(idle)
func (l *Lock) UnlockRight() {
	l.wantRight.Store(false)
}
