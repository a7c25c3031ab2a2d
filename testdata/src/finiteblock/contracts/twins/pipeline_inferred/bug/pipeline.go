// Package pipeline was changed so that the middle stage does not close its
// output, and the final range never ends.
//
//verify:finiteblock
package pipeline

func numbers(n int) <-chan int {
	out := make(chan int)
	go func() {
		defer close(out)
		for i := range n {
			out <- i
		}
	}()
	return out
}

func squares(in <-chan int) <-chan int {
	out := make(chan int)
	go func() {
		for v := range in {
			out <- v * v
		}
	}()
	return out
}

// SumOfSquares adds up the squares of the numbers below n.
func SumOfSquares(n int) int {
	sum := 0
	for v := range squares(numbers(n)) { // want `SumOfSquares receives from squares\(\.\.\.\), and nothing is obliged to close it`
		sum += v
	}
	return sum
}
