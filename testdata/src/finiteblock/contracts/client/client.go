// Package client makes claims that rest on package library.
//
//verify:finiteblock
package client

import "finiteblock/contracts/library"

func Sums(n int) (sum int) {
	for v := range library.Numbers(n) {
		sum += v
	}
	return sum
}

func TakesFirst(n int) int { return <-library.Numbers(n) }

func Follows() {
	a, b := make(chan int), make(chan int)
	go library.InOrder(a, b)
	<-a
	<-b
}

func Crosses() {
	a, b := make(chan int), make(chan int)
	go library.InOrder(a, b)
	<-b
	<-a
}

func Fills(xs []int) {
	s := library.NewSink()
	defer s.Close()
	for _, x := range xs {
		s.Put(x)
	}
}

func LeavesOpen() { library.NewSink().Put(1) }

type one struct{}

func (one) Answer(c chan<- int) { c <- 1 }

func Asks() int { return library.Ask(one{}) }

func AgainstDeclaredOrder(index *library.Index, log *library.Log) {
	log.Mu.Lock()
	index.Mu.Lock()
	index.Mu.Unlock()
	log.Mu.Unlock()
}

func AgainstInferredOrder(o *library.Outer, in *library.Inner) {
	in.Mu.Lock()
	o.Touch()
	in.Mu.Unlock()
}
