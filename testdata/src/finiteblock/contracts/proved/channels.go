// Package proved holds programs that never block for ever, and have no contracts.
//
//verify:finiteblock
package proved

import (
	"errors"
	"fmt"
	"runtime"
	"sync"
)

func OneReply() int {
	c := make(chan int)
	go func() { c <- 1 }()
	return <-c
}

func DoneSignal() {
	done := make(chan struct{})
	go func() { defer close(done); fmt.Println("working") }()
	<-done
}

func FillsBuffer(xs []int) (sum int) {
	c := make(chan int, len(xs))
	for _, x := range xs {
		c <- x
	}
	close(c)
	for v := range c {
		sum += v
	}
	return sum
}

// FirstError leaves early, which the buffer allows.
func FirstError(names []string) error {
	errs := make(chan error, len(names))
	for _, name := range names {
		go func() {
			if name == "" {
				errs <- errors.New("empty")
				return
			}
			errs <- nil
		}()
	}
	for range names {
		if err := <-errs; err != nil {
			return err
		}
	}
	return nil
}

func GatherFromMap(m map[string]int) (sum int) {
	c := make(chan int)
	for _, v := range m {
		go func() { c <- v }()
	}
	for range len(m) {
		sum += <-c
	}
	return sum
}

func GatherSome(xs []int) (sum int) {
	c, started := make(chan int), 0
	for _, x := range xs {
		if x%2 == 0 {
			continue
		}
		started++
		go func() { c <- x }()
	}
	for ; started > 0; started-- {
		sum += <-c
	}
	return sum
}

func TwoEach(n int) (sum int) {
	c := make(chan int)
	for i := range n {
		go func() { c <- i; c <- -i }()
	}
	for i := 0; i < 2*n; i++ {
		sum += <-c
	}
	return sum
}

func Grid(rows, cols int) (sum int) {
	if rows < 0 || cols < 0 {
		return 0
	}
	c := make(chan int)
	for i := range rows {
		for j := range cols {
			go func() { c <- i * j }()
		}
	}
	for range rows * cols {
		sum += <-c
	}
	return sum
}

func CountedStream(n int) (sum int) {
	c := make(chan int)
	go func() {
		for i := 0; i < n; i++ {
			c <- i
		}
	}()
	for i := n; i > 0; i-- {
		sum += <-c
	}
	return sum
}

func generate[T any](xs ...T) <-chan T {
	out := make(chan T)
	go func() {
		for _, x := range xs {
			out <- x
		}
		close(out)
	}()
	return out
}

func apply[T, U any](in <-chan T, f func(T) U) <-chan U {
	out := make(chan U)
	go func() {
		defer close(out)
		for v := range in {
			out <- f(v)
		}
	}()
	return out
}

func merge[T any](cs ...<-chan T) <-chan T {
	var wg sync.WaitGroup
	out := make(chan T)
	forward := func(c <-chan T) {
		defer wg.Done()
		for v := range c {
			out <- v
		}
	}
	wg.Add(len(cs))
	for _, c := range cs {
		go forward(c)
	}
	go func() {
		wg.Wait()
		close(out)
	}()
	return out
}

func square(n int) int { return n * n }

func FanOutFanIn(xs []int) (sum int) {
	in := generate(xs...)
	for v := range merge(apply(in, square), apply(in, square)) {
		sum += v
	}
	return sum
}

func PoolWithResults(xs []int, workers int) (sum int) {
	workers = max(workers, 1)
	jobs, results := make(chan int), make(chan int)
	var wg sync.WaitGroup
	for i := 0; i < workers; i++ {
		wg.Go(func() {
			for j := range jobs {
				results <- j * j
			}
		})
	}
	go func() {
		for _, x := range xs {
			jobs <- x
		}
		close(jobs)
	}()
	go func() { wg.Wait(); close(results) }()
	for r := range results {
		sum += r
	}
	return sum
}

func PoolWithDoneChannel(xs []int) {
	jobs, done := make(chan int, 4), make(chan struct{})
	n := runtime.NumCPU()
	for range n {
		go func() {
			for range jobs {
			}
			done <- struct{}{}
		}()
	}
	for _, x := range xs {
		jobs <- x
	}
	close(jobs)
	for range n {
		<-done
	}
}

type pool struct {
	jobs chan int
	wg   sync.WaitGroup
	mu   sync.Mutex
	sum  int
}

func newPool(n int) *pool {
	p := &pool{jobs: make(chan int)}
	p.wg.Add(n)
	for range n {
		go p.work()
	}
	return p
}

func (p *pool) work() {
	defer p.wg.Done()
	for j := range p.jobs {
		p.mu.Lock()
		p.sum += j
		p.mu.Unlock()
	}
}

func (p *pool) submit(j int) { p.jobs <- j }

func (p *pool) wait() int {
	close(p.jobs)
	p.wg.Wait()
	return p.sum
}

func PoolInStruct(xs []int) int {
	p := newPool(3)
	for _, x := range xs {
		p.submit(x)
	}
	return p.wait()
}

