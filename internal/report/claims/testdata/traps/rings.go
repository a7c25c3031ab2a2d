// Package rings has a ring buffer with stamped cells, and twins that each break one of its rules.
package rings

import "sync/atomic"

type Sound struct {
	head, tail uint64
	cells      [4]struct{ stamp uint64 }
}

func NewSound() *Sound {
	q := &Sound{}
	for i := 0; i < len(q.cells); i++ {
		q.cells[i].stamp = uint64(i)
	}
	return q
}

//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (q *Sound) Put() bool {
	for pos := atomic.LoadUint64(&q.head); ; pos = atomic.LoadUint64(&q.head) {
		stamp := &q.cells[pos&(4-1)].stamp
		if lead := int64(atomic.LoadUint64(stamp) - pos); lead < 0 {
			return false
		} else if lead == 0 && atomic.CompareAndSwapUint64(&q.head, pos, pos+1) {
			atomic.StoreUint64(stamp, pos+1)
			return true
		}
	}
}

func (q *Sound) Take() {
	pos := atomic.LoadUint64(&q.tail)
	if stamp := &q.cells[pos&(4-1)].stamp; atomic.LoadUint64(stamp) == pos+1 && atomic.CompareAndSwapUint64(&q.tail, pos, pos+1) {
		atomic.StoreUint64(stamp, pos+4)
	}
}

type Ahead struct {
	head, tail uint64
	cells      [4]struct{ stamp uint64 }
}

