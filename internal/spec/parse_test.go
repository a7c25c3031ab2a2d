package spec_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/spec"
)

var wellFormed = []struct{ hole, text, want string }{
	{"func", "//verify:lockfree // a remark", "lockfree"},
	{"func", "//verify: lockfree", "lockfree"},
	{"func", "// verify:lockfree", "lockfree"},
	{"func", "// verify: lockfree\t ", "lockfree"},
	{"func", "//verify:waitfree\n// More prose.", "waitfree"},
	{"type", "//verify:deadlockfree", "deadlockfree"},
	{"package", "//verify:finiteblock", "finiteblock"},
	{"hook", "//verify:waitfree", "waitfree"},
	{"hook", "//verify:trusted they only count", "trusted they only count"},
	{"hooks", "//verify:finiteblock", "finiteblock"},
	{"func", "//verify:requires returns(installed.last)", "requires (returns (.last global:p.installed))"},
	{"func", "//verify:requires terminates(t.Len())", "requires (terminates ((*p.inner).Len (& (.inner t))))"},
	{"func", "//verify:bound 2*(N-1)", "bound (* 2 (- N 1))"},
	{"func", "//verify:bound cas O(2*N^2 + len(xs))", "bound cas O (+ (* 2 (^2 N)) (len xs))"},
	{"func", "//verify:bound cas (N)", "bound cas N"},
	{"func", "//verify:bound N*(N-1)/2", "bound (/ (* N (- N 1)) 2)"},
	{"func", "// verify: bound n", "bound n"},
	{"func", "//verify:bound 2^3*limit + store.Shards + len(t.shards)", "bound 70"},
	{"func", "//verify:bound\u00a0-N^2", "bound (- (^2 N))"},
	{"for", "//verify:bound n", "bound n"},
	{"label", "//verify:bound O(1)", "bound O 1"},
	{"for", "//verify:invariant i <= n && local == i", "invariant (&& (<= i n) (== local i))"},
	{"range", "//verify:invariant x^1 > count", "invariant (> (^ x 1) count)"},
	{"func", "//verify:requires n > 0 ==> n > 1 ==> releases(&t.mu, n)", "requires (==> (> n 0) (==> (> n 1) (releases (& (.mu t)) n)))"},
	{"func", "//verify:requires (n > 0 ==> closed(t.in)) && terminates()", "requires (&& (==> (> n 0) (closed (.in t))) terminates)"},
	{"func", "//verify:requires releases(t.gate) && releasesRead(t.rw)", "requires (&& (releases (.gate (.inner t))) (releasesRead (.rw t)))"},
	{"func", "//verify:requires waitlevel << mu && dones(t.wg, 1)", "requires (&& (waitlevel global:p.mu) (dones (.wg t) 1))"},
	{"func", `//verify:requires name != "a // b" && xs != nil // remark`, "requires (&& (!= name a // b0) (!= xs nil))"},
	{"func", "//verify:requires uint32(n) < ^uint32(0)", "requires (< (convert n) 4294967295)"},
	{"func", "//verify:ensures result == count", "ensures (== result0 result0)"},
	{"method", "//verify:requires sends(reply, 1, 1)", "requires (sends reply 1 1)"},
	{"chan", "//verify:channel msg.more ==> receives(this, 1)", "channel (==> (.more msg) (receives this 1))"},
	{"make", "//verify:channel sends(msg.reply, -local)", "channel (sends (.reply msg) (- local))"},
	{"package", "//verify:order T.mu << T.gate << mu << T.shards", "order p.T.mu p.inner.gate p.mu p.T.shards[]"},
	{"var", "//verify:order log.mu << store.Mu", "order example.com/store.Log.mu example.com/store.Mu"},
	{"type", "//verify:order mu << store.Log.mu", "order p.T.mu example.com/store.Log.mu"},
	{"lock", "//verify:view pair(a, b int, ok bool)", "view (pair a b ok)"},
	{"lock", "//verify:constraint tick(a) * held() ==> locked ==> next > a", "constraint (tick a) held (==> shared:locked (> shared:next a))"},
	{"lock", "//verify:constraint emp ==> ?", "constraint"},
	{"lock", "//verify:constraint held()^k ==> next >= k^1", "constraint (counted held k) (>= shared:next (^ k 1))"},
	{"lock", "//verify:constraint tick(limit) ==> locked", "constraint (tick _1) (==> (== _1 8) shared:locked)"},
	{"lock", "//verify:constraint tick(a) * tick(a) ==> false", "constraint (tick a) (tick _1) (==> (== _1 a) 0)"},
	{"lock", "//verify:mutex Lock Unlock", "mutex Lock Unlock"},
	{"Lock", "//verify:ensures (result ==> held()) * tick(k+1)", "ensures view (star (==> result0 held) (tick (+ k 1)))"},
	{"Lock", "//verify:requires terminates(k)", "requires (terminates k)"},
	{"inLock", "//verify:assert emp", "assert view emp"},
	{"type", "//verify:linearizable other", "linearizable seq"},
	{"grouped", "//verify:linearizable T", "linearizable T"},
	{"method", "//verify:trusted it's at http://example.com // remark", "trusted it's at http://example.com"},
	{"stmt", "//verify:ignore lock-leak the caller unlocks", "ignore lock-leak the caller unlocks"},
}

