// Package tree was changed so that a leaf returns without reporting to its
// parent.
//
//verify:finiteblock
package tree

// InnerNodes counts the inner nodes of a full binary tree of the given depth.
func InnerNodes(depth int) int {
	if depth < 0 {
		return 0
	}
	root := make(chan int, 1)
	go count(depth, root)
	return <-root
}

//verify:requires depth >= 0
//verify:requires sends(parent, 1, depth) && receives(parent, -1)
func count(depth int, parent chan<- int) {
	if depth == 0 {
		return // want `count returns while it owes a send on parent`
	}
	children := make(chan int, 2)
	go count(depth-1, children)
	go count(depth-1, children)
	left := <-children
	right := <-children
	parent <- left + right + 1
}
