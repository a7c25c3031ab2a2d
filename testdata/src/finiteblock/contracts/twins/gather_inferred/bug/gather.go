// Package gather was changed to collect at most 500 results, so for larger n the
// remaining senders wait for ever.
//
//verify:finiteblock
package gather

// Cubes returns the cubes of the numbers below n, in any order.
func Cubes(n int) []int {
	results := make(chan int)
	for i := 0; i < n; i++ {
		go func() {
			results <- i * i * i
		}()
	}
	var cubes []int
	for i := 0; i < n && i < 500; i++ {
		cubes = append(cubes, <-results)
	}
	return cubes // want `Cubes returns while it owes a receive from results`
}
