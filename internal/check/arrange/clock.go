package arrange

import (
	"time"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// This file lets time pass in a run.

func (p *player) sleep(left time.Duration) {
	for alarms := 0; left > 0; alarms++ {
		if alarms > maxAlarms {
			panic(abandon("too many timers fire"))
		}
		p.rest()
		d, ok := p.s.NextAlarm()
		if !ok || d > left {
			d = left
		}
		p.passTime(d)
		left -= d
	}
}

// passTime does as testing/synctest, whose clock stands still while a goroutine waits for a lock.
func (p *player) passTime(d time.Duration) {
	if p.isFrozen() {
		panic(abandon("time must pass while a goroutine waits for a lock"))
	}
	p.s.PassTime(d)
}

func (p *player) isFrozen() bool {
	for id := 1; id <= p.s.Goroutines(); id++ {
		if w := p.s.Next(id); w != nil && waitsForLock(w) {
			return true
		}
	}
	return false
}

func waitsForLock(w *machine.Wait) bool {
	return w.Prim == model.Lock || w.Prim == model.RLock || w.Prim == model.OnceDo
}
