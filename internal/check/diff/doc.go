// Package diff compares how goroutines interfere in two versions of a package, after
// Bouajjani, Enea and Lahiri, "Abstract semantic diffing of evolving concurrent programs".
//
// A dependency says that a read takes its value from a write (read-from), or that one
// write to a variable comes before another (store order). The abstract trace of rank k
// of a program is the family of sets of at most k dependencies that occur together in
// some run, finished or not. [Compare] returns the minimal sets that are in the
// abstract trace of one version only.
//
// The paper is given the programs and the matching of their statements, and asks a
// model checker about each set. Here:
//
//   - The programs are found: the functions that start goroutines, and pairs of the
//     exported methods of a type (programs.go). Only those that reach a function that
//     changed are run, the nearest first (reach.go, plan.go), on a few sample inputs (scenario.go).
//   - In a large package, only the slice of the change is compared (slice.go), one call stands
//     for those that do the same to it (pattern.go), and runs have stated bounds (effort.go).
//   - Each version is explored once. The state is extended by the last write to each
//     location, so that the dependencies become labels on the edges of a finite graph
//     (observe.go, graph.go). Schedules that only reorder independent steps have the
//     same dependencies, and are left out (movers.go, reduce.go).
//   - Variables, goroutines and accesses are matched by what they do (match.go,
//     align.go), and every set is then read off the two graphs at once (family.go).
//
// Each set that is reported comes with a run of the version that has it, and no run of
// the other version on the same inputs and within the same bounds has it. The converse
// holds only up to the rank, the inputs and those bounds.
//
// Memory is taken to be sequentially consistent, and code without a body to return and to
// leave the compared variables alone. What the search could not finish or could not run
// is a [Gap].
package diff
