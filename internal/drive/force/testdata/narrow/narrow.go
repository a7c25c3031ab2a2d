// Package narrow goes wrong only on rare schedules. A comment names the operation before it.
package narrow

import (
	"sync"
	"time"

	"narrow/inner"
)

var mu sync.Mutex

func touch() {
	mu.Lock( /*touch*/ )
	mu.Unlock()
}

func Inwards() {
	mu.Lock( /*inwards*/ )
	defer mu.Unlock()
	inner.With(func() {})
}

func Outwards() { inner.With(touch) }

// Guess panics if its select takes turns for twenty rounds.
func Guess() {
	ready, rounds := make(chan int), make(chan int, 20)
	close(ready)
	for i := 0; i < cap(rounds); i++ {
		rounds <- i
	}
	close(rounds)
	right := 0
	for /*round*/ i := range rounds {
		select /*guess*/ {
		case <- /*even*/ ready:
			right += 1 - i%2
			continue
		case <- /*odd*/ ready:
			right += i % 2
		default:
		}
	}
	if right == cap(rounds) {
		close(ready)
	}
}

// Sound never blocks or panics, unless it is kept from its second case.
func Sound() {
	never, ready := make(chan int), make(chan int)
	close(ready)
	select /*poll*/ {
	case <- /*poll never*/ never:
	case <-ready:
	default:
		close(ready)
	}
	select /*wait*/ {
	case <- /*wait never*/ never:
	case <-ready:
	}
}

var (
	cond  = sync.NewCond(&mu)
	items []int
)

func Put() {
	mu.Lock( /*put*/ )
	defer mu.Unlock()
	items = append(items, 1)
	cond.Signal( /*signal*/ )
}

func Take() {
	mu.Lock( /*take*/ )
	defer mu.Unlock()
	if len(items) == 0 {
		cond.Wait( /*sleep*/ )
	}
	items = items[1:]
}

var (
	stop    chan int
	stopped chan int
)

func Start() {
	stop, stopped = make(chan int), make(chan int)
	go func() {
		defer close(stopped)
		for {
			select /*pulse*/ {
			case <-stop:
				return
			case <- /*tick*/ time.After(
				time.Minute):
				touch()
			}
		}
	}()
}

func Stop() {
	mu.Lock( /*stop*/ )
	defer mu.Unlock()
	defer func() { <- /*stopped*/ stopped }()
	defer /*close*/ close(stop)
}

var offers = make(chan int)

func Offer() {
	offers <- /*offer*/ 1
	close(offers)
}

// Poll closes the channel too, if Offer was waiting.
func Poll() {
	select /*try*/ {
	case <- /*got*/ offers:
		close( /*again*/ offers)
	default:
	}
}
