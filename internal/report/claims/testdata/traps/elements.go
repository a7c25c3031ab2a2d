// Package elements overwrites the links of a container/list.
package elements

import "container/list"

func set[T any](p *T, v T) { *p = v }

// The second element becomes its own successor.
//
//verify:waitfree // FALSE
func Spread(items *list.List) {
	for e := items.Front(); e != nil; e = e.Next() {
		if next := e.Next(); next != nil {
			set(next, *e)
		}
	}
}
