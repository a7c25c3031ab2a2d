// Package journal was changed to loop while n >= 0, so commit never leaves its
// loop and never releases the lock that it was handed.
//
//verify:finiteblock
package journal

import "sync"

// A Journal collects lines and counts the bytes of their length prefixes.
type Journal struct {
	mu     sync.Mutex
	lines  []string
	prefix int
}

// Append adds a line.
func (j *Journal) Append(line string) {
	j.mu.Lock()
	j.lines = append(j.lines, line)
	j.commit(len(line))
}

// commit accounts for a line of n bytes and unlocks the journal.
//
//verify:requires n >= 0 && releases(&j.mu, 1)
func (j *Journal) commit(n int) {
	//verify:invariant n >= 0 && releases(&j.mu, n)
	for n >= 0 { // want `the written measure may not fall, or may be negative, when \(\*Journal\)\.commit repeats the loop, while it owes the Unlock`
		j.prefix++
		n /= 10
	}
	j.mu.Unlock()
}
