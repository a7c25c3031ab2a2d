package spec

import (
	"fmt"
	"strings"
)

// closest returns the first of the candidates that is nearest to a mistyped name, or
// "" if none is near. Case, hyphens, underscores and spaces cost nothing.
func closest(name string, candidates []string) string {
	folded := fold(name)
	best, limit := "", min(len(folded)/4, 3)
	for _, candidate := range candidates {
		other := fold(candidate)
		if candidate == name || max(len(other)-len(folded), len(folded)-len(other)) > limit {
			continue
		}
		if d := distance(folded, other); d <= limit {
			best, limit = candidate, d-1
		}
	}
	return best
}

var separators = strings.NewReplacer("-", "", "_", "", " ", "")

func fold(name string) string { return separators.Replace(strings.ToLower(name)) }

// distance counts the insertions, deletions, changes and swaps of neighbours that
// turn a into b.
func distance(a, b string) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range len(b) {
			change := 1
			if a[i] == b[j] {
				change = 0
			}
			row[j+1] = min(old[j]+change, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}

// failMeaning is fail with a did-you-mean, unless meant is "".
func failMeaning(offset int, meant, format string, args ...any) {
	f := &fault{offset: offset, message: fmt.Sprintf(format, args...)}
	if meant != "" {
		f.message += "; did you mean " + meant + "?"
		f.typo = true
	}
	panic(f)
}

// clip shortens source text for a message.
func clip(s string) string {
	const width = 60
	if len(s) <= width {
		return s
	}
	return strings.ToValidUTF8(s[:width], "") + "…"
}
