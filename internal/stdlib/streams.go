package stdlib

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// A Stream is a library type that wraps a reader or a writer: the first argument of its maker,
// or of its method Reset. It takes no lock, and its own loops end if its input does.
type Stream struct {
	Makers  []string
	Methods []string // what it calls on that
	Takes   []string // its methods that use up some input whenever they succeed
}

var (
	reads  = []string{"Read", "ReadByte"}
	writes = []string{"Write", "WriteString"}
)

var streams = map[string]*Stream{
	"bufio.Reader": {
		Makers: []string{"bufio.NewReader", "bufio.NewReaderSize"}, Methods: reads,
		Takes: []string{"ReadByte", "ReadBytes", "ReadLine", "ReadRune", "ReadSlice", "ReadString"},
	},
	"bufio.Scanner":         {Makers: []string{"bufio.NewScanner"}, Methods: reads, Takes: []string{"Scan"}},
	"compress/gzip.Reader":  {Makers: []string{"compress/gzip.NewReader"}, Methods: reads},
	"encoding/csv.Reader":   {Makers: []string{"encoding/csv.NewReader"}, Methods: reads, Takes: []string{"Read"}},
	"encoding/json.Decoder": {Makers: []string{"encoding/json.NewDecoder"}, Methods: reads, Takes: []string{"Decode", "Token"}},

	"bufio.Writer":          {Makers: []string{"bufio.NewWriter", "bufio.NewWriterSize"}, Methods: writes},
	"compress/gzip.Writer":  {Makers: []string{"compress/gzip.NewWriter", "compress/gzip.NewWriterLevel"}, Methods: writes},
	"encoding/csv.Writer":   {Makers: []string{"encoding/csv.NewWriter"}, Methods: writes},
	"encoding/json.Encoder": {Makers: []string{"encoding/json.NewEncoder"}, Methods: writes},
}

// StreamOf describes what t points to, or returns nil if that is no stream.
func StreamOf(t *model.Type) *Stream {
	if t == nil || t.Kind != model.Pointer {
		return nil
	}
	return streams[t.Elem.Origin]
}

// MakesStream reports whether f returns a [Stream] around its first argument.
func MakesStream(f *model.Func) bool {
	if !strings.HasPrefix(f.Ident, "New") {
		return false
	}
	for _, s := range streams {
		if slices.Contains(s.Makers, f.Name) {
			return true
		}
	}
	return false
}

// IsFixedInput reports whether a reader of type t comes to an end unless it is rewound. Of a
// file that is an assumption.
func IsFixedInput(t *model.Type) bool {
	return t.Name == "*os.File" || t.Name == "*strings.Reader" || t.Name == "*bytes.Reader"
}

// IsGenerator reports whether a reader of type t makes up its input, and so has no end.
func IsGenerator(t *model.Type) bool {
	origin := t.Deref().Origin
	return strings.HasPrefix(origin, "math/rand") || strings.HasPrefix(origin, "crypto/")
}

// IsInput reports whether t is a library reader whose position a loop may end by.
func IsInput(t *model.Type) bool {
	s := StreamOf(t)
	return IsFixedInput(t) || s != nil && slices.Equal(s.Methods, reads)
}

// OpensInput reports whether f returns a new reader as its first result.
func OpensInput(f *model.Func) bool {
	switch f.Name {
	case "os.Open", "os.OpenFile", "strings.NewReader", "bytes.NewReader":
		return true
	}
	return MakesStream(f)
}

// IsReaderState reports whether t is the struct of a reader in memory, a copy of which keeps its position.
func IsReaderState(t *model.Type) bool {
	return t.Kind == model.Struct && (t.Origin == "strings.Reader" || t.Origin == "bytes.Reader" || streams[t.Origin] != nil)
}

// Rewinds reports whether f may let a library reader deliver input again, or more of it.
func Rewinds(f *model.Func) bool {
	movesBack := f.Ident == "Seek" || f.Ident == "Reset" || f.Ident == "WriteAt" || strings.HasPrefix(f.Ident, "Unread")
	return movesBack && f.Recv != nil && IsInput(f.Recv)
}

// Unmarshalers are the methods that package json may call on what it fills.
var Unmarshalers = []string{"UnmarshalJSON", "UnmarshalText"}
