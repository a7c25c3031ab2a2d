package stdlib

import (
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// This file says which code of their user library functions are all but sure to run. That
// serves the bug finders. A test makes each call and sees that the code is run.

// A Use says that a function calls, on one of its arguments, the first of some methods that
// the argument has.
type Use struct {
	Arg     int
	Methods []string // the last is one that the parameter's type declares
}

var (
	writesFirst = []Use{{0, []string{"Write"}}}
	readsFirst  = []Use{{0, []string{"Read"}}}

	uses = map[string][]Use{
		"fmt.Fprint":            writesFirst,
		"fmt.Fprintf":           writesFirst,
		"fmt.Fprintln":          writesFirst,
		"encoding/binary.Write": writesFirst,
		"io.WriteString":        {{0, []string{"WriteString", "Write"}}},
		"io.ReadAll":            readsFirst,
		"io.ReadFull":           readsFirst,
		"io.Copy":               {{1, []string{"WriteTo", "Read"}}},
	}
)

// UsesOf returns the methods that f calls on its arguments.
func UsesOf(f *model.Func) []Use { return uses[f.Name] }

// A Sink is a place in a library value for a writer or a handler, to which the value's
// methods send their output.
type Sink struct {
	Name    string
	Method  string         // what is called on it
	Keepers map[string]int // the functions that fill the place, each with the argument that it keeps
}

var (
	logWriter = &Sink{"log.Logger's writer", "Write", map[string]int{
		"log.New": 0, "log.SetOutput": 0, "(*log.Logger).SetOutput": 1,
	}}
	slogHandler = &Sink{"slog.Logger's handler", "Handle", map[string]int{"log/slog.New": 0}}
	slogWriter  = &Sink{"slog.Logger's writer", "Write", map[string]int{
		"log/slog.NewTextHandler": 0, "log/slog.NewJSONHandler": 0,
	}}
	jsonWriter = &Sink{"json.Encoder's writer", "Write", map[string]int{"encoding/json.NewEncoder": 0}}

	sinks = []*Sink{logWriter, slogHandler, slogWriter, jsonWriter}
)

// SinksOf returns the places whose code f calls: those of its receiver or, if it has none,
// those of its package's default value.
func SinksOf(f *model.Func) []*Sink {
	switch {
	case f.Pkg == "log" && (strings.HasPrefix(f.Ident, "Print") || f.Ident == "Output"):
		return []*Sink{logWriter}
	case IsStructuredLog(f) && f.Ident != "With":
		return []*Sink{slogHandler, slogWriter}
	case IsEncode(f):
		return []*Sink{jsonWriter}
	}
	return nil
}

// KeptIn returns the place in which f keeps its argument i, or nil.
func KeptIn(f *model.Func, i int) *Sink {
	for _, sink := range sinks {
		if arg, ok := sink.Keepers[f.Name]; ok && arg == i {
			return sink
		}
	}
	return nil
}

// SetsDefault reports whether f makes its argument a part of its package's default logger.
func SetsDefault(f *model.Func) bool {
	return f.Name == "log.SetOutput" || f.Name == "log/slog.SetDefault"
}

// IsEncode reports whether f marshals its second argument as package json does.
func IsEncode(f *model.Func) bool { return f.Name == "(*encoding/json.Encoder).Encode" }

// IsStructuredLog reports whether f is a function of package slog, or a method of its
// Logger, that resolves the values in its last argument.
func IsStructuredLog(f *model.Func) bool {
	if f.Pkg != "log/slog" || f.Recv != nil && f.Recv.Name != "*log/slog.Logger" {
		return false
	}
	switch strings.TrimSuffix(f.Ident, "Context") {
	case "Debug", "Info", "Warn", "Error", "Log", "LogAttrs", "With":
		return true
	}
	return false
}

// LoggedMethods are the methods that slog's default handler looks for in a value, in order.
var LoggedMethods = []string{"LogValue", "MarshalText", "Error", "String"}
