package taxirank

import (
	"sync"

	"finiteblock/blocking/taxirank/fixed/pick"
)

type Office struct {
	mu      sync.RWMutex
	onDuty  map[string]bool
	updates int
	queue   *pick.Queue
}

func NewOffice() *Office {
	o := &Office{onDuty: make(map[string]bool)}
	o.queue = pick.New(pick.Config{Eligible: o.working})
	return o
}

func (o *Office) working(cab string) bool {
	o.mu.RLock()
	defer o.mu.RUnlock()
	return o.onDuty[cab]
}

func (o *Office) SetDuty(cab string, on bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.onDuty[cab] = on
	o.updates++
	if !on {
		o.queue.Forget(cab)
	}
}

func (o *Office) Report(cab string, metres int) (nearest string) {
	return o.queue.Update(cab, metres)
}
