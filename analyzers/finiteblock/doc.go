// Package finiteblock defines an Analyzer that finds goroutines that can block for
// ever, and checks claims that none can.
package finiteblock

const doc = `find goroutines that can block for ever, and check claims that none can

In code without annotations the analyzer reports locks that are left held
(lock-leak, held-forever), released wrongly (bad-unlock) or taken twice
(self-deadlock), goroutines that wait for each other (wait-cycle), waits whose
counterpart may never come (abandoned), uses of a closed channel that panic
(closed-channel) or spin (busy-loop), and wait groups that fall below zero
(negative-count). For example, this return leaves the mutex locked:

	c.mu.Lock()
	if c.closed {
		return ErrClosed
	}
	c.n++
	c.mu.Unlock()

and this one does not:

	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return ErrClosed
	}
	c.n++

It also checks //verify:order, //verify:finiteblock and the contracts that go
with it, and reports each claim that it cannot prove (contract).`
