package waitgraph

import "github.com/concvet/concvet/internal/model"

// An Order is a declared wait order: each class is taken before those after it.
type Order struct {
	Classes []string
	Pos     model.Pos
}

// A Violation is an edge that runs against the declared orders.
type Violation struct {
	Edge  *Edge
	Order model.Pos // the declaration that puts Edge.From last
}

// Violations returns the edges that run against the orders, taken together.
func Violations(edges []*Edge, orders []Order) []Violation {
	type successor struct {
		class string
		pos   model.Pos
	}
	after := map[string][]successor{}
	for _, o := range orders {
		for i := 1; i < len(o.Classes); i++ {
			after[o.Classes[i-1]] = append(after[o.Classes[i-1]], successor{o.Classes[i], o.Pos})
		}
	}
	var violations []Violation
	for _, e := range edges {
		if after[e.To.Class] == nil {
			continue
		}
		reached := map[string]model.Pos{}
		for work := []string{e.To.Class}; len(work) > 0; work = work[1:] {
			for _, next := range after[work[0]] {
				if _, ok := reached[next.class]; !ok {
					reached[next.class] = next.pos
					work = append(work, next.class)
				}
			}
		}
		if pos, ok := reached[e.From.Class]; ok {
			violations = append(violations, Violation{e, pos})
		}
	}
	return violations
}
