// Package mill has a bug for each ending. The variable MENDED mends them all, many in a way
// that leaves a goroutine in the same function, or that keeps the steps from their end.
package mill

import (
	"context"
	"errors"
	"iter"
	"os"
	"slices"
	"sync"
	"time"
)

var mended = os.Getenv("MENDED") != ""

type Grinder interface {
	Grind(ctx context.Context, sacks int) (flour int, err error)
	Name() string
}

type Config struct {
	Name    string
	Grinder Grinder
	Wait    time.Duration
}

type Mill struct {
	Config
	mu     sync.Mutex
	orders chan int
}

func New(c Config) (*Mill, error) {
	if c.Grinder == nil {
		return nil, errors.New("no grinder")
	}
	return &Mill{Config: c, orders: make(chan int)}, nil
}

func (m *Mill) Order(ctx context.Context) error {
	done := make(chan error)
	if mended {
		done = make(chan error, 1)
	}
	go func() {
		_, err := m.Grinder.Grind(ctx, 1)
		done <- err // order
	}()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Rest stops the fake clock when it is mended: it sleeps with the lock that Weigh waits for.
func (m *Mill) Rest() {
	time.Sleep(m.Wait)
	m.mu.Lock()
	if mended {
		time.Sleep(time.Hour)
		m.mu.Unlock()
	}
}

func (m *Mill) Weigh() {
	m.mu.Lock() // weigh
	defer m.mu.Unlock()
}

func (m *Mill) Close() {
	if mended {
		select {}
	}
	close(m.orders)
}

func (m *Mill) Add() {
	m.orders <- 1 // add
}

func Turn(every time.Duration) (stop func()) {
	quit := make(chan bool)
	go func() {
		for ticks := time.Tick(every); ; {
			select { // turn
			case <-ticks:
			case <-quit:
				return
			}
		}
	}()
	return func() {
		if mended {
			close(quit)
		}
	}
}

func Sift(grains <-chan int) {
	for {
		if _, ok := <-grains; !ok && mended {
			return
		}
	}
}

func Sacks[T any](all ...T) iter.Seq[T] {
	return func(yield func(T) bool) {
		sacks := make(chan T)
		go func() {
			for sack := range slices.Values(all) {
				sacks <- sack // sacks
			}
			close(sacks)
		}()
		for sack := range sacks {
			if !yield(sack) {
				break
			}
		}
		if mended {
			for range sacks {
			}
		}
	}
}

type Ledger[T any] struct{ mu sync.RWMutex }

func (l *Ledger[T]) Write() {
	l.mu.Lock()
	defer l.mu.Unlock()
}

func (l *Ledger[T]) Read(each func()) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	each()
	if !mended {
		l.mu.RLock() // read
		l.mu.RUnlock()
	}
}

// Await has a timeout on the real clock when it is mended.
func Await(ready <-chan bool) {
	var timeout <-chan time.Time
	if mended {
		timeout = time.After(200 * time.Millisecond)
	}
	select { // await
	case <-ready:
	case <-timeout:
	}
}

func Shut(gate chan int) {
	go func() {
		if !mended {
			close(gate) // shut
		}
	}()
}
