package arrange

import "slices"

// ties says which goroutines of a run have to do with each other: one has started the other,
// they have used one lock or channel, or their steps use one result.
//
// A goroutine that waits for work in one value is not stuck because another value was closed.
// So the operations that a goal needs count only if they are tied to the goroutine that waits.
type ties struct {
	parent map[any]any // of a goroutine, a stepID or an address
	deeds  []deed
}

type (
	goroutine int
	stepID    int
)

// A deed is an operation that the goal needs.
type deed struct {
	by      int
	made    marks
	started int // the goroutines that there had been by then
}

func newTies() *ties { return &ties{parent: map[any]any{}} }

func (t *ties) root(x any) any {
	for {
		parent, ok := t.parent[x]
		if !ok {
			return x
		}
		x = parent
	}
}

func (t *ties) join(x, y any) {
	x, y = t.root(x), t.root(y)
	if x != y {
		t.parent[x] = y
	}
}

// deedsAround returns those of the goroutines that are tied to goroutine id.
func (t *ties) deedsAround(id int) []deed {
	root := t.root(goroutine(id))
	return slices.DeleteFunc(slices.Clone(t.deeds), func(d deed) bool { return t.root(goroutine(d.by)) != root })
}
