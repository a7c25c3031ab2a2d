package world

import "github.com/concvet/concvet/internal/model"

// Words say what an operation inside the library means to the program.
type Words struct {
	Did     string // as a step of a schedule; may be empty
	Purpose string // completes "waits"
	Cause   string // why that wait would never end
}

var words = map[string]Words{
	"(*pipe).write":      {"writes to a pipe", "to write to a pipe", "nothing is left to read from it or to close it"},
	"(*pipe).take":       {"reads from a pipe", "to read from a pipe", "nothing is left to write to it or to close it"},
	"(*pipe).shut":       {Did: "closes a pipe"},
	"(*Cmd).Start":       {Did: "starts a child process"},
	"(*Cmd).Wait":        {"sees the child process exit", "for the child process", "it cannot exit while one of its pipes is not served"},
	"(*input).Write":     {"writes to the child process", "to write to the child process", "it stops reading once its output fills a pipe that nothing reads"},
	"(*input).awaitEnd":  {"", "for the child process", "nothing is left to close its input"},
	"(*coroutine).yield": {"", "to be resumed", "nothing is left to call the next or stop of iter.Pull"},
	"(*coroutine).next":  {"", "for the iterator", "it never yields or returns"},
	"(*coroutine).stop":  {"", "for the iterator", "it does not return when it is stopped"},
}

// shared has the words for library functions whose own code is run, by their full names.
var shared = map[string]Words{
	"(*golang.org/x/sync/semaphore.Weighted).Acquire": {"", "for the semaphore", "nothing is left to release enough of it"},
	"(*golang.org/x/sync/errgroup.Group).Go":          {"", "for a place under the group's limit", "none of the goroutines that have one can return"},
	"(*golang.org/x/sync/errgroup.Group).Wait":        {"", "for the group", "one of its goroutines never returns"},
	"(*golang.org/x/sync/singleflight.Group).Do":      {"", "for the call that is under way", "that call never returns"},
}

// WordsOf returns the words for an instruction of a stand-in or of the library, if there are any.
func WordsOf(in *model.Instr) Words {
	if Owns(in) {
		return words[in.Func().Short]
	}
	return shared[in.Func().Name]
}

// Yields reports whether in is where the iterator of an iter.Pull waits to be resumed.
func Yields(in *model.Instr) bool { return Owns(in) && in.Func().Short == "(*coroutine).yield" }

// Understands reports whether in, which may be nil, is a wait of the library whose meaning is known.
func Understands(in *model.Instr) bool {
	return in != nil && !in.Func().Is(model.Local) && WordsOf(in).Purpose != ""
}
