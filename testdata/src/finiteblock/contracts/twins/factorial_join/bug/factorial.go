// Package factorial was changed to subtract one outside the recursive call, so
// the measure of terminates does not fall.
//
//verify:finiteblock
package factorial

import "sync"

//verify:requires 0 <= n ==> terminates(n)
func fac(n int) int {
	if n <= 1 {
		return 1
	}
	return n * (fac(n) - 1) // want `fac calls fac with no falling measure, and so may do so for ever`
}

//verify:requires 0 <= n && dones(wg, 1, 1)
func compute(n int, res *int, wg *sync.WaitGroup) {
	defer wg.Done()
	*res = fac(n)
}

// Of computes n! on another goroutine. It returns 0 for negative n.
func Of(n int) int {
	var res int
	if 0 <= n {
		var wg sync.WaitGroup
		wg.Add(1)
		go compute(n, &res, &wg)
		wg.Wait()
	}
	return res
}
