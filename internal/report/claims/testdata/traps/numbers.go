// Package numbers has claims that hold only if integers are taken for what they are not.
package numbers

import (
	"runtime"
	"sync/atomic"
)

//verify:waitfree // FALSE
func Signed(h uint64) {
	for !(int(h)%2 >= 0) {
	}
}

//verify:waitfree // FALSE
func Narrowed(h uint64) {
	for int32(h>>1)%4 < 0 {
	}
}

//verify:waitfree // FALSE
func Halved(h uint64) {
	for int64(h)>>1 < 0 {
	}
}

//verify:waitfree
func Unsigned(h uint64) {
	for int(h%2) < 0 {
	}
}

//verify:waitfree
//verify:bound 128
//verify:bound 64 // FALSE
func Mixed(x uint64) {
	for x != 0 {
		if x&(x-1) != 0 {
			x &= x - 1
		} else {
			x >>= 1
		}
	}
}

//verify:waitfree // FALSE
func Boxed[T any](v T) {
	for any(v) == nil {
	}
}

// Four readers make the word of a Wide zero, and the writer's store then loses their shares.
type Wide struct{ word atomic.Int32 }

func (l *Wide) Read() {
	for {
		if old := l.word.Load(); old != 1 && l.word.CompareAndSwap(old, old+1<<30) {
			break
		}
	}
	l.word.Add(-1 << 30)
}

//verify:deadlockfree // FALSE
func (l *Wide) Write() {
	for !l.word.CompareAndSwap(0, 1) {
		runtime.Gosched()
	}
	l.word.Store(0)
}

type Narrow struct{ word atomic.Int32 }

func (l *Narrow) Read() {
	for {
		if old := l.word.Load(); old != 1 && l.word.CompareAndSwap(old, old+2) {
			break
		}
	}
	l.word.Add(-2)
}

//verify:deadlockfree
func (l *Narrow) Write() {
	for !l.word.CompareAndSwap(0, 1) {
		runtime.Gosched()
	}
	l.word.Store(0)
}
