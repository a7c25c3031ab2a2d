package pairs

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"time"
)

type Request struct{ Header interface{ Set(k, v string) } }

type Client struct {
	Do      func(*Request) (string, error)
	Parse   func(string) (*Request, error)
	Verbose bool
	Headers map[string]string
	mu      sync.Mutex
	hits    int
}

// Fetch does much that has no bearing on its channel.
func (c *Client) Fetch(ctx context.Context, url string, a, b, d, e, f, g, h, i, j, k, l, m bool) (string, error) {
	req, err := c.Parse(url)
	if err != nil {
		return "", err
	}
	var flags []string
	for n, set := range []bool{a, b, d, e, f, g, h, i, j, k, l, m} {
		if set {
			flags = append(flags, fmt.Sprint(n))
		}
	}
	type result struct {
		resp string
		err  error
	}
	done := make(chan result) // fixed: done := make(chan result, 1)
	go func() {
		for k, v := range c.Headers {
			if strings.HasPrefix(k, "X-") || v != "" {
				req.Header.Set(k, v)
			}
		}
		resp, err := c.Do(req)
		done <- result{resp, err} // hangs
	}()
	if c.Verbose {
		fmt.Println(flags)
	}
	select {
	case r := <-done:
		c.mu.Lock()
		c.hits++
		c.mu.Unlock()
		return r.resp, r.err
	case <-ctx.Done():
		return "", ctx.Err()
	}
}

func Proxy(a, b io.ReadWriter) error {
	errs := make(chan error) // fixed: errs := make(chan error, 2)
	relay := func(dst io.Writer, src io.Reader) {
		_, err := io.Copy(dst, src)
		errs <- err // hangs
	}
	go relay(a, b)
	go relay(b, a)
	return <-errs
}

type Process interface {
	Start() error
	Wait() error
	Kill() error
}

func RunFor(cmd Process, limit time.Duration) error {
	if err := cmd.Start(); err != nil {
		return err
	}
	done := make(chan error) // fixed: done := make(chan error, 1)
	go func() {
		done <- cmd.Wait() // hangs
	}()
	select {
	case err := <-done:
		return err
	case <-time.After(limit):
		return cmd.Kill()
	}
}

func Lines(r io.Reader) iter.Seq[string] {
	return func(yield func(string) bool) {
		c := make(chan string)
		go func() {
			defer close(c)
			for s := bufio.NewScanner(r); s.Scan(); {
				c <- s.Text() // hangs
			}
		}()
		for line := range c {
			if !yield(line) {
				return // fixed: for range c {}; return
			}
		}
	}
}

func Sizes(root string, size func(string) (int, error)) (total int, err error) {
	paths := make(chan string)
	go func() {
		defer close(paths)
		filepath.WalkDir(root, func(path string, _ os.DirEntry, err error) error {
			paths <- path // hangs
			return err
		})
	}()
	for path := range paths {
		n, err := size(path)
		if err != nil {
			return 0, err // fixed: for range paths {}; return 0, err
		}
		total += n
	}
	return total, nil
}

func CheckAll(names []string, check func(string) error) error {
	errs := make(chan error, 1) // fixed: errs := make(chan error, len(names))
	var wg sync.WaitGroup
	for _, name := range names {
		wg.Go(func() {
			if err := check(name); err != nil {
				errs <- err // hangs
			}
		})
	}
	wg.Wait()
	close(errs)
	return <-errs
}

func Skipping(names []string, use func(string)) {
	var wg sync.WaitGroup
	wg.Add(len(names))
	for _, name := range names {
		if strings.HasPrefix(name, ".") {
			continue // fixed: wg.Done(); continue
		}
		go func() {
			defer wg.Done()
			use(name)
		}()
	}
	wg.Wait() // hangs
}

func work(wg sync.WaitGroup, f func()) { // fixed: func work(wg *sync.WaitGroup, f func()) {
	defer wg.Done()
	f()
}

func Copied(f func()) {
	var wg sync.WaitGroup
	wg.Add(1)
	go work(wg, f) // fixed: go work(&wg, f)
	wg.Wait()      // hangs
}

