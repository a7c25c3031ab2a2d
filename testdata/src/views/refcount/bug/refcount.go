// Package refcount was changed so that TryRetain adds without comparing. It can
// revive a dead object, which is then freed twice.
package refcount

import "sync/atomic"

// A Count counts the references to an object. The zero value stands for one
// reference, that of the creator.
//
//verify:view mustFree()
//verify:constraint mustFree() ==> extra < 0
//verify:constraint mustFree() * mustFree() ==> false
type Count struct {
	extra atomic.Int32
}

// TryRetain takes a reference, unless the object is dead.
func (c *Count) TryRetain() bool {
	//verify:invariant emp
	for {
		n := c.extra.Load()
		//verify:assert emp
		if n < 0 {
			return false
		}
		if c.extra.Add(1) >= 0 { // want `is refuted: goroutines can hold mustFree.. with extra = 0`
			return true
		}
	}
}

// Release drops a reference and reports whether it was the last.
//
//verify:ensures (result ==> mustFree())
func (c *Count) Release() bool {
	return c.extra.Add(-1) == -1
}
