package idioms

import "sync"

var (
	Forks   sync.RWMutex
	forking int
	countMu sync.Mutex
)

// The first to enter takes the write lock for all. The read lock only lets readers through.
func enterFork(yield bool) {
	countMu.Lock()
	defer countMu.Unlock()
	if forking == 0 {
		Forks.Lock()
		forking++
		return
	}
	if yield {
		countMu.Unlock()
		Forks.RLock()
		Forks.RUnlock()
		countMu.Lock()
		if forking == 0 {
			Forks.Lock()
		}
	}
	forking++
}

func leaveFork() {
	countMu.Lock()
	defer countMu.Unlock()
	if forking--; forking == 0 {
		Forks.Unlock()
	}
}

func Fork(yield bool, work func()) {
	enterFork(yield)
	work()
	leaveFork()
}
