package stdlib

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// Synchronises reports whether a call of f may order its caller after another goroutine.
// The memory model promises that of no other package, whatever private locks it takes.
func Synchronises(f *model.Func) bool {
	return f.Pkg == "sync" || f.Pkg == "sync/atomic" || f.Pkg == "context"
}

// OnlyReads reports whether f leaves alone the memory that its arguments lead to, but for
// what it writes out, and what the methods that it calls do.
func OnlyReads(f *model.Func) bool {
	switch f.Name {
	case "(error).Error", "errors.Is", "errors.Join", "errors.Unwrap", "encoding/json.Marshal", "encoding/json.MarshalIndent",
		"(*encoding/json.Encoder).Encode":
		return true
	}
	logs := f.Pkg == "log/slog" && (f.Recv == nil || f.Recv.Name == "*log/slog.Logger")
	return logs || DescribesFile(f) || MakesStream(f) || PositionOf(f) != NoPosition
}

// InsertsIntoList reports whether f adds an element to a container/list, or moves one.
func InsertsIntoList(f *model.Func) bool {
	startsWith := func(prefix string) bool { return strings.HasPrefix(f.Ident, prefix) }
	return f.Pkg == "container/list" && slices.ContainsFunc([]string{"Push", "Insert", "Move"}, startsWith)
}

// A Position says how the integer that a function returns lies to its first argument, a
// slice or a string.
type Position uint8

// The positions.
const (
	NoPosition Position = iota
	OfElement           // -1, or an index
	OfPart              // -1, or where its second argument starts, which may be empty
	RuneWidth           // the second result: at most the length, and zero only if that is
)

// PositionOf returns the position that f returns.
func PositionOf(f *model.Func) Position {
	switch isText := f.Pkg == "strings" || f.Pkg == "bytes"; {
	case f.Recv != nil || f.Parent != nil || f.Is(model.Local):
	case f.Pkg == "unicode/utf8" && strings.HasPrefix(f.Ident, "Decode"):
		return RuneWidth
	case isText && (f.Ident == "Index" || f.Ident == "LastIndex"):
		return OfPart
	case isText && strings.HasPrefix(strings.TrimPrefix(f.Ident, "Last"), "Index"):
		return OfElement
	}
	return NoPosition
}
