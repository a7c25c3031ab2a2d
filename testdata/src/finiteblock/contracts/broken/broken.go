// Package broken holds contracts that do not hold, and calls that do not meet theirs.
// It makes no claim of finite blocking.
package broken

import (
	"sync"
	"time"
)

//verify:requires n >= 1
func positive(n int) {}

func PassesZero() { positive(0) } // want `n >= 1 may be false at this call of positive`

func indirectly(n int) { positive(n) } // want `n >= 1 may be false at this call of positive`

func PassesAnything(n int) { go indirectly(n) }

//verify:requires n >= 1
func alsoPositive(n int) {}

func UsesAsValue() func(int) { return alsoPositive } // want `alsoPositive is used as a value here, so its calls cannot be checked`

//verify:ensures result > 0
func ReturnsZero(n int) int { return max(n, 0) } // want `result > 0 may be false when ReturnsZero returns`

//verify:requires releases(mu)
func unlock(mu *sync.Mutex) { mu.Unlock() }

func DoesNotHold() { unlock(new(sync.Mutex)) } // want `DoesNotHold is not known to owe the Unlock of mu at this call of unlock, as releases\(mu\) needs`

func HoldsForReading() {
	var mu sync.RWMutex
	mu.RLock()
	unlockWriter(&mu) // want `HoldsForReading is not known to owe the Unlock of mu at this call of unlockWriter, as releases\(mu\) needs`
}

//verify:requires releases(mu)
func unlockWriter(mu *sync.RWMutex) { mu.Unlock() }

//verify:requires releases(mu)
func KeepsLock(mu *sync.Mutex, keep bool) {
	if !keep {
		mu.Unlock()
	}
} // want `KeepsLock returns while it owes the Unlock of mu`

//verify:requires releases(mu)
func BlocksFirst(mu *sync.Mutex, c chan int) {
	<-c // want `BlocksFirst receives from c, which comes from elsewhere, without credit from a contract, while it owes the Unlock of mu`
	mu.Unlock()
}

//verify:requires releases(mu)
func RunsCallback(mu *sync.Mutex, f func()) {
	defer mu.Unlock()
	f() // want `RunsCallback calls f, which may be any code and so may never return, while it owes the Unlock of mu`
}

//verify:ensures releases(mu)
func lock(mu *sync.Mutex) { mu.Lock() }

func StartsLocker() { go lock(new(sync.Mutex)) } // want `lock is started with go, so nothing takes over its releases\(mu\)`

func ForgetsUnlock() { lock(new(sync.Mutex)) } // want `ForgetsUnlock returns while it owes the Unlock of mu`

//verify:requires releases(mu)
//verify:ensures releases(mu)
func keep(mu *sync.Mutex) {}

//verify:requires releases(mu)
func LooksFresh(mu *sync.Mutex) {
	for { // want `LooksFresh may loop for ever while it owes the Unlock of mu`
		keep(mu)
	}
}

//verify:requires releases(mu)
func FreshByInnerLoop(mu *sync.Mutex, n int) {
	for { // want `FreshByInnerLoop may loop for ever while it owes the Unlock of mu`
		//verify:invariant releases(mu)
		for i := 0; i < n; i++ {
		}
	}
}

//verify:requires sends(c, -1)
func receive(c chan int) { <-c }

func NeverSends() { go receive(make(chan int)) } // want `NeverSends returns while it owes a send on c`

func PassesNil() { go receive(nil) } // want `sends\(c, -1\) may be about nil where this go statement starts receive`

func ReceivesFromItself() {
	c := make(chan int, 1)
	receive(c) // want `the waits have no order: ReceivesFromItself calls receive while it owes a send on c, and receive waits for a send on c`
	c <- 1
}

//verify:requires sends(c, 1) && receives(c, -1)
func send(c chan int) { c <- 1 }

func NeverReceives() { go send(make(chan int)) } // want `NeverReceives returns while it owes a receive from c`

func SpendsSlotTwice() {
	c := make(chan int, 1)
	go send(c)
	go send(c)
} // want `SpendsSlotTwice returns while it owes a receive from c`

//verify:requires sends(a, 1) && receives(a, -1) && sends(b, -1)
func relay(a, b chan int) { a <- <-b } // want `the waits have no order: relay waits for a send on b while it owes a send on a`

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
	stealThenReceive(c, c) // want `c is handed to code whose contract does not count its messages`
}

var kept chan int

//verify:requires sends(c, 1) && receives(c, -1)
func Publishes(c chan int) {
	kept = c // want `c escapes, so its messages can no longer be counted`
	c <- 1
}

//verify:requires sends(c, 1)
func SendsWithoutCredit(c chan int) { c <- 1 } // want `SendsWithoutCredit sends on c, and nothing is obliged to receive that message, while it owes a send on c`

