// Package proofs holds claims about blocking and safety, all of which hold.
package proofs

// SumSquares leaves no goroutine blocked, for any number of inputs.
//
//verify:finiteblock
func SumSquares(xs []int) int {
	squares := make(chan int)
	for _, x := range xs {
		go func() { squares <- x * x }()
	}
	sum := 0
	for range xs {
		sum += <-squares
	}
	return sum
}
