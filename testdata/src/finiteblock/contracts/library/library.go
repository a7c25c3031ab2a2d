// Package library exports contracts, an order, and locks without one.
//
//verify:finiteblock
//verify:order Index.Mu << Log.Mu
package library

import "sync"

type Index struct{ Mu sync.Mutex }

type Log struct{ Mu sync.Mutex }

type Outer struct{ mu sync.Mutex }

type Inner struct{ Mu sync.Mutex }

func (o *Outer) Both(in *Inner) {
	o.mu.Lock()
	defer o.mu.Unlock()
	in.Mu.Lock()
	in.Mu.Unlock()
}

func (o *Outer) Touch() { o.mu.Lock(); o.mu.Unlock() }

//verify:requires n >= 1
func Workers(n int) {}

//verify:ensures closed(result) && drains(result)
func Numbers(n int) <-chan int {
	out := make(chan int)
	go func() {
		defer close(out)
		for i := range n {
			out <- i
		}
	}()
	return out
}

//verify:requires sends(a, 1) && receives(a, -1) && sends(b, 1) && receives(b, -1)
func InOrder(a, b chan<- int) {
	a <- 1
	b <- 2
}

type Sink struct{ items chan int }

//verify:ensures closes(result.items) && drained(result.items)
func NewSink() *Sink {
	s := &Sink{make(chan int)}
	go func() {
		for range s.items {
		}
	}()
	return s
}

//verify:requires drained(s.items)
func (s *Sink) Put(v int) { s.items <- v }

//verify:requires closes(s.items)
func (s *Sink) Close() { close(s.items) }

type Answerer interface {
	//verify:requires sends(c, 1) && receives(c, -1)
	Answer(c chan<- int)
}

func Ask(a Answerer) int {
	c := make(chan int)
	go a.Answer(c)
	return <-c
}

//verify:channel msg >= 0
type Counts chan int
