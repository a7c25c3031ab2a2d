package soundness

import (
	"fmt"
	"go/format"
	"math/rand/v2"
	"regexp"
	"strings"
)

// A grammar gives the expansions of each $NAME. In one expansion, each @ stands for
// the same word, and each % for the same other word.
type grammar struct {
	rules map[string][]string
	words []string
}

var nonterminal = regexp.MustCompile(`\$[A-Z]+`)

// maxNesting is the depth from which a name has only its first expansion.
const maxNesting = 6

func (g grammar) expand(rng *rand.Rand, text string, depth int) string {
	text = strings.NewReplacer("@", pick(rng, g.words...), "%%", "%", "%", pick(rng, g.words...), "LABEL", fmt.Sprint("again", rng.IntN(1e6))).Replace(text)
	return nonterminal.ReplaceAllStringFunc(text, func(name string) string {
		choices := g.rules[name[1:]]
		if depth >= maxNesting {
			choices = choices[:1]
		}
		return g.expand(rng, pick(rng, choices...), depth+1)
	})
}

func (g grammar) generate(rng *rand.Rand) string {
	src := g.expand(rng, "$PROGRAM", 0)
	if formatted, err := format.Source([]byte(src)); err == nil {
		return string(formatted)
	}
	return src // for the type checker to explain
}

// teams are functions that start goroutines, and talk to them.
var teams = grammar{words: []string{"in", "out"}, rules: map[string][]string{
	"PROGRAM": {`//verify:finiteblock
		package p
		import "sync"
		func Run(n int) {
			in, out, done := make(chan int, $SIZE), make(chan int, $SIZE), make(chan int)
			var mu, other sync.Mutex
			var wg sync.WaitGroup
			_, _, _, _, _, _ = in, out, done, &mu, &other, &wg
			$TALK
		}`},
	"SIZE":  {"0", "0", "1", "2"},
	"COUNT": {"n", "n", "2"},
	"WORK": {
		"", "", "", "", "$TALK", "mu.Lock()\nmu.Unlock()", "mu.Lock()\nother.Lock()\nother.Unlock()\nmu.Unlock()",
		"other.Lock()\ndefer other.Unlock()", "if n == 2 {\nreturn\n}",
	},
	"TALK": {
		"go func() {\n$WORK\n@ <- 1\n}()\n$WORK\n<-@",
		"go func() {\n<-@\n$WORK\n}()\n@ <- 1",
		"go func() {\nout <- <-in\n}()\nin <- 1\n$WORK\n<-out",
		"go func() {\ndefer close(@)\nfor i := 0; i < n; i++ {\n@ <- i\n}\n}()\nfor range @ {\n$WORK\n}",
		"for range $COUNT {\ngo func() {\n$WORK\n@ <- 1\n}()\n}\nfor range $COUNT {\n<-@\n}",
		"for i := 0; i < n; i++ {\nwg.Add(1)\ngo func() {\ndefer wg.Done()\n$WORK\n}()\n}\nwg.Wait()",
		"wg.Go(func() {\n$WORK\n})\n$WORK\nwg.Wait()",
		"go func() {\n$WORK\nclose(done)\n}()\n<-done",
		"go func() {\nselect {\ncase @ <- 1:\ncase <-done:\n}\n}()\n$WORK\nclose(done)",
		"go func() {\n@ <- 1\n}()\nselect {\ncase <-@:\ncase <-%:\n}",
		"mu.Lock()\ngo func() {\n$WORK\nmu.Unlock()\n}()\nmu.Lock()\nmu.Unlock()",
		"mu.Lock()\n$TALK\nmu.Unlock()",
		"$TALK\n$TALK",
	},
}}
