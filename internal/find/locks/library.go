package locks

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// This file says what the functions whose bodies are out of sight do with locks.

// givesUp reports whether the program, or the test, has failed for good at the call in.
// Loggers and test helpers hide that behind interfaces, so their names must tell.
func givesUp(in *model.Instr) bool {
	f := in.Callee
	switch {
	case f == nil:
		return false
	case f.Prim == model.Exit || f.Prim == model.Goexit || f.Prim == model.Raise:
		return true
	case f.Pkg == "testing":
		return strings.HasPrefix(f.Ident, "Error") || strings.HasPrefix(f.Ident, "Fail") && f.Ident != "Failed" ||
			strings.HasPrefix(f.Ident, "Fatal")
	case f.Parent != nil || in.Op == model.OpCall && in.Dst != nil && in.Dst.Type.Kind != model.Pointer:
		return false
	}
	for _, verb := range [...]string{"Fatal", "Panic", "FailNow"} {
		if form, ok := strings.CutPrefix(f.Ident, verb); ok {
			return form == "" || form == "f" || form == "ln" || form == "w"
		}
	}
	return false
}

// library lets the goroutine wait for the code that a library function is sure to call.
func (w *walker) library(in *model.Instr, s *state) {
	switch {
	case !w.settled || in.Callee == nil:
	case isPrintf(in):
		w.format(in, s)
	case callsAtOnce(in.Callee) && in.Callee.Body() == nil:
		for _, arg := range in.Args {
			if arg.Type.Kind == model.Signature {
				// A literal's parameters come first, and have no names here.
				if b, ok := w.known(arg, nil); ok && b.fn.Body() != nil {
					b, _ = w.known(arg, slices.Repeat([]term{unnamed}, len(b.fn.Body().Params)))
					w.waitsOf(in, s, b, wait{}, 0)
				}
			}
		}
	}
}

func (w *walker) format(in *model.Instr, s *state) {
	if w.settled {
		calls, _ := model.Formatted(in)
		for _, c := range calls {
			w.waitsOf(in, s, w.bind(c.Method, c.Arg), wait{}, 0)
		}
	}
}

// isPrintf reports whether in calls a logger with a format and a list of operands.
func isPrintf(in *model.Instr) bool {
	n := len(in.Args)
	return n >= 2 && in.Callee.Parent == nil && strings.HasSuffix(in.Callee.Ident, "f") &&
		in.Args[n-2].Kind == model.Const && strings.Contains(in.Args[n-2].Str, "%") &&
		in.Args[n-1].Type.Kind == model.Slice && in.Args[n-1].Type.Elem.Kind == model.Interface
}

// callsAtOnce reports whether f calls the functions that it is given before it returns.
func callsAtOnce(f *model.Func) bool {
	switch f.Pkg {
	case "sort", "slices", "maps", "strings", "bytes", "path/filepath", "io/fs", "container/ring":
		return !strings.HasSuffix(f.Ident, "Seq")
	}
	return f.Name == "(*sync.Map).Range"
}
