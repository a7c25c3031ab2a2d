// Package directives defines an Analyzer that reports //verify: directives that are
// malformed, stray or stale.
//
// A directive that cannot be read is a claim that nobody checks, so it is a finding:
//
//	//verify:lockfre
//	func (s *Stack) Push(v int) // unknown directive "lockfre"; did you mean //verify:lockfree?
//
// So is one that a blank line parts from its declaration, and a //verify:ignore that
// gives no reason or has nothing left to silence. The right form is:
//
//	//verify:lockfree
//	func (s *Stack) Push(v int)
package directives
