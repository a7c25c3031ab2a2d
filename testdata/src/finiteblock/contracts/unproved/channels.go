// Package unproved holds programs that can block for ever. Each is a small step from
// one in package proved.
//
//verify:finiteblock
package unproved

import (
	"context"
	"errors"
	"os"
	"runtime"
	"sync"
	"time"
)

func NoSender() int {
	c := make(chan int)
	return <-c // want `NoSender receives from c, and nothing is obliged to send that message`
}

func NilChannel() int {
	var c chan int
	go func() { c <- 1 }() // want `NilChannel\.func1 waits for ever, on a nil channel or in an empty select`
	return <-c
}

func MaybeNil(fresh bool) int {
	var c chan int
	if fresh {
		c = make(chan int)
	}
	go func() { c <- 1 }() // want `MaybeNil\.func1 waits for ever, on a nil channel or in an empty select`
	return <-c
}

func FromCaller(c chan int) int {
	go func() { c <- 1 }() // want `FromCaller\.func1 sends on c, which comes from elsewhere, without credit from a contract`
	return <-c
}

func EmptySelect() { select {} } // want `EmptySelect waits for ever, on a nil channel or in an empty select`

func SendsSometimes(ok bool) int {
	c := make(chan int)
	go func() {
		if !ok {
			return
		}
		c <- 1
	}()
	return <-c // want `SendsSometimes receives from c, and nothing is obliged to send that message`
}

func BufferTooSmall(xs []int) {
	c := make(chan int, max(len(xs)-1, 0))
	for _, x := range xs {
		c <- x // want `BufferTooSmall sends on c, and nothing is obliged to receive that message`
	}
}

func FirstErrorUnbuffered(names []string) error {
	errs := make(chan error)
	for range names {
		go func() { errs <- errors.New("failed") }()
	}
	for range names {
		if err := <-errs; err != nil {
			return err // want `FirstErrorUnbuffered returns while it owes a receive from errs`
		}
	}
	return nil
}

func OneTooMany(n int) {
	c := make(chan int)
	for i := range n {
		go func() { c <- i }()
	}
	for i := 0; i <= n; i++ {
		<-c // want `OneTooMany receives from c, and nothing is obliged to send that message`
	}
}

func SkipsSome(xs []int) {
	c := make(chan int)
	for _, x := range xs {
		if x == 0 {
			continue
		}
		go func() { c <- x }()
	}
	for range xs {
		<-c // want `SkipsSome receives from c, and nothing is obliged to send that message`
	}
}

func MapShrinks(m map[string]int) {
	c := make(chan int)
	for _, v := range m {
		go func() { c <- v }()
	}
	delete(m, "a")
	for range m {
		<-c
	}
} // want `MapShrinks returns while it owes a receive from c`

func CountChanges(n int) {
	c := make(chan int)
	go func() {
		n++
		c <- 0
	}()
	for i := 0; i < n; i++ {
		go func() { c <- i }()
	}
	<-c
	for i := 0; i < n; i++ {
		<-c // want `CountChanges receives from c, and nothing is obliged to send that message`
	}
}

func NoWorkers(xs []int, n int) {
	jobs := make(chan int)
	for range n {
		go func() {
			for range jobs {
			}
		}()
	}
	for _, x := range xs {
		jobs <- x // want `NoWorkers sends on jobs, and nothing is obliged to receive that message`
	}
	close(jobs)
}

func WorkerGivesUp(xs []int) {
	jobs := make(chan int)
	go func() {
		for j := range jobs {
			if j < 0 {
				return
			}
		}
	}()
	for _, x := range xs {
		jobs <- x // want `WorkerGivesUp sends on jobs, and nothing is obliged to receive that message`
	}
	close(jobs)
}

