// Package arrange searches for a test that shows a finding.
//
// The engines that find bugs leave values unknown, or follow one path and know no caller. A
// test needs a value for everything, and can order goroutines only from outside: by when it
// makes its calls, and by holding them in its stubs. So this package searches among scripts,
// which say just what a test can do, and plays each on the machine with concrete values.
//
// The search is that of a coverage-guided fuzzer (search.go). It begins with the calls that
// lead to the finding (api.go, values.go), changes them at random (mutate.go, replies.go), and
// keeps those that come to new code, leave goroutines in new places, or make more of the
// finding's operations (target.go). A script that reaches the goal is played under many
// schedules (play.go). The search goes on for one that reaches it under all, and then takes
// out what is not needed (shrink.go). It is seeded, and counts steps, so it always gives
// the same script.
//
// The machine does not run most of the standard library. Where a run branches on the result
// of such code it goes the usual way, unless the script overrules it. A test cannot do that,
// so such a script has a gap (gap.go).
package arrange

import (
	"cmp"

	"github.com/concvet/concvet/internal/explore/script"
	"github.com/concvet/concvet/internal/unit"
)

// DefaultSteps is the default budget of one search, in steps of the machine.
const DefaultSteps = 18_000_000

// A liberty is how far a script may depart from what a user of the package can do.
type liberty uint8

const (
	exportedOnly liberty = iota
	unexported           // it may call some unexported functions, and set unexported fields
	guessing             // it may also overrule the results of code that is not run
)

// shares gives each liberty its part of the budget, in percent.
var shares = [...]int{exportedOnly: 55, unexported: 25, guessing: 20}

// Find returns a script that reaches the goal. If none is found, the script has a Gap and no steps.
func Find(u *unit.Unit, goal *script.Goal, steps int) *script.Script {
	s, steps := newSearch(u, goal), cmp.Or(steps, DefaultSteps)
	for may, share := range shares {
		s.api.may = liberty(may)
		s.run(steps / 100 * share)
		if s.best != nil {
			s.improve(steps / 2)
			return s.finish()
		}
	}
	return &script.Script{Ending: goal.Ending, Gap: s.obstacle()}
}
