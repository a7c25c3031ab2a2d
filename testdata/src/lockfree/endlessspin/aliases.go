package endlessspin

import (
	"sync"
	"sync/atomic"
)

// A Phase is written through pointers alone.
type Phase struct{ reached, missed int32 }

func setOne(p *int32) { atomic.StoreInt32(p, 1) }

func (p *Phase) Advance() {
	setOne(&p.reached)
	setOne(&p.missed)
}

func (p *Phase) AwaitReached() {
	for atomic.LoadInt32(&p.reached) != 1 {
	}
}

func (p *Phase) AwaitMissed() {
	for atomic.LoadInt32(&p.missed) != 2 { // want `nothing writes a value that ends the loop`
	}
}

func workUntilTaskEnds() {
	var wg sync.WaitGroup
	done := false
	wg.Go(func() { done = true })
	for !done { // want `reads it without synchronisation`
		total++
	}
	wg.Wait()
}

var total int

// A Tally's loop may count down its own field through the caller's pointer.
type Tally struct{ Left int }

func (t *Tally) Start() { go t.reset() }
func (t *Tally) reset() { t.Left = 0 }

func (t *Tally) Drain(counter *int) {
	for t.Left > 0 {
		*counter--
	}
}
