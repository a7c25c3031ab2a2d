package unproved

import (
	"sync"
	"sync/atomic"
)

func Sends(n int) func() int {
	c := make(chan int)
	go func() { c <- n }()
	return func() int { return <-c } // want `Sends returns while it owes a receive from c` `Sends\.func2 receives from c, which comes from elsewhere, without credit from a contract`
}

type box struct{ c chan int }

func (b *box) swap() { b.c = make(chan int) }

func FieldReplaced() {
	b := &box{make(chan int, 1)}
	b.c <- 1
	b.swap()
	<-b.c // want `FieldReplaced receives from b\.c, and nothing is obliged to send that message`
}

func ThroughMap() {
	c := make(chan int, 1)
	m := map[int]chan int{0: c}
	c <- 1
	select {
	case <-m[0]:
	default:
	}
	<-c // want `ThroughMap receives from c, and nothing is obliged to send that message`
}

func ThroughAtomic() {
	c := make(chan int, 1)
	var p atomic.Pointer[chan int]
	p.Store(&c)
	c <- 1
	*p.Load() = nil
	<-c // want `ThroughAtomic receives from c, which comes from elsewhere, without credit from a contract`
}

func AppendOverwrites() {
	c := make(chan int, 1)
	c <- 1
	base := make([]chan int, 0, 2)
	first := append(base, c)
	_ = append(base, nil)
	<-first[0] // want `AppendOverwrites receives from first\[0\], which comes from elsewhere, without credit from a contract`
}

func CopyOverwrites() {
	c := make(chan int, 1)
	c <- 1
	all := []chan int{c}
	copy(all, make([]chan int, 1))
	<-all[0] // want `CopyOverwrites receives from all\[0\], which comes from elsewhere, without credit from a contract`
}

func PicksOne(i int) {
	a, b := make(chan int), make(chan int)
	c := a
	if i > 0 {
		c = b
	}
	go func() { c <- 1 }()
	<-a // want `PicksOne receives from a, and nothing is obliged to send that message`
}

func LastChannelOnly(n int) {
	var c chan int
	for range n + 1 {
		c = make(chan int)
		go func(c chan int) { c <- 1 }(c) // want `LastChannelOnly ends an iteration while it owes a receive from c`
	}
	<-c
}

func CountWraps(n uint8) {
	c := make(chan int)
	for range int(n) + 1 {
		go func() { c <- 1 }()
	}
	for range n + 1 {
		<-c
	}
} // want `CountWraps returns while it owes a receive from c`

func RunesAreNotBytes(text string) {
	c := make(chan int)
	for range text {
		go func() { c <- 1 }()
	}
	for range len(text) {
		<-c // want `RunesAreNotBytes receives from c, and nothing is obliged to send that message`
	}
}

func PanicSkipsClose(fail bool) {
	c := make(chan int)
	var wg sync.WaitGroup
	wg.Go(func() { <-c })
	defer wg.Wait() // want `the waits have no order: PanicSkipsClose waits for a Done on wg while it owes the close of c`
	if fail {
		panic("failed")
	}
	close(c)
}

func ClosesOnlyIfAnyJob(xs []int) {
	c := make(chan int)
	go func() {
		for i, x := range xs {
			c <- x
			if i == len(xs)-1 {
				close(c)
			}
		}
	}()
	for range c { // want `ClosesOnlyIfAnyJob receives from c, and nothing is obliged to close it`
	}
}

func SpinsOnFlag() {
	var stop atomic.Bool
	var wg sync.WaitGroup
	wg.Go(func() {
		for !stop.Load() { // want `SpinsOnFlag\.func1 may loop for ever while it owes a Done on wg`
		}
	})
	wg.Wait()
}

func endless(yield func(int) bool) {
	for yield(0) {
	}
}

func EndlessIterator() {
	var wg sync.WaitGroup
	wg.Go(func() {
		for range endless {
		}
	})
	wg.Wait()
} // want `EndlessIterator returns while it owes a Done on wg`

type Holder struct {
	mu   sync.Mutex
	lock *sync.Mutex
}

