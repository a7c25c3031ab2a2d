package correct

import "sync/atomic"

const permits = 2

//verify:linearizable seqPermits
type Permits struct{ used atomic.Int32 }

func (p *Permits) TryAcquire() bool {
	for n := p.used.Load(); n < permits; n = p.used.Load() {
		if p.used.CompareAndSwap(n, n+1) { // bug: if p.used.Add(1); true {
			return true
		}
	}
	return false
}

func (p *Permits) Release() {
	for n := p.used.Load(); n > 0 && !p.used.CompareAndSwap(n, n-1); n = p.used.Load() {
	}
}

type seqPermits struct{ used int }

func (p *seqPermits) Release() { p.used = max(p.used-1, 0) }

func (p *seqPermits) TryAcquire() bool {
	if p.used == permits {
		return false
	}
	p.used++
	return true
}
