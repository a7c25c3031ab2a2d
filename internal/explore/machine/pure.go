package machine

import (
	"fmt"
	"math"
	"math/bits"
	"path"
	"reflect"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/concvet/concvet/internal/model"
)

// pure holds library functions on numbers and strings, which the machine runs by calling
// them. Each never panics, and returns little more than it is given.
var pure = map[string]any{
	"math.Abs": math.Abs, "math.Ceil": math.Ceil, "math.Floor": math.Floor, "math.Inf": math.Inf, "math.IsInf": math.IsInf,
	"math.IsNaN": math.IsNaN, "math.Max": math.Max, "math.Min": math.Min, "math.Round": math.Round, "math.Sqrt": math.Sqrt,

	"math/bits.Len": bits.Len, "math/bits.Len32": bits.Len32, "math/bits.Len64": bits.Len64,
	"math/bits.OnesCount": bits.OnesCount, "math/bits.OnesCount32": bits.OnesCount32, "math/bits.OnesCount64": bits.OnesCount64,
	"math/bits.TrailingZeros": bits.TrailingZeros, "math/bits.TrailingZeros32": bits.TrailingZeros32,
	"math/bits.TrailingZeros64": bits.TrailingZeros64, "math/bits.LeadingZeros64": bits.LeadingZeros64,

	"path.Base": path.Base, "path.Clean": path.Clean, "path.Dir": path.Dir, "path.Ext": path.Ext,

	"strconv.Atoi": strconv.Atoi, "strconv.Itoa": strconv.Itoa, "strconv.ParseBool": strconv.ParseBool,
	"strconv.ParseFloat": strconv.ParseFloat, "strconv.ParseInt": strconv.ParseInt, "strconv.ParseUint": strconv.ParseUint,
	"strconv.Quote": strconv.Quote,

	"unicode.IsDigit": unicode.IsDigit, "unicode.IsLetter": unicode.IsLetter, "unicode.IsSpace": unicode.IsSpace,
	"unicode.IsUpper": unicode.IsUpper, "unicode/utf8.RuneCountInString": utf8.RuneCountInString, "unicode/utf8.ValidString": utf8.ValidString,

	"(time.Duration).Milliseconds": time.Duration.Milliseconds, "(time.Duration).Nanoseconds": time.Duration.Nanoseconds,
	"(time.Duration).Seconds": time.Duration.Seconds, "time.ParseDuration": time.ParseDuration,

	"strings.Compare": strings.Compare, "strings.Contains": strings.Contains, "strings.EqualFold": strings.EqualFold,
	"strings.HasPrefix": strings.HasPrefix, "strings.HasSuffix": strings.HasSuffix, "strings.Index": strings.Index,
	"strings.ToLower": strings.ToLower, "strings.ToUpper": strings.ToUpper, "strings.TrimSpace": strings.TrimSpace,
	"strings.TrimPrefix": strings.TrimPrefix, "strings.TrimSuffix": strings.TrimSuffix,
	"strings.ContainsAny": strings.ContainsAny, "strings.ContainsRune": strings.ContainsRune, "strings.IndexAny": strings.IndexAny,
	"strings.IndexRune": strings.IndexRune, "strings.LastIndexByte": strings.LastIndexByte,
	"strings.Count": strings.Count, "strings.Cut": strings.Cut, "strings.CutPrefix": strings.CutPrefix,
	"strings.CutSuffix": strings.CutSuffix, "strings.Fields": strings.Fields, "strings.IndexByte": strings.IndexByte,
	"strings.LastIndex": strings.LastIndex, "strings.Split": strings.Split, "strings.SplitN": strings.SplitN,
	"strings.Trim": strings.Trim, "strings.TrimLeft": strings.TrimLeft, "strings.TrimRight": strings.TrimRight,
}

// compute calls a function that only computes, if its arguments are known.
func (r *runner) compute(name string, args []Value) (Value, bool) {
	if name == "fmt.Sprintf" {
		return r.sprintf(args[0], args[1])
	}
	fn := reflect.ValueOf(pure[name])
	if !fn.IsValid() {
		return Value{}, false
	}
	var in []reflect.Value
	for i, v := range args {
		if !v.IsKnown() {
			return Value{}, false
		}
		switch t := fn.Type().In(i); t.Kind() {
		case reflect.String:
			in = append(in, reflect.ValueOf(r.m.strings.items[v.n]))
		case reflect.Float64:
			in = append(in, reflect.ValueOf(v.float()))
		default:
			in = append(in, reflect.ValueOf(v.n).Convert(t))
		}
	}
	var results []Value
	for _, out := range fn.Call(in) {
		results = append(results, r.fromGo(out))
	}
	if len(results) == 1 {
		return results[0], true
	}
	return Tuple(results...), true
}

// fromGo converts a result of one of the pure functions.
func (r *runner) fromGo(v reflect.Value) Value {
	switch v.Kind() {
	case reflect.String:
		return r.m.String(v.String())
	case reflect.Float64:
		return Float(v.Float())
	case reflect.Bool:
		return Bool(v.Bool())
	case reflect.Uint64:
		return Int(int64(v.Uint()))
	case reflect.Slice:
		var elems []Value
		for _, elem := range v.Seq2() {
			elems = append(elems, r.fromGo(elem))
		}
		return sliceOf(r.create(kPointer, object{val: Tuple(elems...)}), 0, len(elems), len(elems))
	case reflect.Interface:
		if v.IsNil() {
			return Value{}
		}
		return r.failure() // of a type that the program may test for
	}
	return Int(v.Int())
}

// sprintf formats integers and strings that have no methods.
func (r *runner) sprintf(format, operands Value) (Value, bool) {
	if format.kind != kString || operands.kind == kUnknown || strings.Contains(r.m.strings.items[format.n], "%T") {
		return Value{}, false
	}
	var list []any
	for i := range int(r.length(operands).n) {
		v := r.read(r.element(operands, i))
		if v.kind != kBox || !v.IsKnown() {
			return Value{}, false
		}
		switch t, n := r.m.types.items[v.n], v.at(0).n; {
		case len(t.Methods()) > 0 || t.Kind != model.Int && t.Kind != model.String:
			return Value{}, false
		case t.Kind == model.String:
			list = append(list, r.m.strings.items[n])
		case t.Unsigned:
			list = append(list, uint64(n))
		default:
			list = append(list, n)
		}
	}
	return r.m.String(fmt.Sprintf(r.m.strings.items[format.n], list...)), true
}

// maxText is the length of the longest string that is converted to bytes and back exactly.
const maxText = 64

// convertText converts between a short known string and its bytes.
func (r *runner) convertText(x Value, from, to *model.Type) (Value, bool) {
	if !r.m.cfg.Library || x.kind == kUnknown || !isData(from) || !isData(to) || r.length(x).n > maxText {
		return Value{}, false
	}
	elems := r.elements(x)
	if to.Kind == model.Slice {
		return sliceOf(r.create(kPointer, object{val: Tuple(elems...)}), 0, len(elems), len(elems)), true
	}
	text := make([]byte, len(elems))
	for i, v := range elems {
		if v = r.resolve(v); !v.IsKnown() {
			return Value{}, false
		}
		text[i] = byte(v.n)
	}
	return r.m.String(string(text)), true
}
