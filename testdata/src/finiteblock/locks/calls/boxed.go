package calls

import "sync"

// A Till reaches its lock through interfaces.
type Till struct {
	sync.RWMutex
	mu   sync.Mutex
	cash int
}

type clerk struct{}

func (clerk) lockUp(mu *sync.Mutex) { mu.Lock() }

var staff interface{ lockUp(*sync.Mutex) } = clerk{}

func (t *Till) Pay() {
	interface{ Lock() }(&t.mu).Lock()
	defer interface{ Unlock() }(&t.mu).Unlock()
	t.cash++
}

func (t *Till) PayTwice() {
	t.Pay()
	staff.lockUp(&t.mu)
	t.Pay() // want `self-deadlock`
	t.mu.Unlock()
}

func (t *Till) Count() {
	t.RLock()
	interface{ RUnlock() }(t).RUnlock()
	t.Lock()
	t.Unlock()
}

func (t *Till) Hand(done func(*sync.Mutex)) {
	t.mu.Lock()
	if t.cash == 0 {
		done(&t.mu)
		return
	}
	t.mu.Unlock()
}