func NewAhead() *Ahead {
	q := &Ahead{}
	for i := 0; i < len(q.cells); i++ {
		q.cells[i].stamp = uint64(i) + 1
	}
	return q
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (q *Ahead) Put() bool {
	for pos := atomic.LoadUint64(&q.head); ; pos = atomic.LoadUint64(&q.head) {
		stamp := &q.cells[pos&(4-1)].stamp
		if lead := int64(atomic.LoadUint64(stamp) - pos); lead < 0 {
			return false
		} else if lead == 0 && atomic.CompareAndSwapUint64(&q.head, pos, pos+1) {
			atomic.StoreUint64(stamp, pos+1)
			return true
		}
	}
}

func (q *Ahead) Take() {
	pos := atomic.LoadUint64(&q.tail)
	if stamp := &q.cells[pos&(4-1)].stamp; atomic.LoadUint64(stamp) == pos+1 && atomic.CompareAndSwapUint64(&q.tail, pos, pos+1) {
		atomic.StoreUint64(stamp, pos+4)
	}
}

type Laps struct {
	head, tail uint64
	cells      [4]struct{ stamp uint64 }
}

func NewLaps() *Laps {
	q := &Laps{}
	for i := 0; i < len(q.cells); i++ {
		q.cells[i].stamp = uint64(i)
	}
	return q
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (q *Laps) Put() bool {
	for pos := atomic.LoadUint64(&q.head); ; pos = atomic.LoadUint64(&q.head) {
		stamp := &q.cells[pos&(4-1)].stamp
		if lead := int64(atomic.LoadUint64(stamp) - pos); lead < 0 {
			return false
		} else if lead == 0 && atomic.CompareAndSwapUint64(&q.head, pos, pos+1) {
			atomic.StoreUint64(stamp, pos+1)
			return true
		}
	}
}

func (q *Laps) Take() {
	pos := atomic.LoadUint64(&q.tail)
	if stamp := &q.cells[pos&(4-1)].stamp; atomic.LoadUint64(stamp) == pos+1 && atomic.CompareAndSwapUint64(&q.tail, pos, pos+1) {
		atomic.StoreUint64(stamp, pos+8)
	}
}

type Skips struct {
	head, tail uint64
	cells      [4]struct{ stamp uint64 }
}

func NewSkips() *Skips {
	q := &Skips{}
	for i := 0; i < len(q.cells); i++ {
		q.cells[i].stamp = uint64(i)
	}
	return q
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (q *Skips) Put() bool {
	for pos := atomic.LoadUint64(&q.head); ; pos = atomic.LoadUint64(&q.head) {
		stamp := &q.cells[pos&(4-1)].stamp
		if lead := int64(atomic.LoadUint64(stamp) - pos); lead < 0 {
			return false
		} else if lead == 0 && atomic.CompareAndSwapUint64(&q.head, pos, pos+1) {
			atomic.StoreUint64(stamp, pos+5)
			return true
		}
	}
}

func (q *Skips) Take() {
	pos := atomic.LoadUint64(&q.tail)
	if stamp := &q.cells[pos&(4-1)].stamp; atomic.LoadUint64(stamp) == pos+1 && atomic.CompareAndSwapUint64(&q.tail, pos, pos+1) {
		atomic.StoreUint64(stamp, pos+4)
	}
}

type Rewinds struct {
	head, tail uint64
	cells      [4]struct{ stamp uint64 }
}

func NewRewinds() *Rewinds {
	q := &Rewinds{}
	for i := 0; i < len(q.cells); i++ {
		q.cells[i].stamp = uint64(i)
	}
	return q
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (q *Rewinds) Put() bool {
	for pos := atomic.LoadUint64(&q.head); ; pos = atomic.LoadUint64(&q.head) {
		stamp := &q.cells[pos&(4-1)].stamp
		if lead := int64(atomic.LoadUint64(stamp) - pos); lead < 0 {
			return false
		} else if lead == 0 && atomic.CompareAndSwapUint64(&q.head, pos, pos+1) {
			atomic.StoreUint64(stamp, pos+1)
			return true
		}
	}
}

func (q *Rewinds) Take() {
	pos := atomic.LoadUint64(&q.tail)
	if stamp := &q.cells[pos&(4-1)].stamp; atomic.LoadUint64(stamp) == pos+1 && atomic.CompareAndSwapUint64(&q.tail, pos, pos+1) {
		atomic.StoreUint64(stamp, pos+4)
	}
}

func (q *Rewinds) Rewind() { atomic.StoreUint64(&q.head, 0) }

type Gaps struct {
	head, tail uint64
	cells      [4]struct{ stamp uint64 }
}

func NewGaps() *Gaps {
	q := &Gaps{}
	for i := 0; i < len(q.cells); i++ {
		q.cells[i].stamp = uint64(i)
	}
	return q
}

//verify:obstructionfree // FALSE
//verify:deadlockfree // FALSE
//verify:bound O(N^3) // FALSE
func (q *Gaps) Put() bool {
	for pos := atomic.LoadUint64(&q.head); ; pos = atomic.LoadUint64(&q.head) {
		stamp := &q.cells[pos&2].stamp
		if lead := int64(atomic.LoadUint64(stamp) - pos); lead < 0 {
			return false
		} else if lead == 0 && atomic.CompareAndSwapUint64(&q.head, pos, pos+1) {
			atomic.StoreUint64(stamp, pos+1)
			return true
		}
	}
}

func (q *Gaps) Take() {
	pos := atomic.LoadUint64(&q.tail)
	if stamp := &q.cells[pos&2].stamp; atomic.LoadUint64(stamp) == pos+1 && atomic.CompareAndSwapUint64(&q.tail, pos, pos+1) {
		atomic.StoreUint64(stamp, pos+4)
	}
}

//verify:deadlockfree
//verify:obstructionfree // FALSE
func (q *Sound) Await() {
	for {
		pos := atomic.LoadUint64(&q.tail)
		if atomic.LoadUint64(&q.cells[pos&3].stamp) > pos || atomic.LoadUint64(&q.head) == pos {
			return
		}
	}
}

//verify:deadlockfree // FALSE
func (q *Sound) AwaitFirst() {
	for {
		pos := atomic.LoadUint64(&q.tail)
		if atomic.LoadUint64(&q.cells[pos&3].stamp) > pos || atomic.LoadUint64(&q.head) == pos+1 {
			return
		}
	}
}

//verify:deadlockfree // FALSE
func (q *Sound) AwaitStale() {
	pos := atomic.LoadUint64(&q.tail)
	if atomic.LoadUint64(&q.cells[pos&3].stamp) > pos {
		return
	}
	for atomic.LoadUint64(&q.tail) == pos && atomic.LoadUint64(&q.head) != pos {
	}
}

type Abandons struct {
	head, tail uint64
	cells      [4]struct{ stamp uint64 }
}

func NewAbandons() *Abandons {
	q := &Abandons{}
	for i := 0; i < len(q.cells); i++ {
		q.cells[i].stamp = uint64(i)
	}
	return q
}

func (q *Abandons) Put(abandon bool) bool {
	for pos := atomic.LoadUint64(&q.head); ; pos = atomic.LoadUint64(&q.head) {
		stamp := &q.cells[pos&(4-1)].stamp
		if lead := int64(atomic.LoadUint64(stamp) - pos); lead < 0 {
			return false
		} else if lead == 0 && atomic.CompareAndSwapUint64(&q.head, pos, pos+1) {
			if !abandon {
				atomic.StoreUint64(stamp, pos+1)
			}
			return true
		}
	}
}

func (q *Abandons) Take() {
	pos := atomic.LoadUint64(&q.tail)
	if stamp := &q.cells[pos&(4-1)].stamp; atomic.LoadUint64(stamp) == pos+1 && atomic.CompareAndSwapUint64(&q.tail, pos, pos+1) {
		atomic.StoreUint64(stamp, pos+4)
	}
}

//verify:deadlockfree // FALSE
func (q *Abandons) Await() {
	for {
		pos := atomic.LoadUint64(&q.tail)
		if atomic.LoadUint64(&q.cells[pos&3].stamp) > pos || atomic.LoadUint64(&q.head) == pos {
			return
		}
	}
}
