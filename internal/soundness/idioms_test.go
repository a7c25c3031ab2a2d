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

// objects are types whose methods retry, spin and lock.
var objects = grammar{words: []string{"t.a", "t.a", "t.b", "t.c"}, rules: map[string][]string{
	"PROGRAM": {`package p
		import (
			"sync"
			"sync/atomic"
		)
		type T struct {
			a, b, c atomic.Int64
			flag atomic.Bool
			mu, other sync.Mutex
		}
		func (t *T) First(n int64) {
			var x, y int64
			$BODY
			_, _ = x, y
		}
		func (t *T) Second(n int64) {
			var x, y int64
			$BODY
			_, _ = x, y
		}
		$HELPERS`},
	"HELPERS": {`func bump(p *atomic.Int64) bool {
			x := p.Load()
			return p.CompareAndSwap(x, x+1)
		}
		func recur(p *atomic.Int64) {
			if !bump(p) {
				recur(p)
			}
		}
		func retry(f func() bool) {
			for !f() {
			}
		}`},
	"BODY": {"$WRITE", "$LOOP", "$LOOP", "$LOOP", "$WRITE\n$LOOP", "$LOOP\n$BODY", "$LOCKED", "if $TEST {\n$BODY\n}"},
	"WRITE": {
		"@.Add(1)", "@.Store($VALUE)", "@.Add(-1)", "x = @.Load()", "y = @.Swap($VALUE)", "@.CompareAndSwap($VALUE, $VALUE)",
		"t.flag.Store(false)", "defer @.Add(1)", "bump(&@)", "go @.Add(1)",
	},
	"VALUE": {"0", "1", "x", "x+1", "y", "n"},
	"TEST":  {"x == 0", "x > n", "x != y", "x%%2 == 0", "@.Load() == x", "@.Load() > 0", "t.flag.Load()", "n == 1"},
	"EXTRA": {"", "", "", "", "$WRITE", "$LOOP", "if $TEST {\nreturn\n}", "if $TEST {\n$WRITE\n}"},
	"LOOP": {
		"for {\nx := @.Load()\n$EXTRA\nif @.CompareAndSwap(x, x+1) {\nbreak\n}\n$EXTRA\n}",
		"for x = @.Load(); !@.CompareAndSwap(x, $VALUE); x = @.Load() {\n$EXTRA\n}",
		"for {\nx, y := @.Load(), %.Load()\nif !@.CompareAndSwap(x, x+1) {\ncontinue\n}\nif %.CompareAndSwap(y, y+1) {\nbreak\n}\n}",
		"for {\nx = @.Load()\ny = %.Load()\n$EXTRA\nif @.Load() == x {\nbreak\n}\n}",
		"for {\nx = @.Load()\nif x >= n || @.CompareAndSwap(x, n) {\nbreak\n}\n}",
		"for {\nx = @.Load()\nif $TEST {\ncontinue\n}\nif @.CompareAndSwap(x, x+1) {\nbreak\n}\n}",
		"for ok := false; !ok; {\nx = @.Load()\nok = @.CompareAndSwap(x, x+n)\n}",
		"LABEL:\nx = @.Load()\nif !@.CompareAndSwap(x, x+2) {\n$EXTRA\ngoto LABEL\n}",
		"for !bump(&@) {\n$EXTRA\n}",
		"recur(&@)",
		"retry(func() bool {\nx = @.Load()\nreturn @.CompareAndSwap(x, x+1)\n})",
		"for i := int64(0); i < n; i++ {\n$BODY\n}",
		"for range 2 {\n$BODY\n}",
		"for i := n; i > 0 && !bump(&@); i-- {\n}",
		"for x = @.Load(); x > 0; x-- {\n$EXTRA\n}",
		"for @.Load() < 2 {\n@.Add(1)\n}",
	},
	"LOCKED": {
		"t.mu.Lock()\n$WRITE\nt.mu.Unlock()",
		"t.mu.Lock()\ndefer t.mu.Unlock()\n$BODY",
		"t.other.Lock()\n$BODY\nt.other.Unlock()",
		"for !t.flag.CompareAndSwap(false, true) {\n}\n$BODY\nt.flag.Store(false)",
		"for t.flag.Load() || t.flag.Swap(true) {\n}\n$EXTRA\nt.flag.Store(false)",
		"for !t.mu.TryLock() {\n}\n$WRITE\nt.mu.Unlock()",
		"x = t.b.Add(1) - 1\nfor t.c.Load() != x {\n}\nt.c.Add(1)",
		"for !@.CompareAndSwap(0, 1) {\n}\n$EXTRA\n@.Store(0)",
	},
}}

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
