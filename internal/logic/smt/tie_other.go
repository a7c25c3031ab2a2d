//go:build !unix && !windows

package smt

import "os"

// tie does nothing here: z3 ends after the question in hand.
func tie(*os.Process) (untie func()) { return func() {} }
