package proved

import (
	"context"
	"errors"
	"fmt"
	"log"
	"sync"
	"sync/atomic"
	"time"
)

func BothOrNeither(ok bool) {
	c := make(chan int)
	go func() {
		if ok {
			c <- 1
		}
	}()
	if ok {
		<-c
	}
}

type result struct {
	value int
	err   error
}

func check(n int) (int, error) {
	if n < 0 {
		return 0, fmt.Errorf("negative: %d", n)
	}
	return n, nil
}

// Digest cancels its stages when it returns early.
func Digest(xs []int, workers int) (sum int, err error) {
	if workers < 1 {
		return 0, errors.New("no workers")
	}
	done := make(chan struct{})
	defer close(done)
	in, out := make(chan int), make(chan result)
	go func() {
		defer close(in)
		for _, x := range xs {
			select {
			case in <- x:
			case <-done:
				return
			}
		}
	}()
	var wg sync.WaitGroup
	wg.Add(workers)
	for range workers {
		go func() {
			defer wg.Done()
			for x := range in {
				v, err := check(x)
				select {
				case out <- result{v, err}:
				case <-done:
					return
				}
			}
		}()
	}
	go func() { wg.Wait(); close(out) }()
	for r := range out {
		if r.err != nil {
			return 0, r.err
		}
		sum += r.value
	}
	return sum, nil
}

type group struct {
	wg     sync.WaitGroup
	once   sync.Once
	err    error
	cancel func()
}

func (g *group) start(f func() error) {
	g.wg.Add(1)
	go func() {
		defer g.wg.Done()
		if err := f(); err != nil {
			g.once.Do(func() { g.err = err; g.cancel() })
		}
	}()
}

func (g *group) wait() error {
	g.wg.Wait()
	g.cancel()
	return g.err
}

func ErrorGroup(ctx context.Context, xs []int) error {
	ctx, cancel := context.WithCancel(ctx)
	g := &group{cancel: cancel}
	for _, x := range xs {
		g.start(func() error {
			if _, err := check(x); err != nil {
				log.Println(err)
				return err
			}
			return ctx.Err()
		})
	}
	return g.wait()
}

type stage[T any] struct {
	in, out chan T
}

func (s stage[T]) run() {
	for v := range s.in {
		s.out <- v
	}
	close(s.out)
}

func StageByValue(xs []string) {
	s := stage[string]{make(chan string), make(chan string, 2)}
	go s.run()
	go func() {
		defer close(s.in)
		for _, x := range xs {
			s.in <- x
		}
	}()
	for range s.out {
	}
}

type embedding struct {
	sync.WaitGroup
	sync.Mutex
	results chan int
}

func AssignsFields(n int) {
	var e embedding
	e.results = make(chan int)
	for i := range n {
		e.Go(func() {
			e.Lock()
			e.Unlock()
			e.results <- i
		})
	}
	go func() { e.Wait(); close(e.results) }()
	for range e.results {
	}
}

func Chunks(xs []int, parts int) (sum int) {
	if parts <= 0 {
		return 0
	}
	size := (len(xs) + parts - 1) / parts
	c := make(chan int)
	for p := range parts {
		go func(part []int) {
			total := 0
			for _, x := range part {
				total += x
			}
			c <- total
		}(xs[min(p*size, len(xs)):min((p+1)*size, len(xs))])
	}
	for p := 0; p < parts; p++ {
		sum += <-c
	}
	return sum
}

func TwoKindsOfAnswer(n int) {
	values, done := make(chan int), make(chan struct{})
	go func() {
		for i := range n {
			values <- i
		}
		close(done)
	}()
	for range n {
		<-values
	}
	<-done
}

func DrainsAfterBreak(xs []int) (first int) {
	c := generate(xs...)
	defer func() {
		for range c {
		}
	}()
	for v := range c {
		if v > 0 {
			return v
		}
	}
	return 0
}

func Retries(attempts int) bool {
	var ready atomic.Bool
	c := make(chan bool)
	go func() {
		for wait := 1; attempts > 0; attempts, wait = attempts-1, 2*wait {
			if ready.Load() {
				c <- true
				return
			}
			time.Sleep(time.Duration(wait))
		}
		c <- false
	}()
	return <-c
}

func Rounds(rounds, n int) {
	var wg sync.WaitGroup
	for range rounds {
		for range n {
			wg.Go(func() {})
		}
		wg.Wait()
	}
}

func MergeByCounter(xs, ys []int) {
	a, b := generate(xs...), generate(ys...)
	out := make(chan int)
	go func() {
		defer close(out)
		for open := 2; open > 0; {
			select {
			case v, ok := <-a:
				if !ok {
					a, open = nil, open-1
					break
				}
				out <- v
			case v, ok := <-b:
				if !ok {
					b, open = nil, open-1
					break
				}
				out <- v
			}
		}
	}()
	for range out {
	}
}

func SliceOfStages(xs []int) {
	in := generate(xs...)
	outs := make([]<-chan int, 3)
	for i := range outs {
		outs[i] = apply(in, square)
	}
	for range merge(outs...) {
	}
}

func AppendsStages(xs []int) {
	in := generate(xs...)
	var outs []<-chan int
	for range 3 {
		outs = append(outs, apply(in, square))
	}
	for range merge(outs...) {
	}
}

func ChannelAsMutex(n int) {
	lock := make(chan struct{}, 1)
	var wg sync.WaitGroup
	for range n {
		wg.Go(func() {
			lock <- struct{}{}
			defer func() { <-lock }()
		})
	}
	wg.Wait()
}

func SelectsCounted(n int) {
	a, b := make(chan int), make(chan int)
	go func() {
		for range n {
			a <- 1
		}
	}()
	go func() { b <- 1 }()
	<-b
	for left := n; left > 0; left-- {
		<-a
	}
}

func ViaLocker(n int) {
	var mu sync.RWMutex
	var wg sync.WaitGroup
	for _, l := range []sync.Locker{&mu, mu.RLocker()} {
		wg.Go(func() { l.Lock(); l.Unlock() })
	}
	wg.Wait()
}

func SafeCall(f int) (err error) {
	done := make(chan error, 1)
	go func() {
		defer func() {
			if r := recover(); r != nil {
				done <- fmt.Errorf("panic: %v", r)
			}
		}()
		if f == 0 {
			panic("zero")
		}
		done <- nil
	}()
	return <-done
}

func CancellablePool(ctx context.Context, xs []int) error {
	jobs := make(chan int)
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			for {
				select {
				case _, ok := <-jobs:
					if !ok {
						return
					}
				case <-ctx.Done():
					return
				}
			}
		})
	}
feed:
	for _, x := range xs {
		select {
		case jobs <- x:
		case <-ctx.Done():
			break feed
		}
	}
	close(jobs)
	wg.Wait()
	return ctx.Err()
}

func NarrowCounter(n uint8) {
	c := make(chan int)
	for range n {
		go func() { c <- 1 }()
	}
	for range n {
		<-c
	}
}
