package p

import (
	"sync"
)

// A one-slot channel is the lock that orders the send and the close.
type Topic struct {
	token chan struct{}
	quit  chan struct{}
	out   chan string
	once  sync.Once
}

func New() *Topic {
	return &Topic{token: make(chan struct{}, 1), quit: make(chan struct{}), out: make(chan string, 4)}
}
func (t *Topic) C() <-chan string { return t.out }
func (t *Topic) Publish(s string) bool {
	select {
	case t.token <- struct{}{}:
	case <-t.quit:
		return false
	}
	defer func() { <-t.token }()
	select {
	case t.out <- s:
		return true
	case <-t.quit:
		return false
	}
}
func (t *Topic) Close() {
	t.once.Do(func() { close(t.quit); t.token <- struct{}{}; close(t.out) })
}