func MergeWithNil(xs, ys []int) (sum int) {
	a, b := generate(xs...), generate(ys...)
	for a != nil || b != nil {
		select {
		case v, ok := <-a:
			if !ok {
				a = nil
				continue
			}
			sum += v
		case v, ok := <-b:
			if !ok {
				b = nil
				continue
			}
			sum += v
		}
	}
	return sum
}

func TakeFew(n int) (sum int) {
	done, c := make(chan struct{}), make(chan int)
	defer close(done)
	go func() {
		defer close(c)
		for i := 0; ; i++ {
			select {
			case c <- i:
			case <-done:
				return
			}
		}
	}()
	for range n {
		sum += <-c
	}
	return sum
}

func EndlessStream() {
	c := make(chan int)
	go func() {
		for i := 0; ; i++ {
			c <- i
		}
	}()
	for {
		fmt.Println(<-c)
	}
}

func QuitAndJoin(xs []int) {
	work, quit, done := make(chan int), make(chan struct{}), make(chan struct{})
	go func() {
		defer close(done)
		for {
			select {
			case <-work:
			case <-quit:
				return
			}
		}
	}()
	for _, x := range xs {
		select {
		case work <- x:
		default:
		}
	}
	close(quit)
	<-done
}

func StartGate(n int) {
	start := make(chan struct{})
	var wg sync.WaitGroup
	for range n {
		wg.Add(1)
		go func() { <-start; wg.Done() }()
	}
	close(start)
	wg.Wait()
}

func EitherOrder() int {
	a, b := make(chan int), make(chan int)
	go func() { a <- 1 }()
	go func() { b <- 2 }()
	select {
	case v := <-a:
		return v + <-b
	case v := <-b:
		return v + <-a
	}
}

func FirstOfThree() int {
	c := make(chan int, 3)
	for i := range 3 {
		go func() { c <- i }()
	}
	return <-c
}

func ChannelPerIteration(xs []int) (sum int) {
	for _, x := range xs {
		c := make(chan int)
		go func() { c <- x }()
		sum += <-c
	}
	return sum
}

func Request() int {
	ask, answer := make(chan int), make(chan int)
	go func() { answer <- 2 * <-ask }()
	ask <- 21
	return <-answer
}

func RecoveredWorker(xs []int, i int) (v int) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer func() { _ = recover() }()
		v = xs[i]
	}()
	<-done
	return v
}

func CommaOkLoop(xs []int) (sum int) {
	c := generate(xs...)
	for {
		v, ok := <-c
		if !ok {
			break
		}
		sum += v
	}
	return sum
}

func Semaphore(xs []int, limit int) {
	if limit <= 0 {
		limit = 1
	}
	sem := make(chan struct{}, limit)
	var wg sync.WaitGroup
	for range xs {
		sem <- struct{}{}
		wg.Add(1)
		go func() {
			defer wg.Done()
			defer func() { <-sem }()
		}()
	}
	wg.Wait()
}

func SemaphoreInside(xs []int) {
	sem := make(chan struct{}, 2)
	var wg sync.WaitGroup
	for range xs {
		wg.Go(func() {
			sem <- struct{}{}
			<-sem
		})
	}
	wg.Wait()
}

var slots = make(chan struct{}, 8)

func GlobalSemaphore() {
	slots <- struct{}{}
	defer func() { <-slots }()
}

func upTo(n int) func(func(int) bool) {
	return func(yield func(int) bool) {
		for i := range n {
			if !yield(i) {
				return
			}
		}
	}
}

func RangeOverFunc(n int) (sum int) {
	c := make(chan int)
	go func() {
		defer close(c)
		for i := range upTo(n) {
			c <- i
		}
	}()
	for v := range c {
		sum += v
	}
	return sum
}

func GotoLoop(n int) {
	c := make(chan int)
	go func() {
		i := 0
	again:
		if i < n {
			c <- i
			i++
			goto again
		}
		close(c)
	}()
	for range c {
	}
}

func countNodes(depth int, parent chan<- int) {
	if depth <= 0 {
		parent <- 1
		return
	}
	c := make(chan int)
	go countNodes(depth-1, c)
	go countNodes(depth-1, c)
	parent <- <-c + <-c + 1
}

func InferredRecursion(depth int) int {
	c := make(chan int)
	go countNodes(depth, c)
	return <-c
}

func spread(depth int, wg *sync.WaitGroup) {
	defer wg.Done()
	if depth == 0 {
		return
	}
	wg.Add(2)
	go spread(depth-1, wg)
	go spread(depth-1, wg)
}

func RecursiveAdds() {
	var wg sync.WaitGroup
	wg.Add(1)
	go spread(5, &wg)
	wg.Wait()
}

func ParallelSum(xs []int) int {
	if len(xs) <= 1 {
		return len(xs)
	}
	mid, left := len(xs)/2, 0
	var wg sync.WaitGroup
	wg.Go(func() { left = ParallelSum(xs[:mid]) })
	right := ParallelSum(xs[mid:])
	wg.Wait()
	return left + right
}

type future struct {
	done  chan struct{}
	value int
}

