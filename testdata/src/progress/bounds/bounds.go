// Package bounds shows how a bound that fails is worded and placed.
package bounds

import "sync/atomic"

type Counter struct{ n atomic.Int64 }

//verify:bound N-1
//verify:bound cas N
//verify:bound 1
func (c *Counter) Inc() {
	for { // want `^"bound 1" of \(\*Counter\).Inc is refuted: with N = 3 a call repeats 2 times, where the bound allows 1; it has the bound N-1 \(bound\)$`
		if old := c.n.Load(); c.n.CompareAndSwap(old, old+1) {
			return
		}
	}
}

func (c *Counter) Sum(n int) (sum int64) {
	//verify:bound O(1)
	for range n { // want `"bound O\(1\)" of a loop in \(\*Counter\).Sum is .* it has the bound n \(bound\)$`
		sum += c.n.Load()
	}
	return sum
}

//verify:bound O(N)
func Call(f func()) {
	f() // want `^"bound O\(N\)" of Call is not proved: it calls f, which may be any code \(bound\)$`
}
