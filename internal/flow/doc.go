// Package flow answers the questions about control flow that every engine asks:
// which values of a body are still to be read ([Liveness]), which instruction can
// run after which ([Reaches]), and in what order deferred calls, panics, recover
// and runtime.Goexit take effect ([Frame]).
//
// Liveness and reachability over-approximate. They take every branch to be feasible,
// and every instruction of a body that can recover to be one that may panic.
package flow
