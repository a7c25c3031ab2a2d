package gotest

import (
	"regexp"
	"strings"

	"github.com/concvet/concvet/internal/explore/script"
)

// verdict matches the message with which the helpers report a script's ending.
var verdict = regexp.MustCompile(`a goroutine (?:is stuck|spins|panics) at .*`)

// Shown reports whether the output of a test, which has run alone, shows the ending of its
// script. If so, it returns the line that says it. Any other failure does not count.
func Shown(s *script.Script, output string) (line string, ok bool) {
	if line := verdict.FindString(output); line != "" {
		return strings.TrimSpace(line), true
	}
	if s.Ending != script.Panics {
		return "", false
	}
	for _, place := range s.Places {
		if line, ok := crashAt(place, output); ok {
			return line, true
		}
	}
	return "", false
}

// crashAt reports whether the runtime has ended the program at the place.
func crashAt(place script.Place, output string) (line string, ok bool) {
	crash := regexp.MustCompile(`(?m)^((?:panic|fatal error): .*` + regexp.QuoteMeta(place.State) +
		`.*)\n(?s:.*?)^goroutine .*\n((?:.+\n?)+)`)
	match := crash.FindStringSubmatch(output)
	frame := regexp.MustCompile(`\.` + regexp.QuoteMeta(place.Func) + `\b`)
	if match == nil || !frame.MatchString(match[2]) {
		return "", false
	}
	return match[1], true
}
