package semantics

import (
	"errors"
	"math"
	"os"
)

type pair struct{ a, b int }

type list[T any] struct{ items []T }

func (l *list[T]) push(v T) { l.items = append(l.items, v) }

func (p pair) sum() int { return p.a + p.b }

var table = map[string]int{"a": 1, "b": 2}

var errGone = errors.New("gone")

// Outcomes: {{1, 2}, {3, 0}}
func generic() []pair {
	var l list[pair]
	l.push(pair{1, 2})
	l.push(pair{a: 3})
	return l.items
}

// Outcomes: {4, -128, 3, 1}
func arithmetic() []int {
	u, i, f := uint8(250), int8(127), 1.5
	return []int{int(u + 10), int(i + 1), int(math.Float64frombits(math.Float64bits(f)) * 2), 7 % int(u-247)}
}

// Outcomes: {1, 9, 3, 1, 9}
func aliasing() []int {
	a := [3]int{1, 2, 3}
	b := append(a[:1], 9)
	return append(a[:], b...)
}

// Outcomes: {"b": 2, "c": 3}
func maps() map[string]int {
	for k := range table {
		table["c"] += table[k]
	}
	delete(table, "a")
	return table
}

// Outcomes: 6
func interfaces() int {
	var x any = &pair{1, 2}
	if _, ok := x.(error); ok {
		return -1
	}
	f := x.(interface{ sum() int }).sum
	return f() + x.(*pair).sum()
}

// Outcomes: 21
func recovers() (n int) {
	defer func() { n++ }()
	defer func() {
		if recover() != nil {
			n *= 10
		}
	}()
	n = 2
	var p *pair
	return p.a
}

func count(yield func(int) bool) {
	for i := 1; yield(i); i++ {
	}
}

// Outcomes: {2, 1}
func rangeFunc() (order []int) {
	for v := range count {
		if v == 3 {
			break
		}
		defer func() { order = append(order, v) }()
	}
	return nil
}

// Outcomes: error("gone")
func sentinel() error { return errGone }

// Outcomes: 0 | 3
func correlated(n int, flag bool) (sum int) {
	if n > 5 && flag {
		sum++
	}
	if flag && n-1 >= 5 {
		sum += 2
	}
	return sum
}

// Outcomes: 0
func sameLength(xs []string) (sum int) {
	for range xs {
		sum++
	}
	for i := 0; i < len(xs); i++ {
		sum--
	}
	return sum
}

// Outcomes: 0 | 2 | 4 | 6
func derived(n uint) (sum int) {
	for range 2 * n {
		sum++
	}
	return sum
}

// Outcomes: 0 | 2
func foreignFields(p *struct{ next *pair }) (sum int) {
	if p.next.a == 7 {
		sum++
	}
	if q := *p.next; q.a == 7 {
		sum++
	}
	return sum
}

// Outcomes: crash | exit
func ends(flag bool) int {
	if flag {
		os.Exit(1)
	}
	panic("no")
}

// Outcomes: cut
func endless() int { return endless() + 1 }

// Outcomes: 0
func comparedWithOwnCopy(p pair) int {
	q := p
	q.a = 1
	if p == q {
		var a int
		for range 300 {
			a = p.a
		}
		return a - 1
	}
	return 0
}
