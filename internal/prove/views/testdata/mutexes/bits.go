package mutexes

import "sync/atomic"

const (
	locked uint32 = 1 << iota
	dirty
	closed
)

//verify:mutex Lock Unlock
type OrBit struct{ word atomic.Uint32 }

func (l *OrBit) Lock() {
	for l.word.Or(locked)&locked != 0 {
	}
}
func (l *OrBit) Unlock()    { l.word.And(^locked) }
func (l *OrBit) MarkDirty() { l.word.Or(dirty) }
func (l *OrBit) Clean()     { l.word.And(^dirty) }

//verify:mutex Lock Unlock
type BadMask struct{ word atomic.Uint32 }

func (l *BadMask) Lock() {
	for l.word.Or(locked)&locked != 0 {
	}
}
func (l *BadMask) Unlock() { l.word.And(^locked) }
func (l *BadMask) Clean()  { l.word.And(dirty) }

//verify:mutex Lock Unlock
type CASBit struct{ word uint32 }

func (l *CASBit) Lock() {
	for {
		old := atomic.LoadUint32(&l.word)
		if old&closed == 0 && atomic.CompareAndSwapUint32(&l.word, old, old|closed) {
			return
		}
	}
}

func (l *CASBit) Unlock() {
	for {
		old := atomic.LoadUint32(&l.word)
		if atomic.CompareAndSwapUint32(&l.word, old, old&^closed) {
			return
		}
	}
}

func (l *CASBit) Toggle() {
	for {
		old := atomic.LoadUint32(&l.word)
		if atomic.CompareAndSwapUint32(&l.word, old, old^dirty) {
			return
		}
	}
}

//verify:mutex Lock Unlock
type BadFlagStore struct{ word atomic.Uint32 }

func (l *BadFlagStore) Lock() {
	for l.word.Or(locked)&locked != 0 {
	}
}
func (l *BadFlagStore) Unlock()    { l.word.And(^locked) }
func (l *BadFlagStore) MarkDirty() { l.word.Store(l.word.Load() | dirty) }

//verify:mutex Lock Unlock
type Sequence struct{ seq atomic.Uint64 }

func (l *Sequence) Lock() {
	for {
		if s := l.seq.Load(); s%2 == 0 && l.seq.CompareAndSwap(s, s+1) {
			return
		}
	}
}
func (l *Sequence) Unlock()             { l.seq.Add(1) }
func (l *Sequence) Valid(s uint64) bool { return s&1 == 0 && l.seq.Load() == s }

//verify:mutex Lock Unlock
type BadSequence struct{ seq atomic.Uint64 }

func (l *BadSequence) Lock() {
	for l.seq.Load()&1 != 0 {
	}
	l.seq.Add(1)
}
func (l *BadSequence) Unlock() { l.seq.Add(1) }

// Versioned keeps a version above its lock bit.
//
//verify:mutex Lock Unlock
type Versioned struct{ word atomic.Int64 }

func (l *Versioned) Lock() {
	for {
		free := l.word.Load() &^ 1
		if l.word.CompareAndSwap(free, free|1) {
			return
		}
	}
}
func (l *Versioned) Unlock() { l.word.Store((l.word.Load()>>1 + 1) << 1) }

const writerBit = 1 << 31

//verify:mutex Lock Unlock
type TopBit struct{ state atomic.Uint32 }

func (l *TopBit) Lock() {
	for !l.state.CompareAndSwap(0, writerBit) {
	}
}
func (l *TopBit) Unlock() { l.state.Add(^uint32(writerBit - 1)) }

// WriterBit counts readers above the writer's bit.
//
//verify:mutex Lock Unlock
type WriterBit struct{ state atomic.Int32 }

func (l *WriterBit) Lock() {
	for l.state.Or(1)&1 != 0 {
	}
	for l.state.Load() != 1 {
	}
}
func (l *WriterBit) Unlock() { l.state.Add(-1) }
func (l *WriterBit) RLock() {
	for l.state.Add(2)&1 != 0 {
		l.RUnlock()
	}
}
func (l *WriterBit) RUnlock() { l.state.Add(-2) }

//verify:mutex Lock Unlock
type BadUnderflow struct{ taken atomic.Uint32 }

func (l *BadUnderflow) Lock() {
	for 1-l.taken.Add(1) < 0 {
	}
}
func (l *BadUnderflow) Unlock() { l.taken.Add(^uint32(0)) }
