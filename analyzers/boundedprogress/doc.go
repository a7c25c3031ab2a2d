// Package boundedprogress defines an Analyzer that proves bounds on how often loops
// repeat beside other goroutines.
package boundedprogress

const doc = `prove //verify:bound, a limit on how often loops repeat

A bound is a polynomial in the parameters and in N, the number of operations that
overlap the call. One that is refuted or not proved is a finding of the category
bound, which gives the bound that was found. This one is refuted, since each
other call can force a retry:

	//verify:bound 1
	func (c *Counter) Inc() {
		for {
			old := c.n.Load()
			if c.n.CompareAndSwap(old, old+1) {
				return
			}
		}
	}

//verify:bound N-1 is proved, and so are //verify:bound O(N), which claims only
the order, and //verify:bound cas N, which counts compare-and-swaps.`