func TestWellFormed(t *testing.T) {
	for _, test := range wellFormed {
		src := fill(test.hole, test.text)
		for _, src := range []string{src, "\ufeff" + strings.ReplaceAll(src, "\n", "\r\n")} {
			r := mustParse(t, src)
			if len(r.problems) > 0 || len(r.directives) != 1 {
				t.Errorf("%s: %d directives, problems %v", test.text, len(r.directives), r.problems)
			} else if got := summary(r.directives[0]); got != test.want {
				t.Errorf("%s: got %s, want %s", test.text, got, test.want)
			}
		}
	}
}

// In these, § marks the column of the problem.
var malformed = []struct{ hole, text, want string }{
	{"func", "//verify:§lockfre", "did you mean //verify:lockfree?"},
	{"func", "// verify:§LockFree", "did you mean //verify:lockfree?"},
	{"func", "// verify: §lock-free", "did you mean //verify:lockfree?"},
	{"func", "//verify:§wait free", "did you mean //verify:waitfree?"},
	{"func", "// verify:§Bound N", "did you mean //verify:bound?"},
	{"func", "//verify:§requries n > 0", "did you mean //verify:requires?"},
	{"func", "//verify:§the result is nil", "put a space after the colon"},
	{"func", "//verify:§", "needs a word"},
	{"func", "§//Verify:lockfree", "not read as a directive"},
	{"func", "§//verfiy:bound N-1", "not read as a directive"},
	{"func", "§//verify lockfree", "not read as a directive"},
	{"func", "§//verify::lockfree", "not read as a directive"},
	{"func", "§//verify : lockfree", "not read as a directive"},
	{"func", "§///verify:lockfree", "not read as a directive"},
	{"func", "§//concvet:lockfree", "not read as a directive"},
	{"func", "§/* verify:lockfree */", "not read as a directive"},
	{"func", "//verify:lockfree§, waitfree", "takes no arguments"},
	{"func", "//verify:lockfree §//verify:bound N", "a line of its own"},
	{"func", "//verify:§bound", "an example is //verify:bound N-1"},
	{"func", "//verify:bound 2*(N+1§", "expected )"},
	{"func", "//verify:bound 2§N", "expected the end"},
	{"func", "//verify:bound N§**2", "did you mean ^?"},
	{"func", "//verify:bound N§²", "illegal character"},
	{"func", "//verify:bound §o(N)", "did you mean O?"},
	{"func", "//verify:bound §O(N)+1", "must enclose the whole"},
	{"func", "//verify:bound N^§n", "exponent must be a constant"},
	{"func", "//verify:bound §(N^16)^16", "degree above"},
	{"func", "//verify:bound N/§n", "divided only by a positive constant"},
	{"func", "//verify:bound §t.n", "cannot stand in a bound"},
	{"func", "//verify:bound §name", "is not an integer"},
	{"func", "//verify:bound §1<<63", "does not fit"},
	{"for", "//verify:bound §local", "cannot stand in a bound"},
	{"for", "//verify:invariant §later != nil", "undefined: later"},
	{"func", "//verify:requires §local > 0", "undefined: local"},
	{"func", "// verify: requires releases(§rw)", "did you mean t.rw?"},
	{"func", "//verify:requires §release(t.mu)", "did you mean releases?"},
	{"func", "//verify:requires releases(t.§gaet)", "did you mean gate?"},
	{"func", "//verify:requires releases(§t.n)", "is not a lock"},
	{"func", "//verify:requires releasesRead(§t.mu)", "is not a readers-writer lock"},
	{"func", "//verify:requires sends(t.in§)", "not enough arguments"},
	{"func", "//verify:requires closed(t.in, §1)", "too many arguments"},
	{"func", "//verify:requires n > 0 || §closed(t.in)", "can only be joined by &&"},
	{"func", "//verify:requires §closed(t.in) ==> n > 0", "can only be joined by &&"},
	{"func", "//verify:requires n > 0 §=> n > 1", "did you mean ==>?"},
	{"func", "//verify:requires n §= 0", "did you mean ==?"},
	{"func", "//verify:requires §n", "is not a condition"},
	{"func", "//verify:requires §n == name", "cannot compare"},
	{"func", "//verify:requires n/§0 > 1", "division by zero"},
	{"func", "//verify:requires §count > 0", "only //verify:ensures can name"},
	{"func", "//verify:requires §t.Do()", "cannot call"},
	{"func", "//verify:requires returns(§n)", "is not a function"},
	{"func", "//verify:ensures §returns(installed.last)", "only in //verify:requires"},
	{"field", "§//verify:trusted it is a channel", "not on a field"},
	{"func", "//verify:ensures §terminates(1)", "only in //verify:requires"},
	{"method", "//verify:ensures §result > 0", "Get has 2"},
	{"type", "§//verify:channel true", "is not a channel"},
	{"stmt", "§//verify:channel true", "makes no channel"},
	{"package", "//verify:order T.mu §< mu", "expected <<"},
	{"package", "//verify:order §T << mu", "did you mean T.mu?"},
	{"package", "//verify:order mu << §total", "nothing waits for"},
	{"package", "//verify:order mu << T.mu << §mu", "twice"},
	{"package", "//verify:order mu << store.§MU", "did you mean Mu?"},
	{"lock", "//verify:view §held(n int)", "declared twice"},
	{"lock", "//verify:view named(s §string)\n//verify:constraint named(s) ==> true", "not an integer or boolean type"},
	{"lock", "//verify:constraint §hled() ==> locked", "did you mean held?"},
	{"lock", "//verify:constraint tick(§) ==> locked", "not enough arguments for tick(t uint64)"},
	{"lock", "//verify:constraint tick(§next) ==> locked", "is a field of L"},
	{"lock", "//verify:constraint tick(§1) ==> ?", "distinct variables"},
	{"lock", "//verify:constraint held() ==> §locked.Load()", "did you mean locked?"},
	{"lock", "//verify:constraint held() ==> §total > 0", "package variable"},
	{"lock", "//verify:mutex Lock §UnLock", "did you mean Unlock?"},
	{"lock", "// verify: mutex Lock §Unlok", "did you mean Unlock?"},
	{"chan", "§//verify:mutex Lock Unlock", "belongs on a struct type"},
	{"Lock", "//verify:requires §held", "did you mean held()?"},
	{"Lock", "//verify:requires held()§ && held()", "did you mean *?"},
	{"Lock", "//verify:requires (§l.locked ==> held())", "other goroutines may change"},
	{"Lock", "//verify:requires tick(§true)", "is not an integer"},
	{"stmt", "§//verify:assert n > 0", "states a view"},
	{"type", "//verify:linearizable §T", "its own sequential specification"},
	{"type", "//verify:linearizable §I", "not a concrete type"},
	{"func", "//verify:§trusted // no reason", "needs a reason"},
	{"func", "//verify:§ignore lockfree -- // no reason", "needs a reason"},
	{"func", "//verify:ignore §lockleak on purpose", "did you mean lock-leak?"},
	{"blank", "§//verify:lockfree", "no blank line between"},
	{"const", "§//verify:lockfree", "attached to nothing"},
	{"case", "§//verify:bound 1", "attached to nothing"},
	{"end", "§//verify:bound 1", "attached to nothing"},
	{"stmt", "local++ §//verify:bound 1", "needs a line of its own"},
	{"stmt", "§//verify:bound 1", "belongs on a function, a type or a loop, not on this statement"},
	{"for", "§//verify:lockfree", "not on a loop"},
	{"func", "§//verify:invariant n > 0", "belongs on a loop, not on a function"},
	{"package", "§//verify:lockfree", "not on the package"},
	{"group", "§//verify:lockfree", "a group of declarations"},
	{"grouped", "§//verify:lockfree", "seq has none"},
	{"alias", "§//verify:lockfree", "is an alias"},
	{"func", "//verify:§bound " + strings.Repeat("N+", 1<<19) + "N", "longer than"},
	{"func", "//verify:bound§ " + strings.Repeat("N+", 1000) + "N", "more than 1000 tokens"},
	{"func", "//verify:bound " + strings.Repeat("(", 100) + "§(N", "nested more than"},
}