func FeedsBeforeCollecting(xs []int) {
	jobs, results := make(chan int), make(chan int)
	go func() {
		defer close(results)
		for j := range jobs {
			results <- j
		}
	}()
	for _, x := range xs {
		jobs <- x // want `the waits have no order: FeedsBeforeCollecting waits for the draining of jobs while it owes the draining of results`
	}
	close(jobs)
	for range results {
	}
}

func WaitsBeforeCollecting(n int) {
	results := make(chan int)
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() { results <- i })
	}
	wg.Wait() // want `the waits have no order: WaitsBeforeCollecting waits for a Done on wg while it owes the draining of results`
	close(results)
	for range results {
	}
}

func generate(xs ...int) <-chan int {
	out := make(chan int)
	go func() {
		defer close(out)
		for _, x := range xs {
			out <- x
		}
	}()
	return out
}

func StopsEarly(xs []int) {
	for v := range generate(xs...) {
		if v < 0 {
			break
		}
	}
} // want `StopsEarly returns while it owes the draining of generate\(\.\.\.\)`

func HandsOutStream(xs []int) <-chan int { return generate(xs...) } // want `HandsOutStream returns while it owes a receive from out`

func MergeStopsAtFirstClose(xs, ys []int) {
	a, b := generate(xs...), generate(ys...)
	for a != nil && b != nil {
		select {
		case _, ok := <-a:
			if !ok {
				a = nil
			}
		case _, ok := <-b:
			if !ok {
				b = nil
			}
		}
	}
} // want `MergeStopsAtFirstClose returns while it owes the draining of b`

func JoinsEndlessStream() {
	c := make(chan int)
	var wg sync.WaitGroup
	go func() {
		for { // want `JoinsEndlessStream\.func1 may loop for ever while it owes the close of c`
			c <- 1
		}
	}()
	wg.Go(func() {
		for range c {
		}
	})
	wg.Wait()
}

func BreakLeavesSelectOnly() {
	quit, done := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(done)
		for { // want `BreakLeavesSelectOnly\.func1 may loop for ever while it owes the close of done`
			select {
			case <-quit:
				break
			default:
			}
		}
	}()
	close(quit)
	<-done
}

func SwallowsClose(n int) {
	quit := make(chan struct{})
	var wg sync.WaitGroup
	wg.Go(func() {
		for {
			for range 2 + max(n, 0) {
				select {
				case <-quit:
				default:
				}
			}
		}
	})
	close(quit)
	wg.Wait()
} // want `SwallowsClose returns while it owes a Done on wg`

func FeedsItself() {
	c, done := make(chan int, 1), make(chan struct{})
	c <- 1 // want `FeedsItself sends on c, and nothing is obliged to receive that message`
	go func() {
		for v := range c {
			c <- v
		}
		close(done)
	}()
	<-done
}

func CrossedOrder() {
	a, b := make(chan int), make(chan int)
	go func() { a <- 1; b <- 2 }()
	<-b // want `the waits have no order: CrossedOrder waits for a send on b while it owes a receive from a`
	<-a
}

func SelectTakesOne() {
	a, b := make(chan int), make(chan int)
	go func() { a <- 1 }()
	go func() { b <- 2 }()
	select {
	case <-a:
	case <-b:
	}
} // want `SelectTakesOne returns while it owes a receive from b`

func PollSteals() {
	c := make(chan int, 1)
	c <- 1
	go func() {
		select {
		case <-c:
		default:
		}
	}()
	<-c // want `PollSteals receives from c, and nothing is obliged to send that message`
}

func PollTakesSlot() {
	c := make(chan int, 1)
	select {
	case c <- 0:
	default:
	}
	c <- 1 // want `PollTakesSlot sends on c, and nothing is obliged to receive that message`
}

var stash chan int

func Escapes() {
	c := make(chan int, 1)
	stash = c // want `c escapes, so its messages can no longer be counted`
	c <- 1
	<-c
}

func EscapesLater() {
	c, gate := make(chan int, 1), make(chan struct{})
	c <- 1
	go func() { <-gate; <-c }()
	stash = c // want `c escapes, so its messages can no longer be counted`
	close(gate)
}

