// Package probe was changed not to count the retries down, so the duty to
// answer can move from goroutine to goroutine for ever.
//
//verify:finiteblock
package probe

import (
	"sync/atomic"
	"time"
)

const retries = 5

// Healthy reports whether up is set now or becomes set shortly.
func Healthy(up *atomic.Bool) bool {
	verdict := make(chan bool, 1)
	go attempt(up, verdict, retries)
	return <-verdict
}

//verify:requires left >= 0
//verify:requires sends(verdict, 1, left) && receives(verdict, -1)
func attempt(up *atomic.Bool, verdict chan<- bool, left int) {
	if ok := up.Load(); ok || left == 0 {
		verdict <- ok
		return
	}
	time.Sleep(time.Millisecond)
	go attempt(up, verdict, left) // want `attempt starts attempt with no falling measure, and so may do so for ever, while it owes a send on verdict`
}
