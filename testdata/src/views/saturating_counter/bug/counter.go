// Package counter was changed to store the new value instead of swapping it in,
// so a slow goroutine can set the counter back.
package counter

import "sync/atomic"

// Limit is the value at which a Counter stops.
const Limit = 1000

// A Counter counts up to Limit.
//
//verify:view atLeast(v int64)
//verify:constraint emp ==> 0 <= n && n <= Limit
//verify:constraint atLeast(v) ==> n >= v
type Counter struct {
	n atomic.Int64
}

// Inc adds one, unless the counter is full, and returns the new value.
//
//verify:ensures atLeast(result)
func (c *Counter) Inc() int64 {
	//verify:invariant emp
	for {
		old := c.n.Load()
		//verify:assert atLeast(old)
		if old >= Limit {
			return old
		}
		if c.n.Load() == old {
			c.n.Store(old + 1) // want `is refuted: goroutines can hold atLeast.2. with n = 1`
			return old + 1
		}
	}
}

// Value returns the count.
//
//verify:ensures atLeast(result)
func (c *Counter) Value() int64 {
	return c.n.Load()
}
