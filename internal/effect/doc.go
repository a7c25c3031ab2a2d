// Package effect answers, for every engine, what a call can do.
//
// A function's [model.Traits] are a summary that takes no account of arguments, and
// that crosses packages as a fact. This package makes the summary exact enough for one
// call: it finds the targets of dynamic calls, and the functions and methods that
// library code calls back, at any depth of an argument.
//
// The answer of an [Analysis] is an over-approximation, for the provers. Code that cannot
// be found is Unknown, which has every other trait too, and may call whatever function
// other packages can reach. [Likely] is the other side, for the bug finders.
//
// Two traits stand for assumptions, which a prover accepts and lists, or else rejects:
// Prints and Foreign. It is also assumed that errors and contexts do not hold themselves,
// that the value of a panic can be printed if its type is another package's, and that only
// package testing implements the methods of testing.TB.
package effect
