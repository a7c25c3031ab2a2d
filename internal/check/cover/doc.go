// Package cover compares what each lock covers in two versions of a package.
//
// # What it computes
//
// Each version is reduced to one kind of fact: a call from outside, or a goroutine, can do
// something while it holds certain locks. The something is a [subject]: to read or write a
// field, to call unknown code, to wait, to signal, to take a lock, to return. Facts are
// gathered through helpers, with their arguments, so they do not depend on which function
// holds a statement. Package locks says what is held, and package share what a dynamic call runs.
//
// For each [entry] that both versions have, three things are compared:
//
//   - the locks that are held at a subject that both have;
//   - the subjects that one lacks, as far as they concern other goroutines;
//   - how often one call takes each lock.
//
// Differences of one sort on one lock make one [Change].
//
// # What it assumes
//
// Locks, fields and channels are known by their class, so two objects of one type are not
// told apart. Any path that package locks does not rule out is taken to run. Where that loses
// track of a lock, or a function has too many calling contexts, nothing is said of what
// happens there. The order of what happens under one lock, or under none, is not compared.
package cover
