package correct

import "sync"

// An Appender is what NewJournal returns.
type Appender[T any] interface {
	Append(values ...T)
	Drain() []T
}

//verify:linearizable seqJournal
type journal[T any] struct {
	mu      sync.Mutex
	entries []T
}

func NewJournal[T any]() Appender[T] { return new(journal[T]) }

func (j *journal[T]) Append(values ...T) {
	j.mu.Lock()
	defer j.mu.Unlock()
	for _, v := range values {
		j.entries = append(j.entries, v) // bug: j.entries = append(j.entries, v); j.mu.Unlock(); j.mu.Lock()
	}
}

func (j *journal[T]) Drain() []T {
	j.mu.Lock()
	defer j.mu.Unlock()
	out := make([]T, len(j.entries))
	copy(out, j.entries)
	clear(j.entries)
	j.entries = j.entries[:0]
	return out
}

type seqJournal[T any] struct{ entries []T }

func (j *seqJournal[T]) Append(values ...T) { j.entries = append(j.entries, values...) }

func (j *seqJournal[T]) Drain() (out []T) {
	out, j.entries = j.entries, nil
	return out
}
