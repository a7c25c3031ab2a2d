package world

import "github.com/concvet/concvet/internal/model"

// Words say what a channel operation of a stand-in means to the program.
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

// WordsOf returns the words for an instruction of a stand-in.
func WordsOf(in *model.Instr) Words { return words[in.Func().Short] }
