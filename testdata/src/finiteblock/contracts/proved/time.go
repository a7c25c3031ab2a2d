package proved

import (
	"context"
	"sync"
	"time"
)

func Timeout() int {
	c := make(chan int, 1)
	go func() { c <- 1 }()
	select {
	case v := <-c:
		return v
	case <-time.After(time.Second):
		return 0
	}
}

func ForeignWithTimeout(c <-chan int) int {
	t := time.NewTimer(time.Second)
	defer t.Stop()
	select {
	case v := <-c:
		return v
	case <-t.C:
		return 0
	}
}

func Poll(c chan int) {
	select {
	case c <- 1:
	default:
	}
}

func Ticks(n int) {
	t := time.NewTicker(time.Second)
	defer t.Stop()
	for range n {
		<-t.C
	}
}

func Heartbeat() {
	stop := make(chan struct{})
	var wg sync.WaitGroup
	wg.Go(func() {
		t := time.NewTicker(time.Second)
		defer t.Stop()
		for {
			select {
			case <-t.C:
			case <-stop:
				return
			}
		}
	})
	time.Sleep(time.Minute)
	close(stop)
	wg.Wait()
}

func ResetTimer(n int) {
	t := time.NewTimer(time.Second)
	for range n {
		<-t.C
		t.Reset(time.Second)
	}
}

func Cancelled(parent context.Context) int {
	ctx, cancel := context.WithCancel(parent)
	defer cancel()
	c := make(chan int)
	go func() {
		defer close(c)
		for i := 0; ; i++ {
			select {
			case c <- i:
			case <-ctx.Done():
				return
			}
		}
	}()
	return <-c + <-c
}

func Deadline(parent context.Context, c chan int) error {
	ctx, cancel := context.WithTimeout(parent, time.Second)
	defer cancel()
	select {
	case <-c:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func CancelThenJoin(n int) {
	ctx, cancel := context.WithCancel(context.Background())
	var wg sync.WaitGroup
	for range n {
		wg.Go(func() {
			for ctx.Err() == nil {
				time.Sleep(time.Millisecond)
			}
		})
	}
	cancel()
	wg.Wait()
}

func CallerMayCancel(ctx context.Context) int {
	c := make(chan int, 1)
	go func() { c <- 1 }()
	select {
	case <-ctx.Done():
		return 0
	case v := <-c:
		return v
	}
}

func CollectUntilDeadline(c <-chan int, mu *sync.Mutex) (sum int) {
	deadline := time.After(time.Second)
	mu.Lock()
	defer mu.Unlock()
	for {
		select {
		case v := <-c:
			sum += v
		case <-deadline:
			return sum
		}
	}
}
