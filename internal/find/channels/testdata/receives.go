package p

import (
	"context"
	"errors"
	"sync"
	"time"
)

func Sum(items []int) {
	c := make(chan int)
	go func() {
		for n := range c { // stands: NeverClosed
			println(n)
		}
	}()
	for _, n := range items {
		c <- n
	}
}

func Sentinel(items []int) {
	c := make(chan int)
	go func() {
		for n := range c {
			if n < 0 {
				return
			}
		}
	}()
	for _, n := range items {
		c <- n
	}
	c <- -1
}

func Double(in <-chan int) <-chan int {
	out := make(chan int) // stands: NeverClosed
	go func() {
		for n := range in {
			out <- 2 * n
		}
	}()
	return out
}

func Triple(in <-chan int) <-chan int {
	out := make(chan int)
	go func() {
		defer close(out)
		for n := range in {
			out <- 3 * n
		}
	}()
	return out
}

func Lines(read func() (string, error), n int) (all []string) {
	c := make(chan string)
	go func() {
		for range n {
			line, err := read()
			if err != nil {
				return
			}
			c <- line
		}
		close(c)
	}()
	for line := range c { // stands: SenderLeaves
		all = append(all, line)
	}
	return all
}

type Flusher struct{ ticker *time.Ticker }

func NewFlusher(flush func()) *Flusher {
	f := &Flusher{time.NewTicker(time.Second)}
	go func() {
		for range f.ticker.C { // stands: NeverClosed
			flush()
		}
	}()
	return f
}

func (f *Flusher) Close() { f.ticker.Stop() }

type Metronome struct{ ticker *time.Ticker }

func NewMetronome(beat func()) *Metronome {
	m := &Metronome{time.NewTicker(time.Second)}
	go func() {
		for range m.ticker.C {
			beat()
		}
	}()
	return m
}

func (m *Metronome) Pause()  { m.ticker.Stop() }
func (m *Metronome) Resume() { m.ticker.Reset(time.Second) }

type Program struct {
	quit     chan struct{}
	finished chan struct{}
}

func NewProgram() *Program {
	p := &Program{make(chan struct{}), make(chan struct{}, 1)}
	go func() { <-p.quit }()
	return p
}

func (p *Program) shutdown(kill bool) {
	close(p.quit)
	if !kill {
		p.finished <- struct{}{}
	}
}

func (p *Program) Quit() { p.shutdown(false) }
func (p *Program) Kill() { p.shutdown(true) }
func (p *Program) Wait() { <-p.finished } // stands: SenderLeaves

type Slots struct {
	mu          sync.Mutex
	free        int
	lossy, kept chan struct{}
}

func NewSlots() *Slots { return &Slots{lossy: make(chan struct{}), kept: make(chan struct{}, 1)} }

func (s *Slots) try() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.free--
	return s.free >= 0
}

func (s *Slots) Take() {
	for !s.try() {
		<-s.lossy // stands: LostNotice
	}
	for !s.try() {
		<-s.kept
	}
}

func (s *Slots) Give() {
	s.mu.Lock()
	s.free++
	s.mu.Unlock()
	select {
	case s.lossy <- struct{}{}:
	default:
	}
	select {
	case s.kept <- struct{}{}:
	default:
	}
}

type Sweeper struct {
	mu           sync.Mutex
	quit, copied chan struct{}
}

func NewSweeper(tick <-chan time.Time) *Sweeper {
	s := &Sweeper{quit: make(chan struct{}), copied: make(chan struct{})}
	go func() {
		for {
			select {
			case <-tick:
			case <-s.quit: // stands: Cleared
				return
			}
		}
	}()
	go func(quit chan struct{}) {
		for {
			select {
			case <-tick:
			case <-quit:
				return
			}
		}
	}(s.copied)
	return s
}

func (s *Sweeper) Stop() {
	close(s.quit)
	close(s.copied)
	s.quit, s.copied = nil, nil
}

type DB struct{ cancel context.CancelFunc }

func (db *DB) Close() { db.cancel() }

func Open(check func() error, tick <-chan time.Time) (*DB, error) {
	ctx, cancel := context.WithCancel(context.Background())
	db := &DB{cancel}
	go func() {
		for {
			select {
			case <-tick:
			case <-ctx.Done(): // stands: LeftRunning
				return
			}
		}
	}()
	if check() != nil {
		return nil, errors.New("damaged")
	}
	return db, nil
}

func OpenAndCleanUp(check func() error, tick <-chan time.Time) (*DB, error) {
	ctx, cancel := context.WithCancel(context.Background())
	db := &DB{cancel}
	go func() {
		for {
			select {
			case <-tick:
			case <-ctx.Done():
				return
			}
		}
	}()
	if err := check(); err != nil {
		db.Close()
		return nil, err
	}
	return db, nil
}

// The goroutines can only ask for the kind of shutdown that sends nothing.
type Shell struct{ quit, finished chan struct{} }

func NewShell() *Shell { return &Shell{make(chan struct{}), make(chan struct{}, 1)} }

func (s *Shell) Start(jobs <-chan func()) {
	go func() {
		for {
			select {
			case job := <-jobs:
				go func() { job(); s.end(true) }()
			case <-s.quit:
				return
			}
		}
	}()
}

func (s *Shell) end(abrupt bool) {
	if !abrupt {
		close(s.quit)
		s.finished <- struct{}{}
	}
}

func (s *Shell) Close()                    { s.end(false) }
func (s *Shell) Finished() <-chan struct{} { return s.finished }
