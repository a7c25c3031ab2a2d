package search_test

import (
	"slices"
	"testing"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/search"
)

func TestOrders(t *testing.T) {
	for order, want := range map[search.Order]string{
		search.BreadthFirst: "bdac", search.CheapestFirst: "dbca", search.DepthFirst: "dcba",
	} {
		x := search.New[int, byte](machine.New(nil, machine.Config{}), order)
		for i, node := range []byte("abcd") {
			x.Put(1-i%2, node)
		}
		if got := string(slices.Collect(x.Nodes())); got != want || !x.Exhausted() {
			t.Errorf("order %d: got %s, want %s", order, got, want)
		}
	}
}

func TestEnds(t *testing.T) {
	for _, c := range []struct {
		name               string
		steps, limit, want int
		exhausted          bool
	}{
		{"all seen", 100, 0, 10, true},
		{"budget", 3, 0, 3, false},
		{"limit", 100, 4, 4, false},
	} {
		m := machine.New(nil, machine.Config{Steps: c.steps})
		x := search.New[int, int](m, search.BreadthFirst)
		x.Limit = c.limit
		x.Add(0, 0)
		got := 0
		for n := range x.Nodes() {
			got++
			m.Charge(1)
			x.Add((n+1)%10, n+1)
		}
		if got != c.want || x.Exhausted() != c.exhausted {
			t.Errorf("%s: %d nodes, exhausted %t", c.name, got, x.Exhausted())
		}
	}
}

func TestSurcharge(t *testing.T) {
	x := search.New[int, string](machine.New(nil, machine.Config{}), search.BreadthFirst)
	x.Put(0, "old")
	x.Surcharge(2)
	x.Put(1, "new")
	if got := slices.Collect(x.Nodes()); !slices.Equal(got, []string{"new", "old"}) || x.Cost() != 2 {
		t.Errorf("got %v, the last at cost %d", got, x.Cost())
	}
}
