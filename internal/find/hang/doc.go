// Package hang finds schedules on which a goroutine blocks for ever, or panics on a closed
// channel or a negative count.
//
// It runs fragments of a package on the machine of package machine. The idea is from
// Veileborg, Saioc and Møller, "Detecting blocking errors in Go programs using localized
// abstract interpretation". There are two kinds:
//
//   - One call of a function that makes a channel, wait group, condition or context, or of
//     a caller to which it hands that (function.go).
//   - A client of a subject, which is a type or a package with such variables (subject.go).
//     Trial runs of each method give its role (trial.go, role.go). Calls made one by one
//     lead to stages: started, restarted, with a subscription, with a full buffer
//     (stage.go). From each, a scenario makes up to three calls at the same time (plan.go,
//     scenario.go). The suspicions of package channels decide the order and the budget (aim.go).
//
// A claim on a type is refuted by a third kind: any small client, with no roles (claimed.go).
//
// An explorer searches the schedules of one fragment (explorer.go, effort.go). It forks only
// at the guesses that package slice says a wait depends on.
//
// Every hang comes with a run of the machine, so its path is feasible as far as the
// machine knows. A blocked goroutine counts only if nothing could release it (stuck.go):
//
//   - what it waits for has not escaped to code that is not run,
//   - no goroutine that such code could release leads to it,
//   - and either no goroutine that can still move leads to it, or a search of all
//     that can follow, further calls of a reasonable client included, leaves it blocked.
//
// What is then still likely to be meant, or to be the client's fault, is silenced by a row of
// package excuse (excuses.go, crash.go, buffers.go). The search is bounded, and it drops runs
// that look like earlier ones, so silence proves nothing.
package hang
