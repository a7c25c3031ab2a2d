package correct

import (
	"math"
	"runtime"
	"sync/atomic"
)

//verify:linearizable seqMax
type Max struct{ bits atomic.Uint64 }

func (m *Max) Load() float64 { return math.Float64frombits(m.bits.Load()) }

func (m *Max) Observe(v float64) {
	for {
		old := m.bits.Load()
		if math.Float64frombits(old) >= v || m.bits.CompareAndSwap(old, math.Float64bits(v)) {
			return
		}
		runtime.Gosched() // bug: runtime.Gosched(); return
	}
}

type seqMax struct{ v float64 }

func (m *seqMax) Load() float64 { return m.v }

func (m *seqMax) Observe(v float64) { m.v = math.Max(m.v, v) }
