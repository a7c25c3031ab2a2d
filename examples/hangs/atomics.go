package hangs

import (
	"runtime"
	"sync/atomic"
)

// Double spins for ever after it loses one race, because it never loads n again.
func Double(n *atomic.Int64) {
	old := n.Load()
	for !n.CompareAndSwap(old, 2*old) { // finding: stale-cas
		runtime.Gosched()
	}
}
