package spin

import "sync/atomic"

type T struct {
	state   atomic.Int32
	Ready   atomic.Bool
	forever bool
	rounds  int
}

func (t *T) Watch() {
	old := t.state.Load()
	for !t.state.CompareAndSwap(old, 1) { // excused: watches-location
		if t.state.Load() != old {
			return
		}
	}
}

func (t *T) Pinned() {
	old := t.state.Load()
	if old != 0 {
		return
	}
	for !t.state.CompareAndSwap(old, 1) { // excused: pinned-value
	}
}

func (t *T) Run() {
	for t.forever { // excused: setting
		t.rounds++
	}
}

func (t *T) Await() {
	for !t.Ready.Load() { // excused: outside-writer
	}
}
