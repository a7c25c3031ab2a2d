package rgcore_test

import (
	"fmt"

	"github.com/concvet/concvet/rgcore"
)

// The push of Treiber's stack either changes top and returns, or goes round again
// because another call has changed it.
func Example() {
	const changeTop rgcore.Effect = 0
	push := &rgcore.Program{Name: "push", Nodes: 2, Edges: []rgcore.Edge{
		{From: 0, To: 0, Needs: []rgcore.Effect{changeTop}},
		{From: 0, To: 1, Makes: []rgcore.Effect{changeTop}},
	}}
	retries := func(edge int) int { return 1 - edge }
	stack := &rgcore.System{Operations: []*rgcore.Program{push}}

	fmt.Println("wait-free:", len(stack.Unlimited().Endless(push, nil)) == 0)
	fmt.Println("retries:", stack.Fixpoint().Bounds(push, retries))
	// Output:
	// wait-free: false
	// retries: [N-1]
}
