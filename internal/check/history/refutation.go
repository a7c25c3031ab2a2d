package history

import (
	"math/bits"
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// refutation words the run that ends in n. A call takes the lowest number of a
// goroutine that is free when it begins.
func (x *trial) refutation(n *node) *Refutation {
	var path []*node
	for m := n; m != nil; m = m.parent {
		path = append(path, m)
	}
	slices.Reverse(path)
	r, s := new(Refutation), n.state
	var begun []int
	var busy uint
	number := map[int]int{}
	previous := history{}
	for _, m := range path {
		for i, id := range x.ids {
			if previous.results[i] == notBegun && m.results[i] != notBegun {
				number[id] = bits.TrailingZeros(^busy) + 1
				busy |= 1 << (number[id] - 1)
				outcome := Outcome{
					Call: x.claim.describe(s.Clone(), x.calls[i]), Results: x.results.text(n.results[i]),
					Several: n.results[i].returns() && len(x.claim.resultTypes(x.calls[i].method)) > 1,
					Pending: n.results[i] == pending, Panics: n.results[i].panics(),
				}
				for place, j := range begun {
					if n.order.before(i)&(1<<j) != 0 {
						outcome.After = append(outcome.After, place)
					}
				}
				begun, r.Calls = append(begun, i), append(r.Calls, outcome)
				r.Schedule = append(r.Schedule, model.Step{Pos: x.claim.concurrent.methods[x.calls[i].method].Pos, Goroutine: number[id], Text: "calls " + outcome.Call})
			}
		}
		for _, e := range m.events {
			if step, ok := s.Step(e); ok && e.Kind != machine.Call && e.Kind != machine.Return && e.Kind != machine.Go {
				if number[e.G] == 0 {
					number[e.G] = bits.TrailingZeros(^busy) + 1
					busy |= 1 << (number[e.G] - 1)
				}
				step.Goroutine = number[e.G]
				r.Schedule = append(r.Schedule, step)
			}
		}
		for i, id := range x.ids {
			if previous.results[i] > pending || m.results[i] <= pending {
				continue
			}
			if busy &^= 1 << (number[id] - 1); m.results[i].returns() {
				r.Schedule = append(r.Schedule, x.returnStep(m, i, number[id]))
			}
		}
		previous = m.history
	}
	return r
}

func (x *trial) returnStep(n *node, i, goroutine int) model.Step {
	f := x.claim.concurrent.methods[x.calls[i].method]
	step := model.Step{Pos: f.Pos, Goroutine: goroutine, Text: "returns from " + f.Ident}
	if text := x.results.text(n.results[i]); text != "" {
		step.Text = "returns " + text + " from " + f.Ident
	}
	for _, e := range n.events {
		if e.Kind == machine.Return && e.G == x.ids[i] && e.Local != nil && e.Local.Pos.IsValid() {
			step.Pos = e.Local.Pos
		}
	}
	return step
}
