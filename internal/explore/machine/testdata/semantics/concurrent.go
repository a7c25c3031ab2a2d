package semantics

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// Outcomes: 12 | 21
func rendezvous() int {
	c := make(chan int)
	go func() { c <- 1 }()
	go func() { c <- 2 }()
	return <-c*10 + <-c
}

// Outcomes: {1, 2, 0}
func buffered() []int {
	c := make(chan int, 2)
	c <- 1
	c <- 2
	close(c)
	return []int{<-c, <-c, <-c}
}

// Outcomes: hang
func nilChannel() int {
	var c chan int
	return <-c
}

// Outcomes: crash
func sendOnClosed() int {
	c := make(chan int)
	go close(c)
	c <- 1
	return 0
}

// Outcomes: 1 | hang
func lostWakeup() int {
	c := make(chan int)
	go func() {
		select {
		case c <- 1:
		default:
		}
	}()
	return <-c
}

// Outcomes: 0 | hang
func writerPreference() int {
	var mu sync.RWMutex
	go func() { mu.Lock(); mu.Unlock() }()
	mu.RLock()
	mu.RLock()
	mu.RUnlock()
	mu.RUnlock()
	return 0
}

// Outcomes: false | true
func tryLock() bool {
	var mu sync.Mutex
	go func() { mu.Lock(); mu.Unlock() }()
	return mu.TryLock()
}

// Outcomes: 1 | 2
func racyIncrement() (n int) {
	var wg sync.WaitGroup
	wg.Go(func() { n++ })
	wg.Go(func() { n++ })
	wg.Wait()
	return n
}

// Outcomes: 2
func casIncrement() int32 {
	var n atomic.Int32
	var wg sync.WaitGroup
	for range 2 {
		wg.Go(func() {
			for old := n.Load(); !n.CompareAndSwap(old, old+1); old = n.Load() {
			}
			runtime.Goexit()
		})
	}
	wg.Wait()
	return n.Load()
}

// Outcomes: true
func condition() (ready bool) {
	c := sync.NewCond(new(sync.Mutex))
	go func() {
		c.L.Lock()
		defer c.L.Unlock()
		ready = true
		c.Signal()
	}()
	c.L.Lock()
	for !ready {
		c.Wait()
	}
	c.L.Unlock()
	return
}

// Outcomes: 0 | hang
func missedSignal() int {
	var mu sync.RWMutex
	c := sync.Cond{L: mu.RLocker()}
	go c.Broadcast()
	mu.RLock()
	c.Wait()
	return 0
}

// Outcomes: 1
func once() (n int) {
	f := sync.OnceValue(func() int { n++; return n })
	go f()
	return f()
}

// Outcomes: hang
func onceAgain() int {
	var o sync.Once
	o.Do(func() { o.Do(func() {}) })
	return 0
}

// Outcomes: Canceled | DeadlineExceeded
func contexts() error {
	parent, cancel := context.WithCancel(context.Background())
	ctx, stop := context.WithTimeout(parent, time.Second)
	defer stop()
	go cancel()
	<-ctx.Done()
	return ctx.Err()
}

// Outcomes: 1 | hang
func stoppedTimer() int {
	c := make(chan int, 1)
	t := time.AfterFunc(time.Second, func() { c <- 1 })
	t.Stop()
	return <-c
}

// Outcomes: hang
func timerFiresOnce() int {
	t := time.NewTimer(time.Second)
	<-t.C
	t.Reset(time.Second)
	<-t.C
	<-t.C
	return 0
}

// Outcomes: 0
func allocatingLoop() int {
	stop := make(chan struct{})
	go close(stop)
	for tick := time.Tick(time.Second); ; {
		select {
		case <-tick:
			c := make(chan *pair)
			go func() { c <- new(pair) }()
			<-c
		case <-stop:
			return 0
		}
	}
}