func EarlyReturn(items []string, check func(string) error, use func(string)) error {
	jobs := make(chan string)
	for range runtime.NumCPU() {
		go func() {
			for j := range jobs { // hangs
				use(j)
			}
		}()
	}
	for _, item := range items {
		if err := check(item); err != nil {
			return err // fixed: close(jobs); return err
		}
		jobs <- item
	}
	close(jobs)
	return nil
}

func Recovered(task func() int) int {
	c := make(chan int, 1)
	go func() {
		defer func() {
			if p := recover(); p != nil {
				fmt.Println(p) // fixed: close(c)
			}
		}()
		c <- task()
	}()
	return <-c // hangs
}

func Watchdog(ctx context.Context, conn io.Closer, shake func() error) error {
	done := make(chan struct{})
	go func() {
		select {
		case <-ctx.Done():
			conn.Close()
		case <-done:
		}
	}()
	err := shake()
	done <- struct{}{} // hangs; fixed: close(done)
	return err
}

func Progress(step func() error) error {
	stop := make(chan struct{})
	go func() {
		t := time.NewTicker(time.Second)
		defer t.Stop()
		for {
			select { // hangs
			case <-t.C:
				fmt.Print(".")
			case <-stop:
				return
			}
		}
	}()
	if err := step(); err != nil {
		return err // fixed: close(stop); return err
	}
	close(stop)
	return nil
}

func race[T any](ctx context.Context, fs ...func(context.Context) (T, error)) (T, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	values, errs := make(chan T, 1), make(chan error, len(fs)) // fixed: values, errs := make(chan T, len(fs)), make(chan error, len(fs))
	for _, f := range fs {
		go func() {
			if v, err := f(ctx); err != nil {
				errs <- err
			} else {
				values <- v // hangs
			}
		}()
	}
	var all []error
	for range fs {
		select {
		case v := <-values:
			return v, nil
		case err := <-errs:
			all = append(all, err)
		}
	}
	var zero T
	return zero, errors.Join(all...)
}

func Retry(try func() error) error {
	for range 3 {
		c := make(chan error) // fixed: c := make(chan error, 1)
		go func() {
			c <- try() // hangs
		}()
		select {
		case err := <-c:
			return err
		case <-time.After(time.Second):
		}
	}
	return os.ErrDeadlineExceeded
}

type Store struct {
	mu    sync.Mutex
	items map[string]int
}

func (s *Store) refresh(keys []string, load func(string) int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var wg sync.WaitGroup
	for _, k := range keys {
		wg.Go(func() {
			n := load(k)
			s.mu.Lock()
			s.items[k] = n
			s.mu.Unlock()
		})
	}
	wg.Wait() // hangs; fixed: s.mu.Unlock(); wg.Wait(); s.mu.Lock()
}

var (
	auditMu    sync.Mutex
	auditQueue = make(chan string)
	audited    int
)

func init() {
	go func() {
		for range auditQueue {
			auditMu.Lock()
			audited++
			auditMu.Unlock()
		}
	}()
}

func Audit(line string) {
	auditMu.Lock()
	defer auditMu.Unlock()
	auditQueue <- line // hangs; fixed: auditMu.Unlock(); auditQueue <- line; auditMu.Lock()
}

var uploads = make(chan struct{}, 2)

func Upload(send func() error) error {
	uploads <- struct{}{} // hangs
	if err := send(); err != nil {
		return err // fixed: <-uploads; return err
	}
	<-uploads
	return nil
}

func Ready(start func() error) error {
	ready := make(chan struct{}) // fixed: ready := make(chan struct{}, 1)
	go func() {
		start()
		select {
		case ready <- struct{}{}:
		default:
		}
	}()
	<-ready // hangs
	return nil
}

func Drain(t func()) {
	timer := time.NewTimer(time.Second)
	<-timer.C
	t()
	if !timer.Stop() {
		<-timer.C // hangs; fixed: select { case <-timer.C: default: }
	}
}
