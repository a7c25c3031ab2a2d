// Package problems has directives that cannot be read.
package problems

import "sync"

type Account struct{ mu sync.Mutex }

//verify:lockfre // want `unknown directive "lockfre"; did you mean //verify:lockfree\? \(annotation\)`
func Misspelt() {}

//verify:waitfree // want `attached to nothing`

func Parted() {}

//verify:requires releases(mu) // want `undefined: mu; did you mean a.mu\?`
func (a *Account) settle() { a.mu.Unlock() }

// Prose only looks like a directive.
//
// verify: that callers do not mind
func Prose() {}
