package idioms

import (
	"context"
	"sync"
	"time"
)

func Heartbeat(ctx context.Context, beat func(), work func() error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		for t := time.Tick(time.Second); ; {
			select {
			case <-t:
				beat()
			case <-ctx.Done():
				return
			}
		}
	}()
	return work()
}

func Everlasting(beat func()) {
	never := make(chan struct{})
	go func() {
		for {
			select {
			case <-time.After(time.Second):
				beat()
			case <-never:
				return
			}
		}
	}()
}

func Guarded(tasks []func() error) (errs []error) {
	results := make(chan error)
	for _, task := range tasks {
		go func() {
			var err error
			defer func() {
				if recover() != nil {
					err = errClosed
				}
				results <- err
			}()
			err = task()
		}()
	}
	for range tasks {
		errs = append(errs, <-results)
	}
	return errs
}

func Chunks(xs []int, workers int, sum func([]int) int) (total int) {
	size := (len(xs) + workers - 1) / workers
	parts := make(chan int)
	for i := 0; i < len(xs); i += size {
		go func() { parts <- sum(xs[i:min(i+size, len(xs))]) }()
	}
	for range (len(xs) + size - 1) / size {
		total += <-parts
	}
	return total
}

func Ordered(xs []int, limit int, f func(int) int) (out []int) {
	pending := make(chan chan int, limit)
	go func() {
		defer close(pending)
		for _, x := range xs {
			c := make(chan int)
			pending <- c
			go func() { c <- f(x) }()
		}
	}()
	for c := range pending {
		out = append(out, <-c)
	}
	return out
}

func Graph(deps map[string][]string, build func(string)) {
	done := map[string]chan struct{}{}
	for name := range deps {
		done[name] = make(chan struct{})
	}
	var wg sync.WaitGroup
	for name, needs := range deps {
		wg.Go(func() {
			defer close(done[name])
			for _, need := range needs {
				<-done[need]
			}
			build(name)
		})
	}
	wg.Wait()
}

func Quorum(peers []func() bool, need int) bool {
	votes := make(chan bool, len(peers))
	for _, p := range peers {
		go func() { votes <- p() }()
	}
	for yes, no := 0, 0; ; {
		if <-votes {
			yes++
		} else {
			no++
		}
		if yes >= need || no > len(peers)-need {
			return yes >= need
		}
	}
}

func Crawl(root string, links func(string) []string) {
	found, seen := make(chan []string), map[string]bool{}
	go func() { found <- []string{root} }()
	for n := 1; n > 0; n-- {
		for _, link := range <-found {
			if !seen[link] {
				seen[link] = true
				n++
				go func() { found <- links(link) }()
			}
		}
	}
}

type Job struct {
	Async bool
	Do    func()
}

func Mixed(jobs []*Job) {
	var wg sync.WaitGroup
	for _, j := range jobs {
		if j.Async {
			wg.Add(1)
		}
	}
	for _, j := range jobs {
		if j.Async {
			go func() { defer wg.Done(); j.Do() }()
		}
	}
	wg.Wait()
}

var (
	tokens   = make(chan struct{}, 2)
	warm     = make(chan struct{})
	warmOnce sync.Once
	inFlight sync.WaitGroup
)

func Acquire() { tokens <- struct{}{}; inFlight.Add(1) }

func Release() { inFlight.Done(); <-tokens }

func Quiesce() { inFlight.Wait() }

func WaitWarm() { <-warm }

func Hook() func() { return func() { warmOnce.Do(func() { close(warm) }) } }
