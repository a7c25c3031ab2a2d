package events

import "sync"

// A Feed's channel is passed to a function and handed out for receiving. Neither lets
// other code close it.
type Feed struct {
	mu   sync.Mutex
	done chan struct{}
}

func NewFeed() *Feed {
	f := &Feed{done: make(chan struct{})}
	go f.run()
	go await(f.done)
	return f
}

func await(c chan struct{}) { <-c }

func (f *Feed) Done() <-chan struct{} { return f.done }

func (f *Feed) run() {
	f.mu.Lock()
	f.mu.Unlock()
	close(f.done)
}

func (f *Feed) Close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	<-f.done // want `Close waits for Feed.done while it holds Feed.mu`
}

// A Relay's users can end the wait themselves.
type Relay struct {
	mu   sync.Mutex
	done chan struct{}
}

func NewRelay() *Relay {
	r := &Relay{done: make(chan struct{})}
	go r.run()
	return r
}

func (r *Relay) Trigger() chan<- struct{} { return r.done }

func (r *Relay) run() {
	r.mu.Lock()
	r.mu.Unlock()
	r.done <- struct{}{}
}

func (r *Relay) Close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	<-r.done
}
