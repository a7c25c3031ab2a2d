package idioms

import (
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
