package effect

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/concvet/concvet/internal/model"
)

// A manner is a set of ways in which package fmt treats an operand.
type manner uint8

const (
	asText   manner = 1 << iota // %v, %s and the like: Format, Error or String
	asSyntax                    // %#v: Format or GoString
	asNumber                    // any other verb but %T and %p: Format

	anyManner = asText | asSyntax | asNumber
)

// each yields the single manners in m.
func (m manner) each(yield func(manner) bool) {
	for one := asText; one <= m; one <<= 1 {
		if m&one != 0 && !yield(one) {
			return
		}
	}
}

// methods returns the methods that fmt looks for in one manner, in order.
func (m manner) methods() []string {
	switch m {
	case asText:
		return []string{"Format", "Error", "String"}
	case asSyntax:
		return []string{"Format", "GoString"}
	}
	return []string{"Format"}
}

// manners returns how a printing function treats each of n operands, and whether that is certain.
func manners(f *model.Func, args []*model.Value, n int) (list []manner, certain bool) {
	all := asText
	if strings.HasSuffix(f.Ident, "f") {
		if format := args[len(args)-2]; format.Kind == model.Const {
			if list, ok := parseFormat(format.Str, n); ok {
				return list, true
			}
		}
		all = anyManner
	}
	for range n {
		list = append(list, all)
	}
	return list, all != anyManner
}

// parseFormat returns the manners of n operands under a format. It fails if they do not
// match, or if fmt would find fault with the format.
func parseFormat(format string, n int) (list []manner, ok bool) {
	list = make([]manner, n)
	p := formatParser{rest: format, operands: n}
	for !p.failed {
		_, after, found := strings.Cut(p.rest, "%")
		if !found {
			return list, p.numbered || p.next == n
		}
		if p.rest, found = strings.CutPrefix(after, "%"); found {
			continue
		}
		p.rest = strings.TrimLeft(after, "+-# 0")
		sharp := strings.Contains(after[:len(after)-len(p.rest)], "#")
		p.size()
		if p.rest, found = strings.CutPrefix(p.rest, "."); found {
			p.size()
		}
		p.index()
		verb, width := utf8.DecodeRuneInString(p.rest)
		if p.next >= n || !strings.ContainsRune("vsqxXwTpbcdoOUeEfFgGt", verb) {
			break
		}
		list[p.next] |= mannerOf(verb, sharp)
		p.rest, p.next = p.rest[width:], p.next+1
	}
	return nil, false
}

type formatParser struct {
	rest             string
	next, operands   int
	numbered, failed bool
}

// size reads a width or a precision, if there is one.
func (p *formatParser) size() {
	star := *p
	star.index()
	if rest, ok := strings.CutPrefix(star.rest, "*"); ok {
		*p = star
		p.rest, p.next = rest, p.next+1
	} else {
		p.rest = strings.TrimLeft(p.rest, "0123456789")
	}
}

// index reads the number of an operand, such as "[2]", if there is one.
func (p *formatParser) index() {
	inner, ok := strings.CutPrefix(p.rest, "[")
	if !ok {
		return
	}
	digits, rest, _ := strings.Cut(inner, "]")
	n, err := strconv.ParseUint(digits, 10, 16)
	if err != nil || n == 0 || int(n) > p.operands {
		p.failed = true
		return
	}
	p.rest, p.next, p.numbered = rest, int(n)-1, true
}

func mannerOf(verb rune, sharp bool) manner {
	switch {
	case verb == 'T' || verb == 'p':
		return 0
	case sharp && (verb == 'v' || verb == 'w'):
		return asSyntax
	case strings.ContainsRune("vsqxXw", verb):
		return asText
	}
	return asNumber
}
