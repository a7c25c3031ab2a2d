// Package lower turns one operation into a finite graph of which each of its runs,
// beside any others, is a path.
//
// It executes the operation on symbolic values, entering the functions that it
// calls. A node is a place in the code together with what is known there:
//
//   - the terms that live variables hold, and the conditions on them;
//   - the contents of the objects that the call has allocated and not yet shared;
//   - for a shared address, the value that the call last saw there;
//   - the locks that it holds, and what it has left in watched locations.
//
// Reading an address again forks. On one edge the value is the same. On the other it
// is unknown, and the edge carries a [Change]: another goroutine has written there.
// This is the product with the environment of Pani, Weissenbacher and Zuleger,
// "Rely-guarantee bound analysis of parameterized concurrent shared-memory programs",
// built on demand. A compare-and-swap is only such a read, a comparison and a write.
//
// Knowledge is only ever dropped, which adds paths. What the package cannot follow
// it marks with a [Hazard]: each switch over instructions, primitives and traits lists
// those that have a rule, and ends in one. A call that is not entered goes on in each way
// that its effect allows. It is assumed that there are no data races, and no run-time
// errors unless a deferred call may recover from them.
package lower
