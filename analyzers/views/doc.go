// Package views defines an Analyzer that proves locks and other atomic
// protocols safe for any number of goroutines.
//
// # Analyzer views
//
// views: prove //verify:mutex and the view claims of a type
//
// A type claims mutual exclusion with one line, and the proof is inferred:
//
//	//verify:mutex Lock Unlock
//	type Lock struct{ locked atomic.Bool }
//
//	func (l *Lock) Unlock() { l.locked.Store(false) }
//
// This Lock lets two goroutines in, since both can see the lock free:
//
//	func (l *Lock) Lock() {
//		for l.locked.Load() {
//		}
//		l.locked.Store(true)
//	}
//
// This one is proved:
//
//	func (l *Lock) Lock() {
//		for !l.locked.CompareAndSwap(false, true) {
//		}
//	}
//
// Other protocols are stated with //verify:view, constraint, requires, ensures,
// invariant and assert. A claim that fails is a finding of the category view.
// Proofs need the z3 command on PATH.
package views
