package locks

import (
	"strings"

	"github.com/concvet/concvet/internal/effect"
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

// callbacks returns the code that the library function which in calls is sure to call.
func (sc *scope) callbacks(in *model.Instr) (callbacks []binding) {
	switch {
	case in.Callee == nil:
	case in.Prim() == model.Format || in.Prim() == model.NoPrim && isPrintf(in):
		for _, c := range effect.Likely(in) {
			callbacks = append(callbacks, sc.bind(c.Func, c.Recv))
		}
	case callsAtOnce(in.Callee) && in.Callee.Body() == nil:
		for _, arg := range in.Args {
			if arg.Type.Kind != model.Signature {
				continue
			}
			if b, ok := sc.bindCallback(arg); ok {
				callbacks = append(callbacks, b)
			}
		}
	}
	return callbacks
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
