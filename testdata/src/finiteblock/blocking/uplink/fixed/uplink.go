package uplink

import (
	"sync"
	"sync/atomic"

	"finiteblock/blocking/uplink/fixed/pass"
)

type Link struct {
	mu      sync.RWMutex
	current *pass.Pass
	retired bool
	frames  atomic.Int64
}

func Establish() *Link {
	l := &Link{current: pass.Begin()}
	go l.listen()
	return l
}

func (l *Link) listen() {
	for {
		l.mu.RLock()
		if l.retired {
			l.mu.RUnlock()
			return
		}
		p := l.current
		l.mu.RUnlock()
		_, err := p.Recv()
		if err == nil {
			l.frames.Add(1)
		}
	}
}

func (l *Link) Inject(frame []byte) bool {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return l.current.Offer(frame)
}

// Handover ends the current pass and, unless it is the last, begins another.
func (l *Link) Handover(last bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.current.End()
	l.retired = l.retired || last
	if !l.retired {
		l.current = pass.Begin()
	}
}

func (l *Link) Frames() int64 { return l.frames.Load() }
