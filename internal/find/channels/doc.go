// Package channels infers the obligations of channels, wait groups and conditions, and
// lists the waits whose counterpart may not meet them.
//
// # What it computes
//
// Package share says which operations act on one object, and its call graph says which
// goroutines run them. A wait is suspect if its counterpart can leave, or skip its part,
// by an exit that the waiter does not watch. This is the theory of Boström and Müller,
// "Modular Verification of Finite Blocking in Non-terminating Programs", with the
// obligations guessed from the code. It needs no constructor and runs nothing, so the
// size of a type does not matter.
//
// Most suspicions only tell the search where to look. One stands by itself if there is a
// path to the exit whose branches agree with each other, and if that path turns on
// something that can happen: an error, a timeout, or a signal that nothing holds back.
//
// # What it assumes
//
// Objects that one statement makes are taken for one, and a call that may do a duty is
// taken to do it. Both make for silence, which therefore proves nothing.
package channels
