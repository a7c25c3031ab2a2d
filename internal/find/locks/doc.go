// Package locks finds lock bugs in code without annotations.
//
// Taking a lock creates an obligation to release it, as in Boström and Müller,
// "Modular Verification of Finite Blocking in Non-terminating Programs". Here the
// obligations are inferred. Each function is walked, callees first, and paths
// are kept apart for as long as they owe different things. Paths that owe the same
// are merged and keep the conditions that they agree on, so that correlated tests
// are understood and independent ones cost nothing. A bug that shows is checked
// by a finer walk, and by a walk of the callee in the context of the call.
//
// The walk gives a summary: what the function waits for, which calls it leaves to
// its callers to resolve, and what it has taken and released at each kind of return.
// Each wait under a lock is also an edge of the wait graph, and so is each lock that
// stands between a goroutine and the send, close, Done or Signal that it owes.
//
// A [walker] runs the instructions of one function, and leaves the rest to its parts:
//
//   - a [scope] names values, callees and locks, as terms of package term;
//   - an [evaluator] keeps the conditions of a path;
//   - a [ledger] takes and releases locks, and knows which are in doubt;
//   - a [frontier] merges the states at each block;
//   - a [waitChecker] turns each wait into a bug, an edge or a part of the summary;
//   - a [panicChecker] and an [exitChecker] look at the ways out of the function.
//
// A call whose target the function does not show is a [hole]. A caller fills it, or a
// [wire] does, which is code that an object gave to one of its parts; else it is guessed.
//
// The [analysis] then weighs the bugs against the whole package, and looks for cycles,
// for dropped latches, and for goroutines that wait for themselves. Each rule by which
// it keeps quiet is a row of package excuse.
//
// The package looks for bugs and proves nothing. Where it loses track of a lock it
// says nothing more of that lock in that function. It assumes that a path whose
// conditions do not contradict each other can run, that a callee does not change the
// fields that its caller tests, and that a call that it cannot resolve takes no lock.
package locks
