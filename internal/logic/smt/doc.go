// Package smt builds formulas over integers and booleans, and decides them
// with Z3.
//
// A [Term] is immutable and interned, so == compares structure. Its
// constructors fold constants and drop units, which settles many questions
// before a solver is needed. Integers are unbounded.
//
// A [Solver] answers two questions: whether a formula holds for all values of
// its variables, and whether a set of Horn clauses has a solution. [Default]
// speaks SMT-LIB to one "z3 -in" process, which it starts at the first
// question that needs it. Z3 is reset before each question and limited by a
// count of its steps (rlimit), so an answer depends on neither the questions
// before it nor the speed of the machine. An error always means "not known":
// a prover that gets one must not call its claim proved.
package smt