func compute(f func() int) *future {
	fu := &future{done: make(chan struct{})}
	go func() {
		fu.value = f()
		close(fu.done)
	}()
	return fu
}

func (f *future) get() int { <-f.done; return f.value }

func Futures() int {
	a, b := compute(func() int { return 1 }), compute(func() int { return 2 })
	return a.get() + b.get() + a.get()
}

func Batches(xs []int, size int) {
	if size < 1 {
		return
	}
	c := make(chan []int)
	go func() {
		defer close(c)
		for start := 0; start < len(xs); start += size {
			c <- xs[start:min(start+size, len(xs))]
		}
	}()
	var wg sync.WaitGroup
	wg.Go(func() {
		for range c {
		}
	})
	wg.Wait()
}

func ThreeStages(xs []int) (sum int) {
	c := generate(xs...)
	for range 3 {
		c = apply(c, square)
	}
	for v := range c {
		sum += v
	}
	return sum
}

func Tee(xs []int) {
	in, a, b := generate(xs...), make(chan int), make(chan int)
	var wg sync.WaitGroup
	for _, c := range []chan int{a, b} {
		wg.Go(func() {
			for range c {
			}
		})
	}
	for v := range in {
		a <- v
		b <- v
	}
	close(a)
	close(b)
	wg.Wait()
}

func SelectBoth(n int) (sum int) {
	values, errs := make(chan int, n), make(chan error, n)
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() {
			if i%7 == 0 {
				errs <- errors.New("seven")
			} else {
				values <- i
			}
		})
	}
	wg.Wait()
	close(values)
	for v := range values {
		sum += v
	}
	return sum
}

func FirstErrorOnly(n int) error {
	errs := make(chan error, 1)
	var wg sync.WaitGroup
	for range n {
		wg.Go(func() {
			select {
			case errs <- errors.New("failed"):
			default:
			}
		})
	}
	wg.Wait()
	close(errs)
	return <-errs
}

func worker(jobs <-chan int, results chan<- int) {
	for j := range jobs {
		results <- 2 * j
	}
}

// OneResultPerJob feeds the jobs before it collects, which the buffers allow.
func OneResultPerJob(n int) (sum int) {
	jobs, results := make(chan int, n), make(chan int, n)
	for range 3 {
		go worker(jobs, results)
	}
	for j := 1; j <= n; j++ {
		jobs <- j
	}
	close(jobs)
	for a := 1; a <= n; a++ {
		sum += <-results
	}
	return sum
}

func RoomForResults(xs []int) (sum int) {
	jobs, results := make(chan int), make(chan int, len(xs))
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() { worker(jobs, results) })
	}
	for _, x := range xs {
		jobs <- x
	}
	close(jobs)
	wg.Wait()
	close(results)
	for r := range results {
		sum += r
	}
	return sum
}

func CountsResults(xs []int) (sum int) {
	jobs, results := make(chan int), make(chan int)
	for range 4 {
		go worker(jobs, results)
	}
	go func() {
		defer close(jobs)
		for _, x := range xs {
			jobs <- x
		}
	}()
	for range xs {
		sum += <-results
	}
	return sum
}

func ManyBranches(xs []int, a, b, c, d, e int) (sum int) {
	n := len(xs)
	out := make(chan int)
	for i, flag := range [...]int{a, b, c, d, e} {
		if flag > 0 {
			sum += i
		}
	}
	if a > 0 {
		sum++
	}
	if b > 0 {
		sum++
	}
	if c > 0 {
		n++
	}
	if d > 0 {
		sum++
	}
	if e > 0 {
		n += 2
	}
	for range n {
		go func() { out <- 1 }()
	}
	for range n {
		sum += <-out
	}
	return sum
}

func DealsInTurn() {
	a, b := make(chan int), make(chan int)
	for _, c := range []chan int{a, b} {
		go func() {
			for {
				<-c
			}
		}()
	}
	for turn := 0; ; turn = 1 - turn {
		if turn == 0 {
			a <- 0
		} else {
			b <- 1
		}
	}
}

func LastMessageSaysSo(n int) {
	c := make(chan bool, 1)
	go func() {
		for range n {
			c <- true
		}
		close(c)
	}()
	for more := true; more; {
		_, more = <-c
	}
}

type source interface{ emit(out chan<- int) }

type constant int

func (k constant) emit(out chan<- int) { out <- int(k) }

func ThroughInterface() int {
	var s source = constant(1)
	c := make(chan int)
	go s.emit(c)
	return <-c
}

func MethodValue() {
	var wg sync.WaitGroup
	wg.Add(1)
	done := wg.Done
	go func() { defer done() }()
	wg.Wait()
}

// Each node starts its children in a loop.
func leaves(depth, fan int, out chan<- int) {
	if depth <= 0 || fan <= 0 {
		out <- 1
		return
	}
	c := make(chan int)
	for range fan {
		go leaves(depth-1, fan, c)
	}
	sum := 0
	for range fan {
		sum += <-c
	}
	out <- sum
}

func Leaves(depth, fan int) int {
	c := make(chan int)
	go leaves(depth, fan, c)
	return <-c
}
