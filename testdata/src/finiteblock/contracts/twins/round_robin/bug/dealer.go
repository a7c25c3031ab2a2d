// Package dealer was changed not to hand the turn back to the first player,
// who waits for ever while the second is served.
//
//verify:finiteblock
package dealer

import "sync/atomic"

//verify:channel sends(this, -1) && receives(this, 1)
type hand chan int

// Start deals cards to two players for ever. Each keeps its latest card.
func Start(north, south *atomic.Int64) {
	a, b := make(hand), make(hand)
	go play(a, north)
	go play(b, south)
	go deal(a, b)
}

//verify:requires a != b
//verify:requires sends(a, 1, 2) && receives(a, -1)
//verify:requires sends(b, 1, 2) && receives(b, -1)
func deal(a, b hand) {
	card, turn := 0, 0
	//verify:invariant turn == 0 || turn == 1
	//verify:invariant sends(a, 1, 1+turn) && receives(a, -1)
	//verify:invariant sends(b, 1, 2-turn) && receives(b, -1)
	for { // want `the written measure may not fall, or may be negative, when deal repeats the loop, while it owes a send on a`
		card++
		if turn == 0 {
			a <- card
			turn = 1
		} else {
			b <- card
		}
	}
}

//verify:requires sends(h, -1) && receives(h, 1, 1)
func play(h hand, latest *atomic.Int64) {
	//verify:invariant sends(h, -1) && receives(h, 1, 1)
	for {
		latest.Store(int64(<-h))
	}
}