func NewHolder() *Holder {
	h := new(Holder)
	h.lock = &h.mu
	return h
}

func (h *Holder) TwoNames() {
	h.mu.Lock()
	h.lock.Lock()
	h.lock.Unlock()
	h.mu.Unlock()
}

type Limiter struct{ slots chan struct{} }

func NewLimiter() *Limiter { return &Limiter{make(chan struct{}, 1)} }

// Do blocks on the zero Limiter.
func (l *Limiter) Do() {
	l.slots <- struct{}{} // want `\(\*Limiter\)\.Do sends on the semaphore l\.slots, which may be nil`
	<-l.slots
}

func WorkerQuitsOnSignal(xs []int) {
	jobs, quit := make(chan int), make(chan struct{})
	go func() {
		for {
			select {
			case <-jobs:
			case <-quit:
				return
			}
		}
	}()
	close(quit)
	for _, x := range xs {
		jobs <- x // want `WorkerQuitsOnSignal sends on jobs, and nothing is obliged to receive that message`
	}
}

func DisablesCase() {
	c := make(chan int)
	go func(in chan int) {
		for { // want `DisablesCase\.func1 may loop for ever while it owes the draining of in`
			select {
			case <-in:
				in = nil
			default:
			}
		}
	}(c)
	c <- 1
	c <- 2
}

func ServesOneOnly() {
	a, b := make(chan int), make(chan int)
	go func() {
		for {
			<-a // want `ServesOneOnly\.func1 receives from a, and nothing is obliged to send that message`
		}
	}()
	go func() { <-b }()
	for i := 0; ; i += 2 {
		if i%2 == 1 {
			b <- i
			return
		}
		a <- i
	}
}

func ReadersOverlap() {
	var mu sync.RWMutex
	go func() { mu.Lock(); mu.Unlock() }()
	for { // want `the locks that ReadersOverlap holds, or the calls that it has deferred, keep changing from one iteration of this loop`
		if mu.TryRLock() {
			continue
		}
	}
}

func OneSendIgnoresDone(xs []int) {
	done, c := make(chan struct{}), make(chan int)
	defer close(done)
	go func() {
		defer close(c)
		for _, x := range xs {
			select {
			case c <- x:
			case <-done:
			}
		}
		c <- 0 // want `sends on c, and nothing is obliged to receive that message once done is closed`
	}()
	for v := range c {
		if v < 0 {
			return
		}
	}
}

func QuitIsSentOnce(xs []int) {
	jobs, quit := make(chan int), make(chan int, 1) // want `jobs is not drained once quit is closed`
	defer close(quit)
	go func() {
		for {
			select {
			case _, ok := <-jobs:
				if !ok {
					return
				}
			case <-quit:
				return
			}
		}
	}()
	quit <- 1
	for _, x := range xs {
		select {
		case jobs <- x:
		case <-quit:
		}
	}
	close(jobs)
}

func ForgetsToCancel(xs []int) {
	done, c := make(chan struct{}), make(chan int)
	go func() {
		defer close(c)
		for _, x := range xs {
			select {
			case c <- x:
			case <-done:
			}
		}
	}()
	for v := range c {
		if v < 0 {
			return // want `ForgetsToCancel returns while it owes the draining of c`
		}
	}
	close(done)
}

func SiblingsShareCounter() {
	var mu sync.Mutex
	c, left := make(chan int, 1), 1
	for range 2 {
		go func() {
			mu.Lock()
			left--
			last := left < 0
			mu.Unlock()
			if last {
				<-c
			}
		}()
	}
} // want `SiblingsShareCounter returns while it owes a send on c`

var early = blocksAtStart()

func blocksAtStart() int { return <-make(chan int) } // want `blocksAtStart receives from make\(\.\.\.\), and nothing is obliged to send that message`

var hook = func() { select {} } // want `init\.func1 waits for ever, on a nil channel or in an empty select`

func makeAny[C ~chan int]() C { return make(C, 1) }

func GenericChannelEscapes() {
	c := makeAny[chan int]()
	stash = c // want `the channel made at .* escapes, so its messages can no longer be counted`
	c <- 1
	<-c
}
