// Package wrapper reaches its CAS through a private method and a generic wrapper
// type from another package.
//
// Record is a plain CAS loop once the calls are inlined, and each operation
// writes at most once: N-1. It starves if it always loses.
package wrapper

import "progress/wrapper/cell"

type totals struct {
	count, sum int64
}

// Mean is a running mean. The zero value has no samples.
type Mean struct {
	cur cell.Cell[totals]
}

func (m *Mean) commit(seen *totals, v int64) bool {
	next := totals{count: 1, sum: v}
	if seen != nil {
		next.count += seen.count
		next.sum += seen.sum
	}
	return m.cur.Replace(seen, next)
}

// Record adds a sample.
//
//verify:lockfree
//verify:bound N-1
//verify:waitfree // FALSE
//verify:bound O(1) // FALSE
func (m *Mean) Record(v int64) {
	for {
		if m.commit(m.cur.Peek(), v) {
			return
		}
	}
}

// Value returns the mean, or 0 if there are no samples.
//
//verify:waitfree
//verify:bound O(1)
func (m *Mean) Value() float64 {
	t := m.cur.Peek()
	if t == nil {
		return 0
	}
	return float64(t.sum) / float64(t.count)
}
