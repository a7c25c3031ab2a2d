package flow

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// A Mode says whether a frame has abandoned its body, and why. Modes can be compared
// and hashed. Besides those named here there are mixed ones, so ask with the methods.
type Mode uint8

const (
	panicking Mode = 1 << iota
	nilValue
	exiting
	recovered
)

// The mode of a new frame, and those that [Frame.Raise] starts.
const (
	Running Mode = 0
	Panic        = panicking
	Goexit       = exiting

	// NilPanic is a panic for which recover may return nil. Before Go 1.21 that is
	// one whose value may be nil; since then there is none.
	NilPanic = panicking | nilValue
)

// IsPanicking reports whether a panic is under way. Past the last frame it ends the process.
func (m Mode) IsPanicking() bool { return m&panicking != 0 }

// IsExiting reports whether runtime.Goexit is under way. Nothing stops that.
func (m Mode) IsExiting() bool { return m&exiting != 0 }

// A Frame is what one call under way has deferred, and how far it has unwound. C is
// an engine's record of a deferred call. The zero Frame is that of a new call, and
// a copy of a Frame is independent of the original.
//
// An engine keeps one Frame for each call. It calls Defer at a defer statement, on the
// frame that [Owner] names; Raise at a panic or Goexit; and Recover on the frame that
// [Recoverable] names. At OpRunDefers, and whenever the top frame's Mode is not Running,
// it does as Next says.
type Frame[C any] struct {
	Deferred []C // oldest first; shared between copies, so not to be written in place
	Mode     Mode
}

// A Step is what a frame does next.
type Step uint8

// The steps.
const (
	// Call makes a deferred call. Drop its results and ask again when it has ended.
	Call Step = iota

	// Proceed goes on to the instruction after OpRunDefers.
	Proceed

	// Resume goes on at Body.Recover, or returns zero values if there is none.
	Resume

	// Propagate leaves the frame, and raises its Mode in the caller's. With no caller
	// the goroutine ends, and so does the process if the Mode is panicking.
	Propagate
)

// Defer adds a deferred call.
func (f *Frame[C]) Defer(call C) { f.Deferred = append(slices.Clip(f.Deferred), call) }

// Next returns the next step and, if that is Call, takes the call from the frame.
func (f *Frame[C]) Next() (step Step, call C) {
	switch n := len(f.Deferred) - 1; {
	case n >= 0:
		call, f.Deferred = f.Deferred[n], f.Deferred[:n]
		return Call, call
	case f.Mode == Running:
		return Proceed, call
	case f.Mode == recovered:
		f.Mode = Running
		return Resume, call
	}
	return Propagate, call
}

// Raise starts a panic or a Goexit, or takes over the Mode of a callee that propagates.
// Either ends an earlier panic, but a Goexit goes on once a later panic is recovered.
func (f *Frame[C]) Raise(m Mode) { f.Mode = m | f.Mode&exiting }

// Recover stops the frame's panic, if it has one. It reports whether the built-in
// function may then return nil. An engine that does not enter a deferred call that
// may recover follows both this and the unchanged frame.
func (f *Frame[C]) Recover() (mayBeNil bool) {
	old := f.Mode
	if !old.IsPanicking() {
		return true
	}
	if f.Mode = recovered; old.IsExiting() {
		f.Mode = exiting
	}
	return old&nilValue != 0
}

// Owner returns the frame on which a defer statement that runs in frame top puts its
// call. In the body of a range over a function that is the frame around the loop, which
// handle finds from the value of a DeferStack call.
func Owner(in *model.Instr, top int, handle func(*model.Value) int) int {
	if in.Stack == nil {
		return top
	}
	return handle(in.Stack)
}

// Recoverable returns the frame whose panic a call of recover in frame top stops, if
// any: that of the function that deferred top's, with only wrappers in between.
//
// Frames count from the outermost, 0, and frame describes one. A library function
// that calls back, as Once.Do does, must have a frame; its function may be nil.
func Recoverable(top int, frame func(int) (*model.Func, Mode)) (index int, ok bool) {
	if _, mode := frame(top); mode.IsPanicking() || mode.IsExiting() {
		return 0, false // this is "defer recover()", which the runtime calls
	}
	for i := top - 1; i >= 0; i-- {
		// A frame that is panicking makes no calls but the deferred ones.
		if fn, mode := frame(i); mode != Running || !IsWrapper(fn) {
			return i, mode.IsPanicking()
		}
	}
	return 0, false
}

// IsWrapper reports whether f only passes a call on, as a method value or a promoted
// method does. An instance of a generic function is synthetic too, but has source.
func IsWrapper(f *model.Func) bool {
	return f != nil && f.Is(model.Synthetic) && f.Body() != nil && !f.Body().End.IsValid()
}
