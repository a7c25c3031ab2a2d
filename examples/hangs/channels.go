package hangs

import "time"

// Fetch leaves its goroutine behind after a timeout. A buffer of one would mend it.
func Fetch(load func() string) (string, bool) {
	result := make(chan string)
	go func() {
		result <- load() // finding: abandoned
	}()
	select {
	case s := <-result:
		return s, true
	case <-time.After(time.Second):
		return "", false
	}
}