func TestMalformed(t *testing.T) {
	for _, test := range malformed {
		src := fill(test.hole, strings.Replace(test.text, "§", "", 1))
		_, rest, _ := strings.Cut(test.text, "§")
		rest, _, _ = strings.Cut(rest, "\n")
		for _, src := range []string{src, "\ufeff" + strings.ReplaceAll(src, "\n", "\r\n")} {
			r := mustParse(t, src)
			if len(r.problems) != 1 || len(r.directives) > 0 {
				t.Errorf("%.80s: %d directives, problems %v", test.text, len(r.directives), r.problems)
			} else if p := r.problems[0]; !strings.Contains(p.Message, test.want) || r.from(p.Pos) != rest {
				t.Errorf("%.80s: got %q at %.80q, want %q", test.text, p.Message, r.from(p.Pos), test.want)
			}
		}
	}
}

func TestProse(t *testing.T) {
	for _, text := range []string{
		"// verify: that callers do not mind",
		"// verify:",
		"// TODO verify: lockfree",
		"// Verify lockfree",
		"// verify: lockfree code is faster",
		"// verify: order matters",
		"// verify: requires authentication",
		"// verify: channel non-nil",
		"// verify: mutex is held",
		"// verify: ensure len(xs) > 0",
		"// Verify: view changes",
		"// verify: trusted certificates only",
		"//verify: ignore lockfree a reason",
		"// //verify:lockfree",
		"//\t//verify:lockfree",
		"//verify the result",
		"//verify",
		"/*verify*/",
		"// version: bound",
	} {
		if r := mustParse(t, fill("func", text)); len(r.directives)+len(r.problems) > 0 {
			t.Errorf("%s: %d directives, problems %v", text, len(r.directives), r.problems)
		}
	}
}

