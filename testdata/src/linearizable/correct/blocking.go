package correct

import (
	"context"
	"sync"
	"sync/atomic"
)

//verify:linearizable seqMailbox
type Mailbox struct {
	mu     sync.Mutex
	filled sync.Cond
	items  []int
	size   atomic.Int32
}

func NewMailbox() *Mailbox {
	m := new(Mailbox)
	m.filled.L = &m.mu
	return m
}

func (m *Mailbox) Put(v int) {
	m.mu.Lock()
	m.items = append(m.items, v)
	m.size.Add(1) // bug: defer m.size.Add(1)
	m.mu.Unlock()
	m.filled.Broadcast()
}

func (m *Mailbox) Take(ctx context.Context) int {
	m.mu.Lock()
	defer m.mu.Unlock()
	for len(m.items) == 0 && ctx.Err() == nil {
		m.filled.Wait()
	}
	v := m.items[0]
	m.items = m.items[1:]
	m.size.Add(-1)
	return v
}

func (m *Mailbox) Len() int { return int(m.size.Load()) }

type seqMailbox struct{ items []int }

func (m *seqMailbox) Put(v int) { m.items = append(m.items, v) }

func (m *seqMailbox) Len() int { return len(m.items) }

func (m *seqMailbox) Take(context.Context) int {
	v := m.items[0]
	m.items = m.items[1:]
	return v
}
