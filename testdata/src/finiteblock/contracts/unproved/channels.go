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
	return <-c
}

func NilChannel() int {
	var c chan int
	go func() { c <- 1 }()
	return <-c
}

func MaybeNil(fresh bool) int {
	var c chan int
	if fresh {
		c = make(chan int)
	}
	go func() { c <- 1 }()
	return <-c
}

func FromCaller(c chan int) int {
	go func() { c <- 1 }()
	return <-c
}

func EmptySelect() { select {} }

func SendsSometimes(ok bool) int {
	c := make(chan int)
	go func() {
		if !ok {
			return
		}
		c <- 1
	}()
	return <-c
}

func BufferTooSmall(xs []int) {
	c := make(chan int, max(len(xs)-1, 0))
	for _, x := range xs {
		c <- x
	}
}

func FirstErrorUnbuffered(names []string) error {
	errs := make(chan error)
	for range names {
		go func() { errs <- errors.New("failed") }()
	}
	for range names {
		if err := <-errs; err != nil {
			return err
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
		<-c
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
		<-c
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
}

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
		<-c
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
		jobs <- x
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
		jobs <- x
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
		jobs <- x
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
	wg.Wait()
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
}

func HandsOutStream(xs []int) <-chan int { return generate(xs...) }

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
}

func JoinsEndlessStream() {
	c := make(chan int)
	var wg sync.WaitGroup
	go func() {
		for {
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
		for {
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
}

func FeedsItself() {
	c, done := make(chan int, 1), make(chan struct{})
	c <- 1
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
	<-b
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
}

func PollSteals() {
	c := make(chan int, 1)
	c <- 1
	go func() {
		select {
		case <-c:
		default:
		}
	}()
	<-c
}

func PollTakesSlot() {
	c := make(chan int, 1)
	select {
	case c <- 0:
	default:
	}
	c <- 1
}

var stash chan int

func Escapes() {
	c := make(chan int, 1)
	stash = c
	c <- 1
	<-c
}

func EscapesLater() {
	c, gate := make(chan int, 1), make(chan struct{})
	c <- 1
	go func() { <-gate; <-c }()
	stash = c
	close(gate)
}

func AliasInSlice(i int) {
	c := make(chan int, 1)
	all := []chan int{c, nil}
	c <- 1
	select {
	case <-all[i]:
	default:
	}
	<-c
}

func Reassigned() {
	c, ready := make(chan int), make(chan struct{})
	go func() { <-ready; c <- 1 }()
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
	<-c
}

func RecoveredBeforeSend(xs []int, i int) int {
	c := make(chan int)
	go func() {
		defer func() { _ = recover() }()
		c <- xs[i]
	}()
	return <-c
}

func ExitsBeforeDone(stop bool) {
	var wg sync.WaitGroup
	wg.Add(1)
	go func() {
		if stop {
			runtime.Goexit()
		}
		wg.Done()
	}()
	wg.Wait()
}

func UnknownCallback(f func()) {
	done := make(chan struct{})
	go func() { defer close(done); f() }()
	<-done
}

func UnknownLibraryCall() { _, _ = os.ReadFile("fifo") }

func AddsOneMore(n int) {
	var wg sync.WaitGroup
	wg.Add(n + 1)
	for range n {
		go wg.Done()
	}
	wg.Wait()
}

func finish(wg sync.WaitGroup) { wg.Done() }

func GroupByValue() {
	var wg sync.WaitGroup
	wg.Add(1)
	go finish(wg)
	wg.Wait()
}

func AddsForEver() {
	var wg sync.WaitGroup
	go func() {
		for {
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
	go spread(depth-1, wg)
}

func NegativeDepth(depth int) {
	var wg sync.WaitGroup
	wg.Add(1)
	go spread(depth, &wg)
	wg.Wait()
}

func SemaphoreWithoutSlots(limit int) {
	sem := make(chan struct{}, limit)
	sem <- struct{}{}
	<-sem
}

func SemaphoreLeak(xs []int) {
	sem := make(chan struct{}, 2)
	for _, x := range xs {
		sem <- struct{}{}
		go func() {
			if x < 0 {
				return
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
			sem <- struct{}{}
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
}

func TimerTwice() {
	t := time.After(time.Second)
	<-t
	<-t
}

func StoppedTimer() {
	t := time.NewTimer(time.Second)
	t.Stop()
	<-t.C
}

func SharedTimer(n int) {
	t := time.After(time.Second)
	for range n {
		go func() { <-t }()
	}
}

func StopsTickerUnderfoot() {
	t := time.NewTicker(time.Second)
	go func() {
		for range t.C {
		}
	}()
	t.Stop()
}

func TimerRestarts(c chan int) {
	var wg sync.WaitGroup
	wg.Go(func() {
		for {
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
	<-done
}

func ForeignContext(ctx context.Context) { <-ctx.Done() }

func CancelsTooLate() {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	var wg sync.WaitGroup
	wg.Go(func() { <-ctx.Done() })
	wg.Wait()
}

func CancelsChildOnly() {
	parent, cancelParent := context.WithCancel(context.Background())
	_, cancel := context.WithCancel(parent)
	cancel()
	<-parent.Done()
	cancelParent()
}

func Detached() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	<-context.WithoutCancel(ctx).Done()
}

func worker(jobs <-chan int, results chan<- int) {
	for j := range jobs {
		results <- 2 * j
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
				results <- j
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
	jobs <- 1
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
