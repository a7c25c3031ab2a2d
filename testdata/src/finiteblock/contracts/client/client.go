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

func TakesFirst(n int) int { return <-library.Numbers(n) } // want `TakesFirst returns while it owes the draining of library\.Numbers\(\.\.\.\)`

func Follows() {
	a, b := make(chan int), make(chan int)
	go library.InOrder(a, b)
	<-a
	<-b
}

func Crosses() {
	a, b := make(chan int), make(chan int)
	go library.InOrder(a, b)
	<-b // want `the waits have no order: Crosses waits for a send on b while it owes a receive from a`
	<-a
}

func Fills(xs []int) {
	s := library.NewSink()
	defer s.Close()
	for _, x := range xs {
		s.Put(x)
	}
}

func LeavesOpen() { library.NewSink().Put(1) } // want `LeavesOpen returns while it owes the close of result\.items`

type one struct{}

func (one) Answer(c chan<- int) { c <- 1 }

func Asks() int { return library.Ask(one{}) }

func AgainstDeclaredOrder(index *library.Index, log *library.Log) {
	log.Mu.Lock()
	index.Mu.Lock() // want `AgainstDeclaredOrder waits for the Unlock of index\.Mu while it owes the Unlock of log\.Mu, against the declared order of`
	index.Mu.Unlock()
	log.Mu.Unlock()
}

func AgainstInferredOrder(o *library.Outer, in *library.Inner) {
	in.Mu.Lock() // want `the waits have no order: \(\*Outer\)\.Touch waits for the Unlock of o\.mu while it owes the Unlock of in\.Mu`
	o.Touch()
	in.Mu.Unlock()
}
