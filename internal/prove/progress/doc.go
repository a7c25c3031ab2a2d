// Package progress proves progress classes and retry bounds of Go functions.
//
// It lowers a function to a graph (package lower), finds the operations that can
// write what the function reads (package access, which asks package share), lowers
// those too, and hands the graphs to package rgcore, with one effect for each kind of
// write that some read can notice.
//
// The function is wait-free if it is bounded whatever others do, lock-free if it is
// bounded at the rely-guarantee fixpoint, and obstruction-free if it is bounded once
// others stop. That is the method of Pani, Weissenbacher and Zuleger, "Rely-guarantee
// bound analysis of parameterized concurrent shared-memory programs". The heap
// invariants that their tool is given are here checked against every write: that links
// follow one order of the nodes, how far a pointer lags behind the end of a list, which constants
// a state word holds, which way a word moves, and that the stamps of a ring follow its cursors.
//
// The two fair classes, after Fossati and Honda, "An observational theory of
// imperative concurrent data structures in the π-calculus", allow waiting. Suppose
// that a call never returns and that from some time on no other does. The fixpoint
// then shows that writes cease too, so the call is stuck at a lock, or polls values
// that no longer change. For each such wait the package looks for an invariant of the
// form "while this holds, some running operation is in debt", and shows that every
// operation gets out of debt, by waits that come earlier in a well-founded order.
// For starvation freedom the same must hold however often others write, and only
// waits that are served in turn are allowed.
//
// A call of unknown code leaves no class, unless the source promises that it returns. For a
// conditional verdict a second, hopeful prover takes that of every such call, and lists them.
// If that is not enough it takes it of waits too, and of the callees in which it gets stuck.
//
// Every step over-approximates, so a failed proof shows nothing. It is assumed that
// the program has no data race and no implicit panic, that locks and channels are
// fair, that the 64-bit counters of tickets, rings and cursors do not wrap, that a callback's
// calls into an object are operations of their own, and what packages share and
// effect assume.
package progress
