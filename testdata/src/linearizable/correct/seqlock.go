package correct

import (
	"runtime"
	"sync/atomic"
)

type point struct{ X, Y int }

//verify:linearizable seqPoint
type SeqLock struct{ version, x, y atomic.Int64 }

func (l *SeqLock) Set(x, y int) {
	for v := l.version.Load(); v%2 == 1 || !l.version.CompareAndSwap(v, v+1); v = l.version.Load() {
		runtime.Gosched()
	}
	l.x.Store(int64(x))
	l.y.Store(int64(y))
	l.version.Add(1)
}

func (l *SeqLock) Get() point {
	for {
		v := l.version.Load()
		p := point{int(l.x.Load()), int(l.y.Load())}
		if v%2 == 0 && v == l.version.Load() { // bug: if v%2 == 0 {
			return p
		}
	}
}

type seqPoint struct{ p point }

func (s *seqPoint) Set(x, y int) { s.p = point{x, y} }

func (s *seqPoint) Get() point { return s.p }