func TestSites(t *testing.T) {
	for _, test := range []struct {
		hole, text string
		site       spec.Site
		want       []string
	}{
		{"field", "//verify:channel msg.more", spec.OnField, []string{"in", "out"}},
		{"method", "//verify:lockfree", spec.OnInterfaceMethod, []string{"Get"}},
		{"range", "//verify:bound N\n// Prose.\n//verify:invariant true", spec.OnLoop, []string{"*ast.RangeStmt", "*ast.RangeStmt"}},
		{"label", "//verify:bound N", spec.OnLoop, []string{"*ast.LabeledStmt"}},
		{"for", "//line other.go:500\n//verify:bound N", spec.OnLoop, []string{"*ast.ForStmt"}},
		{"inLock", "//verify:assert emp\nfor range k {}", spec.OnStatement, []string{"*ast.RangeStmt"}},
	} {
		var got []string
		for _, d := range mustParse(t, fill(test.hole, test.text)).directives {
			if d.Site != test.site {
				t.Errorf("%s: site %d, want %d", test.text, d.Site, test.site)
			}
			if d.Object != nil {
				got = append(got, d.Object.Name())
			} else {
				got = append(got, fmt.Sprintf("%T", d.Stmt))
			}
		}
		if !slices.Equal(got, test.want) {
			t.Errorf("%s: stands on %v, want %v", test.text, got, test.want)
		}
	}
}

func TestIgnoreRanges(t *testing.T) {
	const ignore = "//verify:ignore class a reason"
	for _, test := range []struct{ hole, text, want string }{
		{"stmt", "local-- " + ignore, "local-- " + ignore},
		{"stmt", ignore, ignore + "\n\t\tlocal++"},
		{"stmt", "// Above.\n" + ignore + "\n// Below.", "// Above.\n" + ignore + "\n// Below.\n\t\tlocal++"},
		{"Lock", "// Doc.\n" + ignore, "// Doc.\n" + ignore + "\nfunc (l *L) Lock(k uint64) bool {\n\treturn true\n}"},
	} {
		r := mustParse(t, fill(test.hole, test.text))
		d := r.directives[0]
		if got := r.src[r.fset.Position(d.From).Offset:r.fset.Position(d.To).Offset]; got != test.want {
			t.Errorf("%s silences %q, want %q", test.text, got, test.want)
		}
	}
}

var (
	canonical   = regexp.MustCompile(`^//verify:[a-z]`)
	predeclared = regexp.MustCompile(`view (held|tick)\(`)
)

// FuzzParse checks that no comment makes Parse panic, and that one in the canonical
// spelling always ends as a directive or as a problem within that comment.
func FuzzParse(f *testing.F) {
	for _, test := range slices.Concat(wellFormed, malformed) {
		if len(test.text) < 200 {
			f.Add(test.hole, strings.Replace(test.text, "§", "", 1)[2:])
		}
	}
	f.Fuzz(func(t *testing.T, hole, text string) {
		text = "//" + text
		if !strings.Contains(program, "<"+hole+">\n") || strings.ContainsAny(hole+text, "\r\n") || predeclared.MatchString(text) {
			return
		}
		r, err := parse(fill(hole, text))
		if err != nil {
			return
		}
		if canonical.MatchString(text) && len(r.directives)+len(r.problems) == 0 {
			t.Errorf("%q vanished", text)
		}
		for _, p := range r.problems {
			if !strings.HasSuffix(text, r.from(p.Pos)) || strings.Contains(p.Message, "\n") {
				t.Errorf("%q: problem %q at %q", text, p.Message, r.from(p.Pos))
			}
		}
	})
}
