package views

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
)

func TestFailuresSayWhereAndWhatNext(t *testing.T) {
	for name, test := range map[string]struct{ src, want string }{
		"cause": {
			strings.Replace(ticketLock, "t := l.next.Add(1) - 1", "t := l.next.Load(); l.next.Store(t + 1)", 1),
			`loads l.next in Lock \(p.go:9\) before goroutine \d stores to l.next`,
		},
		"two escapes": {
			ticketLock + "func (l *Lock) Next() *atomic.Int64 { return &l.next }\nfunc (l *Lock) Lend(f func(any)) { f(&l.serving) }",
			`^p.go:15 next escapes .* is returned.*; use .*\np.go:16 also: serving escapes .* passed to a function value.*; use`,
		},
		"two copies": {
			ticketLock + "func Wipe(l *Lock) { *l = Lock{} }\nfunc Copy(l *Lock) Lock { return *l }",
			`^p.go:15 Wipe overwrites .*; once .*\np.go:16 also: Copy copies`,
		},
		"arbitrary value": {
			strings.Replace(ticketLock, "l.serving.Load() != t", "l.serving.Load() != t && !Hurry()", 1) + "var Hurry func() bool",
			`^p.go:10 .* depends on the result of a function value, .*; keep`,
		},
	} {
		failures := proveSource(t, test.src, Options{}).Failures
		if len(failures) != 1 {
			t.Errorf("%s: got %+v", name, failures)
			continue
		}
		got := fmt.Sprintln(failures[0].Pos, failures[0].Reason)
		for _, step := range failures[0].Steps {
			got += fmt.Sprintln(step.Pos, step.Text)
		}
		if !regexp.MustCompile(test.want).MatchString(got) {
			t.Errorf("%s: got\n%swant %s", name, got, test.want)
		}
	}
}
