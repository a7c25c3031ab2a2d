package events

import "sync"

// A Ticker's channel is passed to a function and handed out for receiving. Neither lets
// other code close it.
type Ticker struct {
	mu   sync.Mutex
	done chan struct{}
}

func NewTicker() *Ticker {
	f := &Ticker{done: make(chan struct{})}
	go f.run()
	go await(f.done)
	return f
}

func await(c chan struct{}) { <-c }

func (f *Ticker) Done() <-chan struct{} { return f.done }

func (f *Ticker) run() {
	f.mu.Lock()
	f.mu.Unlock()
	close(f.done)
}

func (f *Ticker) Close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	<-f.done // want `Close waits for Ticker.done while it holds Ticker.mu`
}

// A Chime's users can end the wait themselves.
type Chime struct {
	mu   sync.Mutex
	done chan struct{}
}

func NewChime() *Chime {
	r := &Chime{done: make(chan struct{})}
	go r.run()
	return r
}

func (r *Chime) Trigger() chan<- struct{} { return r.done }

func (r *Chime) run() {
	r.mu.Lock()
	r.mu.Unlock()
	r.done <- struct{}{}
}

func (r *Chime) Close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	<-r.done
}
