package spec

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// A style is a way to write what comes before a directive's word.
type style uint8

const (
	canonical style = iota // //verify:word
	spaced                 // with a space before "verify" or after the colon
	mistyped               // //Verify:word, //verfy:word, //verify word, /*verify:word*/
)

// A spelling is a comment that may be a directive, cut into its parts.
type spelling struct {
	style style
	text  string // the comment, less any trailing comment
	first string // the word, which may not be one of the language
	start int    // the offset of first
	extra int    // the offset of a second directive on the line, or 0
}

const marker = "verify"

// spell reports whether a comment starts like a directive. It sees every comment of
// every package, so it turns nearly all of them away within a few bytes.
func spell(comment string) (spelling, bool) {
	if len(comment) < len("//verify") {
		return spelling{}, false
	}
	lead := 2 + span(comment[2:], isBlank)
	if lead < len(comment) && strings.IndexByte("/+@", comment[lead]) >= 0 {
		lead++
	}
	if lead == len(comment) || strings.IndexByte("vVc", comment[lead]) < 0 {
		return spelling{}, false
	}
	end := lead + span(comment[lead:], unicode.IsLetter)
	s := spelling{text: comment}
	s.start = end + span(comment[end:], func(r rune) bool { return isBlank(r) || r == ':' || r == ';' })
	name, between := comment[lead:end], comment[end:s.start]
	switch {
	case comment[:s.start] == "//verify:":
		s.style = canonical
	case comment[1] == '/' && strings.TrimFunc(comment[2:end], isBlank) == marker && strings.TrimRightFunc(between, isBlank) == ":":
		s.style = spaced
	case between == "" || lead > 2 && !strings.Contains(between, ":"):
		return spelling{}, false
	case name == "concvet" || len(name) <= len(marker)+1 && distance(strings.ToLower(name), marker) <= 1:
		s.style = mistyped
	default:
		return spelling{}, false
	}
	if comment[1] == '*' {
		s.text = strings.TrimSuffix(comment, "*/")
	}
	rest := s.text[s.start:]
	s.first = rest[:span(rest, func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) || r == '_' || r == '-' })]
	s.cutComment()
	return s, true
}

var secondDirective = regexp.MustCompile(`^//\s*verify:\s*([a-z]+)`)

// cutComment removes a trailing comment. A reason is free text, where quotes mean
// nothing and a URL starts no comment.
func (s *spelling) cutComment() {
	free := Word(s.first) == Trusted || Word(s.first) == Ignore
	var quote byte
	for i := s.start; i < len(s.text); i++ {
		switch c := s.text[i]; {
		case quote != 0 && quote != '`' && c == '\\':
			i++
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case !free && (c == '"' || c == '\'' || c == '`'):
			quote = c
		case strings.HasPrefix(s.text[i:], "//") && !(free && s.text[i-1] == ':'):
			if m := secondDirective.FindStringSubmatch(s.text[i:]); m != nil {
				if _, known := grammar[Word(m[1])]; known {
					s.extra = i
				}
			}
			s.text = s.text[:i]
		}
	}
	s.text = s.text[:s.start] + strings.TrimRightFunc(s.text[s.start:], unicode.IsSpace)
}

// rest returns the offset of what follows the word.
func (s spelling) rest() int { return s.start + len(s.first) }

var plainWords = regexp.MustCompile(`^(\s+\pL+(-\pL{2,})*)+$`)

// couldBeProse reports whether the word is followed by words and nothing else.
func (s spelling) couldBeProse() bool { return plainWords.MatchString(s.text[s.rest():]) }

// unknownWord explains a first word that is not one of the language, or returns nil
// if the comment is prose.
func (s spelling) unknownWord() *fault {
	var all, lone []string
	for _, word := range slices.Sorted(maps.Keys(grammar)) {
		all = append(all, string(word))
		if grammar[word].form == bare {
			lone = append(lone, string(word))
		}
	}
	written, meant := s.text[s.start:], ""
	if strings.Count(written, " ") <= 1 {
		meant = closest(written, lone) // "lock free" too
	}
	if meant == "" {
		written = s.first
		switch {
		case s.style == canonical:
			meant = closest(written, all)
		case s.style == spaced && s.text[s.start-1] == ':' && slices.Contains(all, strings.ToLower(written)):
			meant = strings.ToLower(written) // gofmt puts a space before verify:Bound
		default:
			return nil
		}
	}
	switch {
	case meant != "":
		return &fault{offset: s.start, message: fmt.Sprintf("unknown directive %q; did you mean //verify:%s?", clip(written), meant)}
	case s.start == len(s.text):
		return &fault{offset: s.start, message: "//verify: needs a word, such as lockfree or finiteblock"}
	case written == "":
		written = s.text[s.start:]
	}
	return &fault{offset: s.start, message: fmt.Sprintf("unknown directive %q; if this is prose, put a space after the colon", clip(written))}
}

func isBlank(r rune) bool { return r == ' ' || r == '\t' || r == '\u00a0' }

// span returns the length of the longest prefix of s whose runes are all in the set.
func span(s string, in func(rune) bool) int { return len(s) - len(strings.TrimLeftFunc(s, in)) }
