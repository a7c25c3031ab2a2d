// Package pool was changed to defer the close of the job channel, which now
// comes after Wait, while the workers end only after the close.
//
//verify:finiteblock
package pool

import (
	"sync"
	"sync/atomic"
)

// TotalLength measures words on n workers, or on one if n is less.
func TotalLength(words []string, n int) int64 {
	if n < 1 {
		n = 1
	}
	var (
		total atomic.Int64
		wg    sync.WaitGroup
	)
	jobs := make(chan string)
	defer close(jobs)
	for range n {
		wg.Add(1)
		go func() {
			defer wg.Done()
			for word := range jobs {
				total.Add(int64(len(word)))
			}
		}()
	}
	for _, word := range words {
		jobs <- word
	}
	wg.Wait() // want `the waits have no order: TotalLength waits for a Done on wg while it owes the close of jobs`
	return total.Load()
}
