package rgcore

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func effects(e ...Effect) []Effect { return e }

func TestBounds(t *testing.T) {
	const a, b Effect = 0, 1
	for _, c := range []struct {
		name    string
		program Program
		open    []Effect
		costly  []int
		want    string
	}{
		{"nested", Program{Nodes: 3, Edges: []Edge{
			{From: 0, To: 0, Needs: effects(b)},
			{From: 0, To: 1, Makes: effects(b)},
			{From: 1, To: 0, Needs: effects(a)},
			{From: 1, To: 2, Makes: effects(a)},
		}}, nil, []int{0, 2}, "[N^2+N-2]"},
		{"livelock", Program{Nodes: 2, Edges: []Edge{
			{From: 0, To: 0, Needs: effects(a), Makes: effects(a)},
			{From: 0, To: 1},
		}}, nil, []int{0}, "[]"},
		{"open", Program{Nodes: 2, Edges: []Edge{
			{From: 0, To: 0, Needs: effects(a)},
			{From: 0, To: 1, Makes: effects(a)},
		}}, effects(a), []int{0}, "[]"},
		{"never written", Program{Nodes: 1, Edges: []Edge{{Needs: effects(a)}}}, nil, []int{0}, "[0]"},
		{"gives up", Program{Nodes: 3, Norms: []Norm{{}}, Edges: []Edge{
			{From: 0, To: 1, Resets: []Reset{{0, Const(3)}}},
			{From: 1, To: 1, Needs: effects(a), Lowers: []int{0}},
			{From: 1, To: 2, Makes: effects(a)},
		}}, nil, []int{1}, "[3 N-1]"},
		{"one word or the other", Program{Nodes: 2, Edges: []Edge{
			{From: 0, To: 0, Needs: effects(a)},
			{From: 0, To: 0, Needs: effects(b)},
			{From: 0, To: 1, Makes: effects(a)},
			{From: 0, To: 1, Makes: effects(b)},
		}}, nil, []int{0, 1}, "[N-1]"},
		{"helping", Program{Nodes: 2, Norms: []Norm{{Start: Const(1), RaisedBy: effects(a)}}, Edges: []Edge{
			{From: 0, To: 0, Needs: effects(a)},
			{From: 0, To: 0, Lowers: []int{0}},
			{From: 0, To: 1, Makes: effects(a)},
		}}, nil, []int{0, 1}, "[2*N-1]"},
	} {
		s := &System{Operations: []*Program{&c.program}, Open: c.open}
		rely := s.Fixpoint()
		got := rely.Bounds(&c.program, func(i int) int {
			if slices.Contains(c.costly, i) {
				return 1
			}
			return 0
		})
		if fmt.Sprint(got) != c.want {
			t.Errorf("%s: got %v, want %s", c.name, got, c.want)
		}
		if endless := rely.Endless(&c.program, nil); (len(endless) > 0) != (len(got) == 0) {
			t.Errorf("%s: bounds %v, but endless edges %v", c.name, got, endless)
		}
	}
}

// TestNoRunExceedsItsBound runs random programs as three calls under random
// schedules. An edge can be taken once the others have made what it needs.
func TestNoRunExceedsItsBound(t *testing.T) {
	const calls, nodes, kinds = 3, 4, 2
	some := rapid.SliceOfN(rapid.SampledFrom(effects(0, 1)), 0, 1)
	edge := rapid.Custom(func(t *rapid.T) Edge {
		e := Edge{From: rapid.IntRange(0, nodes-2).Draw(t, "from"), To: rapid.IntRange(0, nodes-1).Draw(t, "to")}
		e.Makes, e.Needs = some.Draw(t, "makes"), some.Draw(t, "needs")
		switch rapid.IntRange(0, 3).Draw(t, "norm") {
		case 0:
			e.Lowers = []int{0}
		case 1:
			e.Resets = []Reset{{0, Const(2)}}
		}
		return e
	})
	rapid.Check(t, func(t *rapid.T) {
		p := &Program{Nodes: nodes, Norms: []Norm{{}}, Edges: rapid.SliceOfN(edge, 2, 7).Draw(t, "edges")}
		bounds := (&System{Operations: []*Program{p}}).Fixpoint().Bounds(p, func(int) int { return 1 })
		var state [calls]struct {
			node, norm, steps int
			unseen            [kinds]int
		}
		for _, pick := range rapid.SliceOfN(rapid.IntRange(0, calls*len(p.Edges)-1), 200, 200).Draw(t, "schedule") {
			who, e := pick%calls, p.Edges[pick/calls]
			me := &state[who]
			if e.From != me.node || len(e.Lowers) > me.norm || len(e.Needs) > 0 && me.unseen[e.Needs[0]] == 0 {
				continue
			}
			me.node, me.norm, me.steps = e.To, me.norm-len(e.Lowers), me.steps+1
			if len(e.Resets) > 0 {
				me.norm = 2
			}
			for _, need := range e.Needs {
				me.unseen[need]--
			}
			for other := range state {
				if other != who && len(e.Makes) > 0 {
					state[other].unseen[e.Makes[0]]++
				}
			}
			for _, b := range bounds {
				if int64(me.steps) > at(b, calls, nil) {
					t.Fatalf("%d steps exceed %v", me.steps, b)
				}
			}
		}
	})
}
