// Package replies has types that are wrong only in a part of what their calls give.
package replies

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"sync/atomic"
)

// A counter that is read again after its increment can give one number twice.
type counter struct{ n atomic.Int64 }

func (c *counter) right() int64 { return c.n.Add(1) }
func (c *counter) wrong() int64 { c.n.Add(1); return c.n.Load() }

type code int64

func (c code) Error() string { return fmt.Sprint("code ", int64(c)) }

var errBusy = errors.New("busy")

func reject(n int64) error { return fmt.Errorf("%w: %w, %w", errBusy, code(n), io.EOF) }

type seqReject struct{ c counter }

func (s *seqReject) Reject() error { return reject(s.c.right()) }

//verify:linearizable seqReject
type Reject struct{ c counter }

func (s *Reject) Reject() error { return reject(s.c.right()) }

//verify:linearizable seqReject // want `is refuted.*busy: code 2`
type ErrorText struct{ c counter }

func (s *ErrorText) Reject() error { return reject(s.c.wrong()) }

//verify:linearizable seqReject // want `is refuted`
type NotWrapped struct{ c counter }

func (s *NotWrapped) Reject() error {
	return fmt.Errorf("%v: %w, %w", errBusy, code(s.c.right()), io.EOF)
}

type seqBusy struct{}

func (seqBusy) Try() error { return errBusy }

//verify:linearizable seqBusy // want `is refuted`
type NotTheSentinel struct{}

func (NotTheSentinel) Try() error { return errors.New("busy") }

type seqAny struct{}

func (seqAny) Get() any { return int64(1) }

//verify:linearizable seqAny // want `is refuted.*int32\(1\)`
type DynamicType struct{}

func (DynamicType) Get() any { return int32(1) }

type ticket struct{ wait func() int64 }

type seqTicket struct{ c counter }

func newTicket(n int64) ticket { return ticket{func() int64 { return n }} }

func (s *seqTicket) Take() ticket { return newTicket(s.c.right()) }

//verify:linearizable seqTicket // want `is not proved`
type InnerFunction struct{ c counter }

func (s *InnerFunction) Take() ticket { return newTicket(s.c.wrong()) }

func label(n int64) string {
	var b strings.Builder
	fmt.Fprintf(&b, "%d", n)
	return b.String()
}

type seqLabel struct{ c counter }

func (s *seqLabel) Next() string { return label(s.c.right()) }

//verify:linearizable seqLabel // want `is not proved`
type Printed struct{ c counter }

func (s *Printed) Next() string { return label(s.c.wrong()) }

type seqFill struct{ c counter }

func (s *seqFill) Fill(out []int64) {
	if len(out) > 0 {
		out[0] = s.c.right()
	}
}

//verify:linearizable seqFill
type Fill struct{ seqFill }

//verify:linearizable seqFill // want `is refuted.*with argument 1 set to \{2, `
type OutSlice struct{ c counter }

func (s *OutSlice) Fill(out []int64) {
	if len(out) > 0 {
		out[0] = s.c.wrong()
	}
}

type job struct{ id int64 }

type seqSubmit struct{ c counter }

func (s *seqSubmit) Submit(j *job) { j.id = s.c.right() }

//verify:linearizable seqSubmit // want `is refuted`
type OutPointer struct{ c counter }

func (s *OutPointer) Submit(j *job) { j.id = s.c.wrong() }

type pair struct{ x, y int }

type seqEcho struct{}

func (seqEcho) Echo(p pair) pair { return p }

//verify:linearizable seqEcho // want `is refuted`
type Swapped struct{}

func (Swapped) Echo(p pair) pair { return pair{p.y, p.x} }

type seqLazy struct{ made *job }

func (l *seqLazy) Get() *job {
	if l.made == nil {
		l.made = new(job)
	}
	return l.made
}

//verify:linearizable seqLazy
type Lazy struct{ made atomic.Pointer[job] }

func (l *Lazy) Get() *job {
	l.made.CompareAndSwap(nil, new(job))
	return l.made.Load()
}

//verify:linearizable seqLazy // want `is refuted.*which of these pointers are the same`
type TwoInstances struct{ made atomic.Pointer[job] }

func (l *TwoInstances) Get() *job {
	if l.made.Load() == nil {
		l.made.Store(new(job))
	}
	return l.made.Load()
}

// Copies never gives one pointer twice, so only the contents count.
//
//verify:linearizable seqLazy
type Copies struct{}

func (Copies) Get() *job { return new(job) }

type seqBatch struct{ items []int }

func (b *seqBatch) Add(v int) { b.items = append(b.items, v) }

func (b *seqBatch) Drain() (items []int) {
	items, b.items = b.items, nil
	return items
}

//verify:linearizable seqBatch // want `is not proved: what Drain hands out is changed by later calls`
type ReusedBuffer struct {
	mu    sync.Mutex
	items []int
}

func (b *ReusedBuffer) Add(v int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.items = append(b.items, v)
}

func (b *ReusedBuffer) Drain() (items []int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	items, b.items = b.items, b.items[:0]
	return items
}

type seqDescribe struct{ c counter }

func (s *seqDescribe) Fail() error { return fmt.Errorf("%v", job{s.c.right()}) }

//verify:linearizable seqDescribe
type Describe struct{ seqDescribe }

//verify:linearizable seqDescribe // want `is refuted`
type StructInError struct{ c counter }

func (s *StructInError) Fail() error { return fmt.Errorf("%v", job{s.c.wrong()}) }
