package soundness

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
