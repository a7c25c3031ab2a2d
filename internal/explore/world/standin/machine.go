// Package standin is library code as the explorer runs it: what waits for what, and none
// of the data. Package world embeds this source and builds its model, so it imports
// nothing, and no Go program calls it.
//
// A stand-in takes the leading arguments of the function that it stands for, and gives
// its leading results and its error. The other results are unknown.
package standin

// The machine gives the functions of this file their meaning. Their bodies are not run.

// guess is false or, on another run, true.
func guess() bool { return false }

// unknown returns a value of which nothing is known.
func unknown[T any]() (v T) { return v }

// someCount returns an unknown positive number.
func someCount() int { return 1 }

// failure returns an unknown error that is neither nil nor io.EOF.
func failure() error { return nil }

// sentinel returns the error in a variable of the library, such as "io.EOF".
func sentinel(name string) error { return nil }

// known reports whether v comes from the program, and not from outside it.
func known(v any) bool { return true }

// isPiped reports whether v leads to a pipe that only the run can use.
func isPiped(v any) bool { return false }

// surrender hands v to unknown code, which fills it with data and may use it at any time.
func surrender(v any) {}

// callSite identifies the chain of calls by which the program has come to the library.
func callSite() int { return 0 }

// innerLoop identifies the innermost loop that the goroutine is in, with 0 for none.
func innerLoop() int { return 0 }

// closesAfter reports whether the program's function goes on to call a Close method,
// other than by defer, and does nothing before that could be a read.
func closesAfter() bool { return false }

// relay says whether the world may send on the channel c at any time.
func relay(c any, on bool) {}
