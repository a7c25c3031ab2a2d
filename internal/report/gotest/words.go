package gotest

import (
	"fmt"
	"go/types"
	"iter"
	"strings"
	"time"
	"unicode"

	"github.com/concvet/concvet/internal/explore/script"
)

// numbered returns the name, with a number after it if it is taken.
func numbered(name string, isTaken func(string) bool) string {
	candidate := name
	for n := 2; isTaken(candidate); n++ {
		candidate = fmt.Sprint(name, n)
	}
	return candidate
}

// camel joins the words of s, each with a capital: "lock-leak" gives "LockLeak".
func camel(s string) string {
	words := strings.FieldsFunc(s, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	for i, word := range words {
		letters := []rune(word)
		letters[0] = unicode.ToUpper(letters[0])
		words[i] = string(letters)
	}
	return strings.Join(words, "")
}

// unexported lowers the first word of a name: "HTTPServer" gives "httpServer".
func unexported(name string) string {
	letters := []rune(name)
	for i := 0; i < len(letters) && unicode.IsUpper(letters[i]); i++ {
		if i > 0 && i+1 < len(letters) && unicode.IsLower(letters[i+1]) {
			break
		}
		letters[i] = unicode.ToLower(letters[i])
	}
	return string(letters)
}

// namesFor suggests names for a variable of a type, the best first.
func namesFor(t types.Type) []string {
	switch {
	case script.IsType(t, "context.Context"):
		return []string{"ctx"}
	case script.IsType(t, "context.CancelFunc"):
		return []string{"cancel"}
	case script.IsError(t):
		return []string{"err"}
	}
	switch t := t.(type) {
	case script.DeclaredType:
		name := unexported(t.Obj().Name())
		return []string{name, string([]rune(name)[:1])}
	case *types.Pointer:
		return namesFor(t.Elem())
	case *types.Chan:
		return []string{"ch"}
	case *types.Signature:
		return []string{"f"}
	case *types.Slice:
		return []string{"list"}
	}
	return []string{"v"}
}

// duration spells d in the largest unit that divides it.
func (f *file) duration(d time.Duration) string {
	units := []struct {
		name string
		size time.Duration
	}{
		{"Hour", time.Hour}, {"Minute", time.Minute}, {"Second", time.Second},
		{"Millisecond", time.Millisecond}, {"Microsecond", time.Microsecond}, {"Nanosecond", 1},
	}
	for d%units[0].size != 0 {
		units = units[1:]
	}
	unit := f.std("time") + "." + units[0].name
	switch d {
	case units[0].size:
		return unit
	case -units[0].size:
		return "-" + unit
	}
	return fmt.Sprintf("%d * %s", d/units[0].size, unit)
}

// comment wraps a paragraph in comment lines.
func comment(text string) string {
	const width = 96
	lines, line := "", "//"
	for word := range strings.FieldsSeq(text) {
		if len(line)+1+len(word) > width && line != "//" {
			lines, line = lines+line+"\n", "//"
		}
		line += " " + word
	}
	return lines + line + "\n"
}

// block puts statements in braces, on one line if there is just a short one.
func block(statements ...string) string {
	body := strings.Join(statements, "\n")
	if len(body) > 60 || strings.Contains(body, "\n") || strings.HasPrefix(body, "for ") {
		return "{\n" + body + "\n}"
	}
	return "{ " + body + " }"
}

// braces puts the elements of a literal in braces, on one line if they are short.
func braces(elements []string) string {
	line := strings.Join(elements, ", ")
	if len(line) > 70 || strings.Contains(line, "\n") {
		return "{\n" + strings.Join(elements, ",\n") + ",\n}"
	}
	return "{" + line + "}"
}

func every[T any](seq iter.Seq[T], holds func(T) bool) bool {
	for x := range seq {
		if !holds(x) {
			return false
		}
	}
	return true
}
