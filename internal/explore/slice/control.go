package slice

import "github.com/concvet/concvet/internal/model"

// controllers lists, by the index of a block, the blocks whose last instruction decides
// whether it runs (Ferrante, Ottenstein and Warren, "The program dependence graph").
type controllers [][]*model.Block

func controllersOf(body *model.Body) controllers {
	c := make(controllers, len(body.Blocks))
	after, join := postdominators(body)
	for _, b := range body.Blocks {
		if len(b.Succs) < 2 {
			continue
		}
		for _, next := range b.Succs {
			for i := next.Index; i != join[b.Index] && i < len(c); i = after[i] {
				c[i] = append(c[i], b)
			}
		}
	}
	return c
}

// postdominators returns for each block the index of the first that every path from it
// passes, where len(body.Blocks) stands for the exit. The algorithm is that of Cooper,
// Harvey and Kennedy, "A simple, fast dominance algorithm". The header of an endless loop counts
// as an exit, so join, where the branches of a block meet again, is not always the same.
func postdominators(body *model.Body) (after, join []int) {
	const unknown = -1
	exit := len(body.Blocks)
	order, leaves := backwardOrder(body)
	rank := make([]int, exit+1)
	after, join = make([]int, exit+1), make([]int, exit)
	for i, b := range order {
		rank[b.Index], after[b.Index] = i, unknown
	}
	rank[exit], after[exit] = exit, exit
	meet := func(a, b int) int {
		for a != b && a != unknown {
			if rank[a] < rank[b] {
				a = after[a]
			} else {
				b = after[b]
			}
		}
		return b
	}
	for changed := true; changed; {
		changed = false
		for i := len(order) - 1; i >= 0; i-- {
			b, first := order[i], unknown
			for _, next := range b.Succs {
				if after[next.Index] != unknown {
					first = meet(first, next.Index)
				}
			}
			if join[b.Index] = first; leaves[b.Index] {
				first = exit
			}
			changed = changed || after[b.Index] != first
			after[b.Index] = first
		}
	}
	return after, join
}

// backwardOrder returns the blocks in the postorder of a walk against the edges, and those
// at which the walk starts: the exits, and the headers of loops that have none.
func backwardOrder(body *model.Body) (order []*model.Block, leaves []bool) {
	seen := make([]bool, len(body.Blocks))
	leaves = make([]bool, len(body.Blocks))
	var walk func(b *model.Block)
	walk = func(b *model.Block) {
		seen[b.Index] = true
		for _, pred := range b.Preds {
			if !seen[pred.Index] {
				walk(pred)
			}
		}
		order = append(order, b)
	}
	start := func(b *model.Block) {
		if !seen[b.Index] {
			leaves[b.Index] = true
			walk(b)
		}
	}
	for _, b := range body.Blocks {
		if len(b.Succs) == 0 {
			start(b)
		}
	}
	for _, loop := range body.Loops {
		start(loop.Header)
	}
	for _, b := range body.Blocks {
		start(b)
	}
	return order, leaves
}
