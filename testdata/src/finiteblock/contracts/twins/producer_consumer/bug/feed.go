// Package feed was changed to omit the final message, so the consumer waits
// for a send that was promised and never comes.
//
//verify:finiteblock
package feed

import "sync/atomic"

type item struct {
	value int64
	more  bool
}

//verify:channel msg.more ==> sends(this, -1) && receives(this, 1)
type stream chan item

// Start adds the numbers from n down to 1 to total, in the background.
func Start(n int64, total *atomic.Int64) {
	c := make(stream)
	go consume(c, total)
	go produce(c, n)
}

//verify:requires sends(c, 1, 1) && receives(c, -1)
func produce(c stream, n int64) {
	//verify:invariant sends(c, 1, 1) && receives(c, -1)
	for n > 0 {
		c <- item{value: n, more: true}
		n--
	}
} // want `produce returns while it owes a send on c`

//verify:requires sends(c, -1) && receives(c, 1, 1)
func consume(c stream, total *atomic.Int64) {
	more := true
	//verify:invariant more ==> sends(c, -1) && receives(c, 1, 1)
	for more {
		it := <-c
		total.Add(it.value)
		more = it.more
	}
}
