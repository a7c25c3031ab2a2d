package idioms

import (
	"errors"
	"iter"
	"math"
	"sync"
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
