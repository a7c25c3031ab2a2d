package others

import (
	"iter"
	"os"
	"os/signal"
	"time"
)

func count(yield func(int) bool) {
	for i := 0; yield(i); i++ { // hangs
	}
}

func NeverStopped() int {
	next, stop := iter.Pull(count)
	_ = stop // fixed: defer stop()
	n, _ := next()
	return n
}

func First(seq iter.Seq[int]) (int, bool) {
	next, stop := iter.Pull(seq)
	_ = stop      // fixed: defer stop()
	return next() // hangs
}

func PulledFromChannel() int {
	c := make(chan int)
	next, stop := iter.Pull2(func(yield func(int, bool) bool) {
		go func() {
			defer close(c)
			for i := range 3 {
				c <- i // hangs
			}
		}()
		for n := range c {
			if !yield(n, true) {
				// fixed: for range c {}
				return
			}
		}
	})
	defer stop()
	n, _, _ := next()
	return n
}

func PulledToTheEnd() (sum int) {
	next, _ := iter.Pull(func(yield func(int) bool) { _ = yield(1) && yield(2) })
	for n, ok := next(); ok; n, ok = next() {
		sum += n
	}
	return sum
}

func StopDoesNotClose(reload, work func()) {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt)
	go func() {
		for range signals { // hangs
			reload()
		}
	}()
	work()
	signal.Stop(signals)
	// fixed: close(signals)
}

func WaitsForSignal() {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt)
	defer signal.Stop(signals)
	<-signals
}

func NoInterval() {
	var every time.Duration // fixed: every := time.Second
	<-time.Tick(every)      // hangs
}
