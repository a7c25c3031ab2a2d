package idioms

import (
	"context"
	"errors"
	"io"
	"iter"
	"math"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

// Dormant makes a timer that is not meant to fire until it is reset.
func Dormant() (*time.Timer, chan int) {
	var fired chan int
	t := time.AfterFunc(math.MaxInt64, func() { fired <- 1 })
	t.Stop()
	fired = make(chan int)
	return t, fired
}

type TestingT interface{ Errorf(string, ...any) }

// Within leaves a goroutine behind only when the test has failed.
func Within(t TestingT, f func()) {
	done := make(chan bool)
	go func() { f(); done <- true }()
	select {
	case <-done:
	case <-time.After(time.Second):
		t.Errorf("too slow")
	}
}

// Listen cannot know that its mailbox is closed.
func Listen(m *Mailbox) {
	var wg sync.WaitGroup
	wg.Go(func() {
		done := make(chan struct{})
		m.put(func() { close(done) })
		<-done
	})
	wg.Wait()
}

// A Parcel is closed once, although its closer takes an argument.
type Parcel struct{ outcome chan bool }

func NewParcel() *Parcel { return &Parcel{make(chan bool, 1)} }

func (p *Parcel) CloseWithError(err error) { p.outcome <- err == nil }

func (m *Mailbox) offer(f func()) error {
	if m.closed {
		return errors.New("closed")
	}
	go f()
	return nil
}

// Sure knows more of its mailbox than the code shows.
func Sure(m *Mailbox) {
	done := make(chan struct{})
	m.offer(func() { close(done) })
	<-done
}

func shield(f func()) {
	defer func() { recover() }()
	f()
}

// Shielded promises nothing after a panic, and the table is as long as size says.
func Shielded(size func() int, work func()) {
	done := make(chan struct{})
	go shield(func() {
		table := make([]int, size())
		table[5] = 1
		work()
		close(done)
	})
	<-done
}

// A Dummy is not reset while it is in use.
type Dummy struct{ events chan int }

func NewDummy() *Dummy { return &Dummy{make(chan int)} }

func (d *Dummy) Events() <-chan int { return d.events }

func (d *Dummy) Emit(n int) { d.events <- n }

func (d *Dummy) Reset() { d.events = make(chan int) }

type index struct{ mu sync.Mutex }

func (x *index) insert(words iter.Seq[string]) bool {
	x.mu.Lock()
	for w := range words {
		if w == "" {
			x.mu.Unlock()
			return false
		}
	}
	x.mu.Unlock()
	return true
}

// Indexed unlocks in the body of a loop over a function that is not known.
func Indexed(words iter.Seq[string]) {
	x, done := new(index), make(chan bool)
	x.insert(words)
	go func() { done <- x.insert(words) }()
	<-done
}

// Hedged takes nil to mean that no answer has come.
func Hedged(ask func() *int) *int {
	c := make(chan *int, 1)
	go func() { c <- ask() }()
	var answer *int
	select {
	case answer = <-c:
	case <-time.After(time.Second):
	}
	if answer == nil {
		answer = <-c
	}
	return answer
}

// An Intake is read until its Close has returned.
type Intake struct {
	packets chan int
	wg      sync.WaitGroup
}

func NewIntake(read func() (int, error)) *Intake {
	in := &Intake{packets: make(chan int)}
	in.wg.Go(func() {
		for n, err := read(); err == nil; n, err = read() {
			in.packets <- n
		}
	})
	return in
}

func (in *Intake) Packets() <-chan int { return in.packets }

func (in *Intake) Close() { in.wg.Wait() }

// A Shredder is initialised by its constructor, or by its owner, but not by both.
type Shredder struct{ sheets chan int }

func NewShredder() *Shredder {
	s := new(Shredder)
	s.Init()
	return s
}

func (s *Shredder) Init() {
	sheets := make(chan int)
	s.sheets = sheets
	go func() {
		for range sheets {
		}
	}()
}

func (s *Shredder) Close() { close(s.sheets) }

func admit(ctx context.Context, gates []chan int) error {
	for _, gate := range gates {
		for len(gate) == 0 && cap(gate) > 1 && cap(gate) < 100 && cap(gate)%2 == 0 {
			select {
			case <-gate:
			case <-ctx.Done():
				return ctx.Err()
			}
		}
	}
	return nil
}

// Admitted cannot be turned away, because it waits without a limit.
func Admitted(gates []chan int) int {
	c := make(chan int, 1)
	go func() {
		if admit(context.Background(), gates) == nil {
			c <- 1
		}
	}()
	return <-c
}

type tuning struct{ workers int }

var defaults = func(t *tuning) { t.workers = 8 }

// Tuned has its workers set by a function value.
func Tuned(work func()) {
	t, jobs := new(tuning), make(chan func())
	defaults(t)
	for range t.workers {
		go func() {
			for job := range jobs {
				job()
			}
		}()
	}
	jobs <- work
	close(jobs)
}

// Filled has its map filled by a callback.
func Filled(fill func(map[string]int)) int {
	sizes, c := map[string]int{}, make(chan int, 8)
	fill(sizes)
	for _, n := range sizes {
		go func() { c <- n }()
	}
	return <-c
}

// Expiring always finds an entry that is not yet due.
func Expiring(due []func() bool, over func() error) {
	t := time.NewTimer(time.Second)
	for range t.C {
		if over() != nil {
			return
		}
		for _, isDue := range due {
			if !isDue() {
				t.Reset(time.Second)
				break
			}
		}
	}
}

// A Booth has its channel whenever it is open.
type Booth struct {
	open bool
	shut chan struct{}
}

func (b *Booth) Unfold() {
	b.open, b.shut = true, make(chan struct{})
	close(b.shut)
}

func IsOpen(b *Booth) bool { return b.open }

func (b *Booth) Close() {
	if b.open {
		select {
		case <-b.shut:
		case <-context.Background().Done():
		}
	}
}

// Prepared reports a failure that another package has wrapped.
func Prepared(prepare func() error, work func()) error {
	started, done := make(chan error), make(chan bool)
	go func() {
		if err := prepare(); err != nil {
			started <- os.NewSyscallError("prepare", err)
			return
		}
		close(started)
		work()
		close(done)
	}()
	if err := <-started; err != nil {
		return err
	}
	<-done
	return nil
}

type caller struct {
	mu      sync.Mutex
	pending chan error
}

// Called cannot write its request once the reader has closed the connection.
func Called(conn io.ReadWriteCloser) error {
	c := new(caller)
	go func() {
		conn.Read(nil)
		conn.Close()
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.pending != nil {
			close(c.pending)
		}
	}()
	c.mu.Lock()
	reply := make(chan error)
	c.pending = reply
	c.mu.Unlock()
	if _, err := conn.Write(nil); err != nil {
		return err
	}
	return <-reply
}

type Panel struct{ Size, Quorum int32 }

// Polling is done when all have answered, and they are not none.
func (p *Panel) Polling() {
	done := make(chan struct{})
	var answers atomic.Int32
	ask := func() {
		if answers.Add(1) == p.Size {
			close(done)
		}
	}
	var asked int32
	for ; asked < p.Quorum; asked++ {
		go ask()
	}
	if asked < p.Size {
		return
	}
	<-done
}
