// Package lockfree defines an Analyzer that proves progress classes, and finds
// retry loops that cannot succeed.
package lockfree

const doc = `prove progress classes, and find retry loops that cannot succeed

The analyzer checks //verify:waitfree, lockfree, obstructionfree, starvationfree
and deadlockfree, for any number of goroutines. A claim that is refuted or not
proved is a finding of the category class. This one is refuted, since other calls
can win every time:

	//verify:waitfree
	func (c *Counter) Inc() {
		for {
			old := c.n.Load()
			if c.n.CompareAndSwap(old, old+1) {
				return
			}
		}
	}

With //verify:lockfree it is proved: a retry means that another call has completed.

In code without annotations it reports a compare-and-swap that retries with an
old value (stale-cas), a loop that waits for a write that it will never see
(endless-spin), and operations that undo each other for ever (livelock).`
