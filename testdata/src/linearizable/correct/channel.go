package correct

import (
	"errors"
	"fmt"
	"slices"
)

var errFull = errors.New("full")

//verify:linearizable seqBuffer
type Buffer struct{ c chan int }

func NewBuffer() Buffer { return Buffer{make(chan int, 2)} }

func (b Buffer) Put(v int) error {
	select {
	case b.c <- v:
		return nil
	default:
		return errFull
	}
}

func (b Buffer) Take() (int, error) {
	select {
	case v := <-b.c:
		return v, nil // bug: if w, err := b.Take(); err == nil { b.Put(w) }; return v, nil
	default:
		return 0, fmt.Errorf("buffer: %w", errors.ErrUnsupported)
	}
}

type seqBuffer struct{ items []int }

func (b *seqBuffer) Put(v int) error {
	if len(b.items) == 2 {
		return errFull
	}
	b.items = append(b.items, v)
	return nil
}

func (b *seqBuffer) Take() (int, error) {
	if len(b.items) == 0 {
		return 0, fmt.Errorf("buffer: %w", errors.ErrUnsupported)
	}
	v := b.items[0]
	b.items = slices.Delete(b.items, 0, 1)
	return v, nil
}