//verify:requires sends(c, 1) && receives(c, -1)
func MayTimeOut(c chan int) {
	select {
	case c <- 1:
	case <-time.After(time.Second):
	}
} // want `MayTimeOut returns while it owes a send on c`

//verify:requires closes(c) && drained(c)
func NeverGetsToClose(c chan int) {
	for { // want `NeverGetsToClose may loop for ever while it owes the close of c`
		c <- 1
	}
}

//verify:requires closed(c) && drains(c)
func StopsDraining(c chan int) {
	for v := range c {
		if v < 0 {
			return // want `StopsDraining returns while it owes the draining of c`
		}
	}
}

//verify:ensures closed(result)
func NothingCloses() chan int { return make(chan int) } // want `NothingCloses returns while it owes the close of result`

//verify:requires dones(wg, 1)
func done(wg *sync.WaitGroup) { wg.Done() }

func AddsTooFew() {
	var wg sync.WaitGroup
	wg.Add(1)
	go done(&wg)
	go done(&wg) // want `AddsTooFew is not known to owe a Done on wg where this go statement starts done, as dones\(wg, 1\) needs`
	wg.Wait()
}

//verify:requires terminates(n)
func MeasureMayBeNegative(n int) {
	if n != 0 {
		MeasureMayBeNegative(n - 1) // want `MeasureMayBeNegative calls MeasureMayBeNegative with no falling measure, and so may do so for ever`
	}
}

//verify:requires n >= 0 && terminates(n)
func Ping(n int) {
	if n > 0 {
		pong(n) // want `Ping calls pong with no falling measure, and so may do so for ever`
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
		fac(n - 1) // want `fac calls fac with no falling measure, and so may do so for ever, and CallsOutsideCondition calls fac, while it owes a`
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
	for i := 0; i < n; i++ { // want `sum == i may be false at the end of an iteration`
		sum += 2
	}
}

//verify:requires n >= 0 && sends(c, n) && receives(c, -n)
func WrongCount(n int, c chan int) {
	//verify:invariant sends(c, n-2*i) && receives(c, i-n)
	for i := 0; i < n; i++ { // want `an iteration leaves another count for a send on c than the invariant says`
		c <- i
	}
}

func WrongMeasure(n int) {
	//verify:invariant terminates(i)
	for i := 0; i < n; i++ { // want `the written measure may not fall, or may be negative, when WrongMeasure repeats the loop`
	}
}

//verify:channel msg > 0
type sizes chan int

func SendsZero(c sizes) { c <- 0 } // want `msg > 0 may be false of the message sent here`

func Converts(c chan int) sizes { return c } // want `c was not made with this invariant, so its senders need not keep it`

func Strips(c sizes) chan int { return c } // want `c is handed to code that cannot tell its invariant from its type or field`

func ClosesUnderReceiver() int {
	c := make(sizes)
	close(c) // want `c is closed, and the zero value that is then received does not meet its invariant`
	return <-c
}

//verify:channel receives(this, 1)
type turns chan int

func Buffers() turns { return make(turns, 1) } // want `this channel may be buffered, and a message in a buffer would lose its promise to receive the next`

//verify:requires waitlevel << mu
func takes(mu *sync.Mutex) { mu.Lock(); mu.Unlock() }

func AboveItself() {
	var mu sync.Mutex
	mu.Lock()
	takes(&mu) // want `the waits have no order: waitlevel << mu puts the Unlock of mu above the Unlock of mu`
	mu.Unlock()
}

type Answerer interface {
	//verify:requires sends(c, 1) && receives(c, -1)
	Answer(c chan<- int)
}

type Silent struct{}

func (*Silent) Answer(c chan<- int) {} // want `\(\*Silent\)\.Answer returns while it owes a send on c`

type Job interface {
	//verify:requires n > 0
	Do(n int)
}

//verify:requires releases(mu)
func NoPromiseToReturn(mu *sync.Mutex, j Job) {
	j.Do(1) // want `NoPromiseToReturn calls \(Job\)\.Do, which does not promise to terminate, while it owes the Unlock of mu`
	mu.Unlock()
}

type Store struct{ mu sync.Mutex }

// Get is correct by itself, but Freeze never lets go of the lock.
//
//verify:finiteblock
func (s *Store) Get() { s.mu.Lock(); s.mu.Unlock() }

func (s *Store) Freeze() {
	s.mu.Lock()
	select {} // want `\(\*Store\)\.Freeze waits for ever, on a nil channel or in an empty select, while it owes the Unlock of s\.mu`
}

//verify:finiteblock
func await(c chan int) { <-c } // want `await receives from c, and nothing is obliged to send that message`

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