func AliasInSlice(i int) {
	c := make(chan int, 1)
	all := []chan int{c, nil}
	c <- 1
	select {
	case <-all[i]: // want `c escapes, so its messages can no longer be counted`
	default:
	}
	<-c
}

func Reassigned() {
	c, ready := make(chan int), make(chan struct{})
	go func() { <-ready; c <- 1 }() // want `Reassigned\.func1 sends on c, which comes from elsewhere, without credit from a contract`
	old := c
	c = make(chan int)
	close(ready)
	<-old
}

func ReassignedByChild() {
	c, ready := make(chan int, 1), make(chan struct{})
	c <- 1
	go func() { c = make(chan int); close(ready) }()
	<-ready
	<-c // want `ReassignedByChild receives from c, which comes from elsewhere, without credit from a contract`
}

func RecoveredBeforeSend(xs []int, i int) int {
	c := make(chan int)
	go func() {
		defer func() { _ = recover() }()
		c <- xs[i]
	}()
	return <-c // want `RecoveredBeforeSend receives from c, and nothing is obliged to send that message`
}

func ExitsBeforeDone(stop bool) {
	var wg sync.WaitGroup
	wg.Add(1)
	go func() {
		if stop {
			runtime.Goexit() // want `the goroutine started at .* ends while it owes a Done on wg`
		}
		wg.Done()
	}()
	wg.Wait()
}

func UnknownCallback(f func()) {
	done := make(chan struct{})
	go func() { defer close(done); f() }() // want `UnknownCallback\.func1 calls f, which may be any code and so may never return`
	<-done
}

func UnknownLibraryCall(p *os.Process) { _, _ = p.Wait() } // want `UnknownLibraryCall calls \(\*Process\)\.Wait, whose code is not known and so may never return`

func AddsOneMore(n int) {
	var wg sync.WaitGroup
	wg.Add(n + 1)
	for range n {
		go wg.Done()
	}
	wg.Wait()
} // want `AddsOneMore returns while it owes a Done on wg`

func finish(wg sync.WaitGroup) { wg.Done() } // want `finish calls Done on wg more often than it is known to owe`

func GroupByValue() {
	var wg sync.WaitGroup
	wg.Add(1)
	go finish(wg)
	wg.Wait()
}

func AddsForEver() {
	var wg sync.WaitGroup
	go func() {
		for { // want `AddsForEver\.func1 may go on adding to wg for ever, so that a Wait never finds it at zero`
			wg.Go(func() { time.Sleep(time.Hour) })
		}
	}()
	wg.Wait()
}

func spread(depth int, wg *sync.WaitGroup) {
	defer wg.Done()
	if depth == 0 {
		return
	}
	wg.Add(1)
	go spread(depth-1, wg) // want `the measure of the recursion may be negative at this call of spread`
}

func NegativeDepth(depth int) {
	var wg sync.WaitGroup
	wg.Add(1)
	go spread(depth, &wg)
	wg.Wait()
}

func SemaphoreWithoutSlots(limit int) {
	sem := make(chan struct{}, limit)
	sem <- struct{}{} // want `SemaphoreWithoutSlots sends on the semaphore sem, which may have no slots`
	<-sem
}

func SemaphoreLeak(xs []int) {
	sem := make(chan struct{}, 2)
	for _, x := range xs {
		sem <- struct{}{}
		go func() {
			if x < 0 {
				return // want `the goroutine started at .* ends while it owes the release of a slot of sem`
			}
			<-sem
		}()
	}
}

func SemaphoreNested(n int) {
	sem := make(chan struct{}, 2)
	for range n {
		go func() {
			sem <- struct{}{}
			sem <- struct{}{} // want `the waits have no order: SemaphoreNested\.func1 waits for the release of a slot of sem while it owes the release of a`
			<-sem
			<-sem
		}()
	}
}

