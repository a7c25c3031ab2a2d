package stdlib

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// A Holder is a library type whose values keep code of their user, and call it.
type Holder struct {
	Maker   string   // the function whose first argument is what a value holds, if one is known
	Default string   // the function that returns the package's own value
	Setters []string // the functions whose last argument replaces what that one holds
	Methods []string // what is called on it
	Repeats bool     // the calls go on until one gives a result that suits
	Locked  bool     // a private lock is held during a call
}

var holders = map[string]*Holder{
	"math/rand.Rand":    {Maker: "math/rand.New", Methods: []string{"Int63", "Uint64", "Seed"}, Repeats: true},
	"math/rand/v2.Rand": {Maker: "math/rand/v2.New", Methods: []string{"Uint64"}, Repeats: true},
	"math/rand.Zipf":    {},
	"math/rand/v2.Zipf": {},
	"net/url.Error":     {Methods: []string{"Error", "Timeout", "Temporary"}},
	"strconv.NumError":  {Methods: []string{"Error"}},
	"log.Logger":        Logger,
}

// Logger describes log.Logger, whose default value the functions of package log use.
var Logger = &Holder{
	Maker:   "log.New",
	Default: "log.Default",
	Setters: []string{"log.SetOutput", "(*log.Logger).SetOutput", "log/slog.SetDefault"},
	Methods: []string{"Write"},
	Locked:  true,
}

// HolderOf describes what t points to, or returns nil if that keeps no code of its user.
func HolderOf(t *model.Type) *Holder {
	if t.Kind != model.Pointer {
		return nil
	}
	return holders[t.Elem.Origin]
}

// MakesHolder reports whether f returns a [Holder] whose code its arguments tell.
func MakesHolder(f *model.Func) bool {
	for _, h := range holders {
		if f.Name == h.Maker || f.Name == h.Default {
			return true
		}
	}
	return false
}

// Product returns what a call may do of a function that maker returns, or of a method
// of an interface that it returns. With CallsBack, it also calls in the style Calls
// what maker was given.
func Product(maker *model.Func) (traits model.Traits, ok bool) {
	switch maker.Prim {
	case model.ContextRoot, model.ContextValue:
		return contends | calls, true
	case model.ContextCancel, model.ContextDeadline, model.ContextAfterFunc:
		return derives, true
	case model.OnceFunc:
		return locks | waits | calls, true
	case model.NewError:
		return 0, true
	}
	row, ok := RowOf(maker)
	if ok && isIterator(maker) {
		return row.Traits | iterates | calls, true
	}
	traits, ok = products[maker.Name]
	return traits, ok
}

func isIterator(maker *model.Func) bool {
	switch maker.Pkg {
	case "strings", "bytes":
		return maker.Ident == "Lines" || strings.HasSuffix(maker.Ident, "Seq")
	case "slices", "maps":
		switch maker.Ident {
		case "All", "Backward", "Keys", "Values", "Chunk":
			return true
		}
	}
	return false
}

var products = map[string]model.Traits{
	"fmt.Errorf":          0,
	"sort.Reverse":        calls,
	"math/rand.NewSource": iterates,
	"hash/adler32.New":    iterates,
	"hash/crc32.NewIEEE":  contends,
	"hash/fnv.New32":      iterates,
	"hash/fnv.New32a":     iterates,
	"hash/fnv.New64":      iterates,
	"hash/fnv.New64a":     iterates,
	"crypto/md5.New":      iterates,
	"crypto/sha1.New":     iterates,
	"crypto/sha256.New":   iterates,
	"crypto/sha512.New":   iterates,
}

// Probed returns the methods that library code may look for, and call, on a value of an
// interface type that does not declare them.
func Probed(iface *model.Type) []string {
	switch iface.Name {
	case "context.Context":
		return []string{"AfterFunc"}
	case "io.Writer":
		return []string{"WriteString"}
	}
	return nil
}

// PrintsByCalling reports whether a String method of the library calls functions that its receiver holds.
func PrintsByCalling(m *model.Func) bool {
	return m.Recv != nil && slices.Contains([]string{"expvar.Func", "expvar.Map"}, m.Recv.Deref().Origin)
}

// Streams are the variables that hold standard output and standard error.
var Streams = []string{"os.Stdout", "os.Stderr"}
