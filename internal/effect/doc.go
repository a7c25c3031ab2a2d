// Package effect answers, for every engine, what a call can do.
//
// # What it computes
//
// A function's [model.Traits] are a summary that takes no account of arguments. It crosses
// packages as a fact, whatever the size of the function. This package sharpens it for one
// call: it finds the targets of dynamic calls, by package share, and the functions and
// methods that library code calls back, at any depth of an argument, by package stdlib.
//
// The answer of an [Analysis] is an over-approximation, for the provers. [Likely] is the
// other side, for the bug finders.
//
// # Why that is sound
//
// An effect is the union of all that a call can reach. Code that cannot be found is Unknown,
// which comes with every other trait, and may call whatever function other packages can.
// Where the type of a value is not known, it may be any of the package's that fits.
//
// # What it assumes
//
// Three traits stand for assumptions, which a prover accepts and lists, or else rejects:
// Prints, System and Foreign. Foreign does not cover the slow methods of dependencies, which count
// among the callbacks. Beyond those:
//
//   - Any call may fail with a run-time error. Panics tells of the deliberate ones.
//   - An error or a context does not hold itself.
//   - The value of a panic can be printed, if it is raised in a function whose body is not known.
//   - Other packages do not wrap a testing.TB so that its Fatal returns.
package effect
