package effect

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// A witness notes in which manners package fmt prints it.
type witness struct{ seen manner }

func (w *witness) String() string   { w.seen |= asText; return "" }
func (w *witness) GoString() string { w.seen |= asSyntax; return "" }

// TestFormatsAgainstFmt holds the reading of a format against what package fmt does with it.
func TestFormatsAgainstFmt(t *testing.T) {
	one := func(choices ...string) *rapid.Generator[string] { return rapid.SampledFrom(choices) }
	index := one("", "", "", "", "", "[1]", "[2]", "[3]", "[0]", "[")
	parts := []*rapid.Generator[string]{
		one("%", "%", "x%"), one("", "", "#", "+", "-#0", " "),
		index, one("", "", "", "3", "*"), one("", "", "", ".2", ".*", ".[1]*", "."), index,
		one("v", "v", "s", "d", "q", "x", "T", "p", "%", "w", "!", "é", ""),
	}
	rapid.Check(t, func(t *rapid.T) {
		for range 50 {
			var format strings.Builder
			for range rapid.IntRange(0, 3).Draw(t, "verbs") {
				for _, part := range parts {
					format.WriteString(part.Draw(t, "part"))
				}
			}
			witnesses := make([]witness, rapid.IntRange(1, 3).Draw(t, "operands"))
			list, ok := parseFormat(format.String(), len(witnesses))
			if !ok {
				continue
			}
			var operands []any
			for i := range witnesses {
				operands = append(operands, &witnesses[i])
			}
			_ = fmt.Sprintf(format.String(), operands...)
			for i, w := range witnesses {
				if w.seen&^list[i] != 0 {
					t.Fatalf("%q prints operand %d in the manners %b, not only %b", format.String(), i, w.seen, list[i])
				}
			}
		}
	})
}
