package idioms

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"os/signal"
	"sync"
	"time"
)

func Timeout(work func() int) int {
	c := make(chan int)
	go func() {
		c <- work() // hangs
	}()
	select {
	case n := <-c:
		return n
	case <-time.After(time.Second):
		return 0
	}
}

func TimeoutBuffered(work func() int) int {
	c := make(chan int, 1)
	go func() { c <- work() }()
	select {
	case n := <-c:
		return n
	case <-time.After(time.Second):
		return 0
	}
}

func WorkersQuit(items []string, do func(string) error) {
	jobs := make(chan string)
	for range 3 {
		go func() {
			for j := range jobs {
				if do(j) != nil {
					return
				}
			}
		}()
	}
	for _, item := range items {
		jobs <- item // hangs
	}
	close(jobs)
}

func Workers(items []string, n int, do func(string) error) (errs []error) {
	jobs, results := make(chan string), make(chan error)
	var wg sync.WaitGroup
	for range n {
		wg.Go(func() {
			for j := range jobs {
				results <- do(j)
			}
		})
	}
	go func() {
		for _, item := range items {
			jobs <- item
		}
		close(jobs)
		wg.Wait()
		close(results)
	}()
	for err := range results {
		errs = append(errs, err)
	}
	return errs
}

func generate(xs []int) <-chan int {
	c := make(chan int)
	go func() {
		defer close(c)
		for _, x := range xs {
			c <- x // hangs
		}
	}()
	return c
}

func Contains(xs []int, want int) bool {
	for x := range generate(xs) {
		if x == want {
			return true
		}
	}
	return false
}

func NeverClosed(xs []int) (sum int) {
	c := make(chan int)
	go func() {
		for _, x := range xs {
			c <- x
		}
	}()
	for x := range c { // hangs
		sum += x
	}
	return sum
}

func SlotLost(tasks []func() error) {
	slots := make(chan struct{}, 2)
	for _, task := range tasks {
		slots <- struct{}{} // hangs
		go func() {
			if task() != nil {
				return
			}
			<-slots
		}()
	}
}

type group struct {
	wg     sync.WaitGroup
	once   sync.Once
	err    error
	cancel func()
}

func newGroup(ctx context.Context) (*group, context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	return &group{cancel: cancel}, ctx
}

func (g *group) start(f func() error) {
	g.wg.Go(func() {
		if err := f(); err != nil {
			g.once.Do(func() { g.err = err; g.cancel() })
		}
	})
}

func (g *group) wait() error {
	g.wg.Wait()
	g.cancel()
	return g.err
}

func Pipe(ctx context.Context, xs []int, use func(int) error, careful bool) error {
	g, ctx := newGroup(ctx)
	c := make(chan int)
	g.start(func() error {
		defer close(c)
		for _, x := range xs {
			if !careful {
				c <- x // hangs
				continue
			}
			select {
			case c <- x:
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		return nil
	})
	g.start(func() error {
		for x := range c {
			if err := use(x); err != nil {
				return err
			}
		}
		return nil
	})
	return g.wait()
}

func First(replicas []func() string) string {
	c := make(chan string, len(replicas))
	for _, ask := range replicas {
		go func() { c <- ask() }()
	}
	return <-c
}

type Shards interface {
	Len() int
	Enabled() bool
}

func Queries(s Shards) {
	c := make(chan int)
	if s.Enabled() {
		for i := 0; i < s.Len(); i++ {
			go func() { c <- i }()
		}
	}
	if s.Enabled() {
		for range s.Len() {
			<-c
		}
	}
}

func Decoded(data []byte) string {
	var hosts []string
	if json.Unmarshal(data, &hosts) != nil {
		return ""
	}
	c := make(chan string, len(hosts))
	for _, h := range hosts {
		go func() { c <- h }()
	}
	return <-c
}

func Switched(kind int) int {
	c := make(chan int, 1)
	switch kind {
	case 1:
		c <- 1
	case 2:
		c <- 2
	}
	return <-c
}

func Cancelled(ctx context.Context, work func(context.Context) error) error {
	c := make(chan error, 1)
	go func() {
		if err := work(ctx); !errors.Is(err, context.Canceled) {
			c <- err
		}
	}()
	select {
	case err := <-c:
		return err
	case <-ctx.Done():
		return nil
	}
}

func Interrupted() {
	c, done := make(chan os.Signal, 1), make(chan struct{})
	signal.Notify(c, os.Interrupt)
	go func() { <-c; close(done) }()
	<-done
}

func Polled(ready *bool) {
	done := make(chan struct{})
	go func() {
		for !*ready {
			time.Sleep(time.Second)
		}
		close(done)
	}()
	<-done
}

func Ticking(work func() error) error {
	stop := make(chan struct{})
	go func() {
		t := time.NewTicker(time.Second)
		defer t.Stop()
		for {
			select {
			case <-t.C:
			case <-stop:
				return
			}
		}
	}()
	defer close(stop)
	return work()
}

func Parked(serve func()) {
	go serve()
	<-make(chan struct{})
}

type Acks int

func OneSetting(request, config Acks) {
	c := make(chan int, 2)
	if request != 0 {
		c <- 1
	}
	if config == 0 {
		c <- 2
	}
	<-c
}

type Mailbox struct {
	closed bool
	queue  []func()
}

func (m *Mailbox) put(f func()) {
	if !m.closed {
		m.queue = append(m.queue, f)
	}
}

func RoundTrip(m *Mailbox) {
	done := make(chan struct{})
	m.put(func() { close(done) })
	<-done
}

type tooSlow struct{}

func (tooSlow) Error() string { return "too slow" }

func Handshake(shake func() error) error {
	c := make(chan error, 2)
	t := time.AfterFunc(time.Second, func() { c <- tooSlow{} })
	go func() {
		err := shake()
		t.Stop()
		c <- err
	}()
	err := <-c
	if err == (tooSlow{}) {
		<-c
	}
	return err
}