func TimeoutStrandsSender() {
	c := make(chan int)
	go func() { c <- 1 }()
	select {
	case <-c:
	case <-time.After(time.Second):
	}
} // want `TimeoutStrandsSender returns while it owes a receive from c`

func TimerTwice() {
	t := time.After(time.Second)
	<-t
	<-t // want `TimerTwice receives from t, a timer that may have fired already or been stopped`
}

func StoppedTimer() {
	t := time.NewTimer(time.Second)
	t.Stop()
	<-t.C // want `StoppedTimer receives from t\.C, a timer that may have fired already or been stopped`
}

func SharedTimer(n int) {
	t := time.After(time.Second)
	for range n {
		go func() { <-t }() // want `SharedTimer\.func1 receives from t, a timer that may have fired already or been stopped`
	}
}

func StopsTickerUnderfoot() {
	t := time.NewTicker(time.Second) // want `the timer t\.C is shared, so one goroutine may take or stop what another waits for`
	go func() {
		for range t.C {
		}
	}()
	t.Stop()
}

func TimerRestarts(c chan int) {
	var wg sync.WaitGroup
	wg.Go(func() {
		for { // want `TimerRestarts\.func1 may loop for ever while it owes a Done on wg`
			select {
			case <-c:
			case <-time.After(time.Second):
				return
			}
		}
	})
	wg.Wait()
}

func StoppedAfterFunc() {
	done := make(chan struct{})
	time.AfterFunc(time.Second, func() { close(done) }).Stop()
	<-done // want `StoppedAfterFunc receives from done, and nothing is obliged to close it`
}

func ForeignContext(ctx context.Context) { <-ctx.Done() } // want `ForeignContext waits on ctx\.Done\(\), and nothing is obliged to cancel that context`

func CancelsTooLate() {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	var wg sync.WaitGroup
	wg.Go(func() { <-ctx.Done() })
	wg.Wait() // want `the waits have no order: CancelsTooLate waits for a Done on wg while it owes the cancelling of ctx\.Done\(\)`
}

func CancelsChildOnly() {
	parent, cancelParent := context.WithCancel(context.Background())
	_, cancel := context.WithCancel(parent)
	cancel()
	<-parent.Done() // want `CancelsChildOnly waits on parent\.Done\(\), and nothing is obliged to cancel that context`
	cancelParent()
}

func Detached() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	<-context.WithoutCancel(ctx).Done() // want `Detached waits for ever, on a nil channel or in an empty select`
}

func worker(jobs <-chan int, results chan<- int) {
	for j := range jobs {
		results <- 2 * j // want `worker sends on results, and nothing is obliged to receive that message`
	}
}

func NoRoomForResults(n int) {
	jobs, results := make(chan int), make(chan int)
	go worker(jobs, results)
	for j := range n {
		jobs <- j
	}
	close(jobs)
	for range n {
		<-results
	}
}

func SkipsResult(n int) {
	jobs, results := make(chan int, n), make(chan int, n)
	go func() {
		for j := range jobs {
			if j != 3 {
				results <- j // want `SkipsResult\.func1 sends on results, and nothing is obliged to receive that message`
			}
		}
	}()
	for j := range n {
		jobs <- j
	}
	close(jobs)
	for range n {
		<-results
	}
}

func RetriesJob() {
	jobs, results := make(chan int, 1), make(chan int, 1)
	jobs <- 1 // want `RetriesJob sends on jobs, and nothing is obliged to receive that message`
	go func() {
		for j := range jobs {
			if j == 0 {
				results <- j
			} else {
				go func() { jobs <- j }()
			}
		}
	}()
	<-results
	close(jobs)
}

func WorkersNeverStop(n int) {
	jobs, results := make(chan int, n), make(chan int, n)
	go worker(jobs, results)
	for j := range n {
		jobs <- j
	}
	for range n {
		<-results
	}
}
