package soundness

import (
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
)

// Programs are laid out as by gofmt, so that a statement is a line or a block of lines.

// interchangeable lists the tokens that a slip of the hand may confuse.
var interchangeable = [][]string{
	{"==", "!="}, {"<", "<=", ">", ">=", "!="}, {"&&", "||"}, {"+", "-"}, {"++", "--"},
	{"true", "false"}, {"0", "1", "2"}, {"break", "continue", "return"},
	{"a", "b", "c"}, {"x", "y"}, {"i", "n"}, {"head", "tail"}, {"next", "nil"}, {"top", "node"},
	{"Store", "Add", "Swap"}, {"Lock", "Unlock", "RLock", "RUnlock", "TryLock"}, {"Done", "Wait"},
	{"Signal", "Broadcast"}, {"mu", "other"}, {"in", "out", "done"}, {"go", "defer", ""}, {"!", ""}, {"if", "for"},
}

var tokens = regexp.MustCompile(`\w+|<-|[<>=!:]=|&&|\|\||\+\+|--|[-+<>!]`)

// mutate makes one small change after which the program still compiles, if it finds one.
func mutate(rng *rand.Rand, src string) string {
	const attempts = 30
	for range attempts {
		mutant := strings.Join(edit(rng, strings.Split(src, "\n")), "\n")
		if _, err := check(mutant); err == nil && mutant != src {
			return mutant
		}
	}
	return src
}

func edit(rng *rand.Rand, lines []string) []string {
	code := bodyLines(lines)
	i, j := pick(rng, code...), pick(rng, code...)
	statement := slices.Clone(lines[i:end(lines, i)])
	switch rng.IntN(8) {
	case 0:
		return slices.Delete(lines, i, end(lines, i))
	case 1:
		return slices.Insert(lines, j, statement...)
	case 2:
		lines = slices.Delete(lines, i, end(lines, i))
		return slices.Insert(lines, min(max(i+rng.IntN(7)-3, 0), len(lines)), statement...)
	case 3:
		if len(statement) > 1 {
			return slices.Replace(lines, i, end(lines, i), statement[1:len(statement)-1]...)
		}
		return slices.Insert(lines, i, statement...)
	}
	if found := tokens.FindAllStringIndex(lines[i], -1); found != nil {
		at := pick(rng, found...)
		for _, group := range interchangeable {
			if slices.Contains(group, lines[i][at[0]:at[1]]) {
				lines[i] = lines[i][:at[0]] + pick(rng, group...) + lines[i][at[1]:]
				break
			}
		}
	}
	return lines
}

// bodyLines lists the lines that lie inside functions.
func bodyLines(lines []string) []int {
	var code []int
	for i := 0; i < len(lines); i++ {
		if strings.HasPrefix(lines[i], "func ") {
			for last := end(lines, i) - 1; i < last; {
				i++
				code = append(code, i)
			}
		}
	}
	return code
}

// end returns the line after the statement or declaration that starts on line i.
func end(lines []string, i int) int {
	for depth := 0; i < len(lines); {
		depth += strings.Count(lines[i], "{") - strings.Count(lines[i], "}")
		if i++; depth <= 0 {
			break
		}
	}
	return i
}

// shrink deletes statements and declarations for as long as the program still fails.
func shrink(src string, fails func(string) bool) string {
	lines := strings.Split(src, "\n")
	for before := len(lines) + 1; len(lines) < before; {
		before = len(lines)
		for i := 0; i < len(lines); i++ {
			if smaller := slices.Delete(slices.Clone(lines), i, end(lines, i)); lines[i] != "" && fails(strings.Join(smaller, "\n")) {
				lines = smaller
				i--
			}
		}
	}
	return strings.Join(lines, "\n")
}
