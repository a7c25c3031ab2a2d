// Package broken holds contracts that do not hold, and calls that do not meet theirs.
// It makes no claim of finite blocking.
package broken

import (
	"sync"
	"time"
)

//verify:requires n >= 1
func positive(n int) {}

func PassesZero() { positive(0) }

func indirectly(n int) { positive(n) }

func PassesAnything(n int) { go indirectly(n) }

//verify:requires n >= 1
func alsoPositive(n int) {}

func UsesAsValue() func(int) { return alsoPositive }

//verify:ensures result > 0
func ReturnsZero(n int) int { return max(n, 0) }

//verify:requires releases(mu)
func unlock(mu *sync.Mutex) { mu.Unlock() }

func DoesNotHold() { unlock(new(sync.Mutex)) }

func HoldsForReading() {
	var mu sync.RWMutex
	mu.RLock()
	unlockWriter(&mu)
}

//verify:requires releases(mu)
func unlockWriter(mu *sync.RWMutex) { mu.Unlock() }

//verify:requires releases(mu)
func KeepsLock(mu *sync.Mutex, keep bool) {
	if !keep {
		mu.Unlock()
	}
}

//verify:requires releases(mu)
func BlocksFirst(mu *sync.Mutex, c chan int) {
	<-c
	mu.Unlock()
}

//verify:requires releases(mu)
func RunsCallback(mu *sync.Mutex, f func()) {
	defer mu.Unlock()
	f()
}

//verify:ensures releases(mu)
func lock(mu *sync.Mutex) { mu.Lock() }

func StartsLocker() { go lock(new(sync.Mutex)) }

func ForgetsUnlock() { lock(new(sync.Mutex)) }

//verify:requires releases(mu)
//verify:ensures releases(mu)
func keep(mu *sync.Mutex) {}

//verify:requires releases(mu)
func LooksFresh(mu *sync.Mutex) {
	for {
		keep(mu)
	}
}

//verify:requires releases(mu)
func FreshByInnerLoop(mu *sync.Mutex, n int) {
	for {
		//verify:invariant releases(mu)
		for i := 0; i < n; i++ {
		}
	}
}

//verify:requires sends(c, -1)
func receive(c chan int) { <-c }

func NeverSends() { go receive(make(chan int)) }

func PassesNil() { go receive(nil) }

func ReceivesFromItself() {
	c := make(chan int, 1)
	receive(c)
	c <- 1
}

//verify:requires sends(c, 1) && receives(c, -1)
func send(c chan int) { c <- 1 }

func NeverReceives() { go send(make(chan int)) }

func SpendsSlotTwice() {
	c := make(chan int, 1)
	go send(c)
	go send(c)
}

//verify:requires sends(a, 1) && receives(a, -1) && sends(b, -1)
func relay(a, b chan int) { a <- <-b }

func Aliases() {
	c := make(chan int, 1)
	go relay(c, c)
}

//verify:requires sends(a, -1)
func stealThenReceive(a, b chan int) {
	select {
	case <-b:
	default:
	}
	<-a
}

func PassesTwice() {
	c := make(chan int, 1)
	c <- 1
	stealThenReceive(c, c)
}

var kept chan int

//verify:requires sends(c, 1) && receives(c, -1)
func Publishes(c chan int) {
	kept = c
	c <- 1
}

//verify:requires sends(c, 1)
func SendsWithoutCredit(c chan int) { c <- 1 }

//verify:requires sends(c, 1) && receives(c, -1)
func MayTimeOut(c chan int) {
	select {
	case c <- 1:
	case <-time.After(time.Second):
	}
}

//verify:requires closes(c) && drained(c)
func NeverGetsToClose(c chan int) {
	for {
		c <- 1
	}
}

//verify:requires closed(c) && drains(c)
func StopsDraining(c chan int) {
	for v := range c {
		if v < 0 {
			return
		}
	}
}

//verify:ensures closed(result)
func NothingCloses() chan int { return make(chan int) }

//verify:requires dones(wg, 1)
func done(wg *sync.WaitGroup) { wg.Done() }

func AddsTooFew() {
	var wg sync.WaitGroup
	wg.Add(1)
	go done(&wg)
	go done(&wg)
	wg.Wait()
}

//verify:requires terminates(n)
func MeasureMayBeNegative(n int) {
	if n != 0 {
		MeasureMayBeNegative(n - 1)
	}
}

//verify:requires n >= 0 && terminates(n)
func Ping(n int) {
	if n > 0 {
		pong(n)
	}
}

//verify:requires n >= 0 && terminates(n)
func pong(n int) {
	if n > 0 {
		Ping(n - 1)
	}
}

//verify:requires n >= 0 ==> terminates(n)
func fac(n int) {
	if n != 0 {
		fac(n - 1)
	}
}

//verify:requires dones(wg, 1)
func CallsOutsideCondition(n int, wg *sync.WaitGroup) {
	fac(n)
	wg.Done()
}

func WrongInvariant(n int) {
	sum := 0
	//verify:invariant sum == i
	for i := 0; i < n; i++ {
		sum += 2
	}
}

//verify:requires n >= 0 && sends(c, n) && receives(c, -n)
func WrongCount(n int, c chan int) {
	//verify:invariant sends(c, n-2*i) && receives(c, i-n)
	for i := 0; i < n; i++ {
		c <- i
	}
}

func WrongMeasure(n int) {
	//verify:invariant terminates(i)
	for i := 0; i < n; i++ {
	}
}

//verify:channel msg > 0
type sizes chan int

func SendsZero(c sizes) { c <- 0 }

func Converts(c chan int) sizes { return c }

func Strips(c sizes) chan int { return c }

func ClosesUnderReceiver() int {
	c := make(sizes)
	close(c)
	return <-c
}

//verify:channel receives(this, 1)
type turns chan int

func Buffers() turns { return make(turns, 1) }

//verify:requires waitlevel << mu
func takes(mu *sync.Mutex) { mu.Lock(); mu.Unlock() }

func AboveItself() {
	var mu sync.Mutex
	mu.Lock()
	takes(&mu)
	mu.Unlock()
}

type Answerer interface {
	//verify:requires sends(c, 1) && receives(c, -1)
	Answer(c chan<- int)
}

type Silent struct{}

func (*Silent) Answer(c chan<- int) {}

type Job interface {
	//verify:requires n > 0
	Do(n int)
}

//verify:requires releases(mu)
func NoPromiseToReturn(mu *sync.Mutex, j Job) {
	j.Do(1)
	mu.Unlock()
}

type Store struct{ mu sync.Mutex }

// Get is correct by itself, but Freeze never lets go of the lock.
//
//verify:finiteblock
func (s *Store) Get() { s.mu.Lock(); s.mu.Unlock() }

func (s *Store) freeze() {
	s.mu.Lock()
	select {}
}

//verify:finiteblock
func await(c chan int) { <-c }

func GivesNoCredit() { await(make(chan int)) }

// The contract of flush holds, whatever other holders of the lock do.
type Buffer struct{ mu sync.Mutex }

//verify:requires releases(b.mu)
//verify:ensures releases(b.mu)
func (b *Buffer) flush() {}

func (b *Buffer) Write(hook func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.flush()
	hook()
}
