// Package hang finds schedules on which a goroutine blocks for ever.
//
// It runs fragments of a package on the machine of package machine. A fragment is a
// function that makes a channel, wait group, condition or context, with all that it
// calls and starts; or a caller of such a function, if what was made is handed out;
// or a type's constructor, or the package's initialisation, followed by up to three
// calls of exported methods or functions.
// The idea of fragments is from Veileborg, Saioc and Møller, "Detecting blocking
// errors in Go programs using localized abstract interpretation".
//
// Every hang comes with a run of the machine, so its path is feasible as far as the
// machine knows. A blocked goroutine counts only if nothing could release it:
//
//   - what it waits for has not escaped to code that is not run,
//   - no goroutine that such code could release leads to it,
//   - and either no goroutine that can still move leads to it, or a search of all
//     that can follow, further calls of the type's methods included, leaves it blocked.
//
// Callers are assumed to be reasonable: they pass positive counts, start a value
// before they use it, close it once, and use what they are handed; and their
// callbacks return. The search is bounded, and it drops runs that look like earlier
// ones, so silence proves nothing.
package hang
