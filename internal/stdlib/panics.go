package stdlib

import (
	"math"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// This file lists the functions that panic on a bad argument. It leaves out the panics that
// stand for a run-time error: a nil or zero value, a bad index, too little memory.

// A Range is the values from Min to Max of one argument. A receiver is argument 0.
type Range struct {
	Arg      int
	Min, Max int64
}

func positive(arg int) *Range { return &Range{arg, 1, math.MaxInt64} }
func natural(arg int) *Range  { return &Range{arg, 0, math.MaxInt64} }
func base(arg int) *Range     { return &Range{arg, 2, 36} }
func double(arg int) *Range   { return &Range{arg, 64, 64} }

// checks gives the arguments that each function is known to accept, or nil.
var checks = map[string]*Range{
	"(*sync.WaitGroup).Add":  natural(1),
	"(*sync.WaitGroup).Done": nil,
	"time.NewTicker":         positive(0),
	"(*time.Ticker).Reset":   positive(1),
	"errors.As":              nil,
	"context.WithValue":      nil,

	"(*bytes.Buffer).Grow":      natural(1),
	"(*bytes.Buffer).ReadFrom":  nil,
	"(*bytes.Buffer).Truncate":  {1, 0, 0},
	"(*bytes.Buffer).WriteTo":   nil,
	"(*bytes.Reader).WriteTo":   nil,
	"bytes.Repeat":              natural(1),
	"(*strings.Builder).Grow":   natural(1),
	"(*strings.Reader).WriteTo": nil,
	"strings.NewReplacer":       nil,
	"strings.Repeat":            natural(1),

	"slices.Chunk":   positive(1),
	"slices.Grow":    natural(1),
	"slices.Max":     nil,
	"slices.MaxFunc": nil,
	"slices.Min":     nil,
	"slices.MinFunc": nil,
	"slices.Repeat":  natural(1),

	"strconv.AppendFloat":   double(4),
	"strconv.AppendInt":     base(2),
	"strconv.AppendUint":    base(2),
	"strconv.FormatComplex": nil,
	"strconv.FormatFloat":   double(3),
	"strconv.FormatInt":     base(1),
	"strconv.FormatUint":    base(1),

	"crypto/subtle.ConstantTimeCopy":         nil,
	"crypto/subtle.XORBytes":                 nil,
	"encoding/base32.NewEncoding":            nil,
	"encoding/base64.NewEncoding":            nil,
	"(encoding/base32.Encoding).WithPadding": nil,
	"(encoding/base64.Encoding).WithPadding": nil,
	"math/bits.Div":                          nil,
	"math/bits.Div32":                        nil,
	"math/bits.Div64":                        nil,
	"math/bits.Rem":                          positive(2),
	"math/bits.Rem32":                        positive(2),
	"math/bits.Rem64":                        positive(2),
	"(net/netip.Addr).As4":                   nil,
}

// argumentCheck reports whether a function panics on a bad argument, and which it accepts.
func argumentCheck(name, path, ident string) (safe *Range, ok bool) {
	first := 0
	if strings.HasPrefix(name, "(") {
		first = 1
	}
	switch path {
	case "math/rand", "math/rand/v2":
		switch ident {
		case "Intn", "Int31n", "Int63n", "N", "IntN", "Int32N", "Int64N", "UintN", "Uint32N", "Uint64N":
			return positive(first), true
		case "Shuffle", "Perm":
			return natural(first), true
		}
	case "math/big":
		return nil, !totalOnIntegers[ident] || first == 1 && !strings.HasPrefix(name, "(*math/big.Int).")
	case "regexp", "net/netip":
		if strings.HasPrefix(ident, "Must") {
			return nil, true
		}
	}
	safe, ok = checks[name]
	return safe, ok
}

// totalOnIntegers are the operations of big.Int that accept any argument.
var totalOnIntegers = map[string]bool{
	"NewInt": true, "Set": true, "SetInt64": true, "SetUint64": true, "SetBytes": true,
	"Add": true, "Sub": true, "Mul": true, "Neg": true, "Abs": true, "Lsh": true, "Rsh": true,
	"Cmp": true, "Sign": true, "BitLen": true, "IsInt64": true, "Int64": true, "Uint64": true, "String": true,
}

// IndexArguments returns the arguments of f that are indices, or buffers that must be long enough.
// It panics at a bad one as an index expression does.
func IndexArguments(f *model.Func) []int {
	isFixedSize := strings.HasPrefix(strings.TrimPrefix(f.Ident, "Put"), "Uint")
	switch {
	case f.Pkg == "slices" && (f.Ident == "Delete" || f.Ident == "Replace"):
		return []int{1, 2}
	case f.Pkg == "slices" && f.Ident == "Insert", f.Pkg == "encoding/binary" && f.Recv != nil && isFixedSize:
		return []int{1}
	case f.Name == "encoding/binary.PutUvarint", f.Name == "encoding/binary.PutVarint",
		f.Name == "unicode/utf8.EncodeRune", f.Name == "encoding/hex.Encode":
		return []int{0}
	}
	return nil
}
