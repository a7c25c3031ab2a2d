package obligation_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/search"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/prove/obligation"
	"github.com/concvet/concvet/internal/tests/modeltest"
	"github.com/concvet/concvet/internal/unit"
)

var (
	programs = flag.Int("programs", 100, "how many programs TestProvedProgramsDoNotHang generates")
	seed     = flag.Uint64("seed", 1, "the seed of the first of them")
)

// A stmt is a line, or a header with a body and an end.
type stmt struct {
	head string
	body []*stmt
	tail string
}

func line(text string) *stmt                 { return &stmt{head: text} }
func block(head string, body ...*stmt) *stmt { return &stmt{head + " {", body, "}"} }
func start(body ...*stmt) *stmt              { return &stmt{"go func() {", body, "}()"} }

func (s *stmt) String() string {
	text := s.head + "\n"
	for _, inner := range s.body {
		text += inner.String()
	}
	return text + s.tail + "\n"
}

// protocols are conversations of three goroutines that end if each goroutine takes
// them in the same order. In the text # becomes a number of their own.
var protocols = []func() (decls string, parts [3][]*stmt){
	func() (string, [3][]*stmt) {
		return "c# := make(chan int, CAP)", [3][]*stmt{{line("c# <- 1")}, {line("<-c#")}}
	},
	func() (string, [3][]*stmt) {
		return "c# := make(chan int, CAP)", [3][]*stmt{{block("for range n", line("c# <- 1"))}, {block("for i := 0; i < n; i++", line("<-c#"))}}
	},
	func() (string, [3][]*stmt) {
		return "c# := make(chan int, CAP)", [3][]*stmt{{block("for range n", start(line("c# <- 1")))}, {block("for range n", line("<-c#"))}}
	},
	func() (string, [3][]*stmt) {
		return "c# := make(chan int, CAP)", [3][]*stmt{{line("close(c#)")}, {line("<-c#")}, {line("<-c#")}}
	},
	func() (string, [3][]*stmt) {
		return "c#, d# := make(chan int, CAP), make(chan int, CAP)", [3][]*stmt{
			{block("for range n", line("c# <- 1")), line("close(c#)")},
			{block("for range c#", line("d# <- 1")), line("close(d#)")},
			{block("for range d#", line("_ = n"))}}
	},
	func() (string, [3][]*stmt) {
		return "c#, d# := make(chan int, CAP), make(chan int, CAP)", [3][]*stmt{
			{block("for range n", line("c# <- 1")), line("close(c#)")},
			{block("for range 2", start(block("for range c#", line("d# <- 1"))))},
			{block("for range n", line("<-d#"))}}
	},
	func() (string, [3][]*stmt) {
		return "var w# sync.WaitGroup; c# := make(chan int, CAP)", [3][]*stmt{
			{block("for range m", line("w#.Add(1)"), start(line("c# <- 1"), line("w#.Done()"))), line("w#.Wait()"), line("close(c#)")},
			{block("for range c#", line("_ = n"))}}
	},
	func() (string, [3][]*stmt) {
		return "var w# sync.WaitGroup; w#.Add(2)", [3][]*stmt{{line("w#.Done()")}, {line("w#.Done()")}, {line("w#.Wait()")}}
	},
	func() (string, [3][]*stmt) {
		return "", [3][]*stmt{{line("mu.Lock()"), line("mu.Unlock()")}, {line("mu.RLock()"), line("mu.RUnlock()")}, {line("mu.Lock()"), start(line("mu.Unlock()"))}}
	},
	func() (string, [3][]*stmt) {
		return "c#, q# := make(chan int, CAP), make(chan int)", [3][]*stmt{
			{block("for range n", line("select { case c# <- 1: case <-q#: }"))},
			{line("select { case <-c#: default: }"), line("close(q#)")}}
	},
	func() (string, [3][]*stmt) {
		return "c# := make(chan struct{}, 1+CAP)", [3][]*stmt{
			{block("for range m", line("c# <- struct{}{}"), start(line("<-c#")))}, {line("c# <- struct{}{}"), line("<-c#")}}
	},
	func() (string, [3][]*stmt) {
		return "c#, d# := make(chan int, CAP), make(chan int, CAP)", [3][]*stmt{
			{line("c# <- 1")}, {line("d# <- 1")}, {line("select { case <-c#: <-d#; case <-d#: <-c# }")}}
	},
}

var mutations = []func(r *rand.Rand, list []*stmt, i int) []*stmt{
	func(_ *rand.Rand, list []*stmt, i int) []*stmt { return slices.Delete(list, i, i+1) },
	func(_ *rand.Rand, list []*stmt, i int) []*stmt { return slices.Insert(list, i, list[i]) },
	func(r *rand.Rand, list []*stmt, i int) []*stmt {
		j := r.IntN(len(list))
		list[i], list[j] = list[j], list[i]
		return list
	},
	func(_ *rand.Rand, list []*stmt, i int) []*stmt {
		return slices.Insert(list, i, line("if m == 2 { return }"))
	},
	func(_ *rand.Rand, list []*stmt, i int) []*stmt {
		return slices.Insert(slices.Insert(list, i+1, line("mu.Unlock()")), i, line("mu.Lock()"))
	},
	wrap(func(s *stmt) *stmt { return block("if m > 0", s) }),
	wrap(func(s *stmt) *stmt { return block("for range m", s) }),
	wrap(func(s *stmt) *stmt { return start(s) }),
	wrap(func(s *stmt) *stmt { return &stmt{"defer func() {", []*stmt{s}, "}()"} }),
	wrap(func(s *stmt) *stmt { return &stmt{"func() {", []*stmt{s}, "}()"} }),
	wrap(func(s *stmt) *stmt {
		return &stmt{strings.NewReplacer("range n", "range m", "< n", "<= n", "range m", "range n + 1", "range 2", "range m").Replace(s.head), s.body, s.tail}
	}),
	wrap(func(s *stmt) *stmt {
		if s.body != nil || !strings.Contains(s.head, "<-") || strings.Contains(s.head, "select") {
			return s
		}
		return line("select { case " + s.head + ": default: }")
	}),
}

func wrap(f func(*stmt) *stmt) func(*rand.Rand, []*stmt, int) []*stmt {
	return func(_ *rand.Rand, list []*stmt, i int) []*stmt {
		list[i] = f(list[i])
		return list
	}
}

func number(s *stmt, replacer *strings.Replacer) *stmt {
	s.head = replacer.Replace(s.head)
	for _, inner := range s.body {
		number(inner, replacer)
	}
	return s
}

// generate returns a function of two small numbers: a correct one, changed a few times.
func generate(name string, r *rand.Rand) string {
	var decls string
	threads := [3]*stmt{start(), start(), {head: "{", tail: "}"}}
	for i := range 1 + r.IntN(3) {
		decl, parts := protocols[r.IntN(len(protocols))]()
		replacer := strings.NewReplacer("#", fmt.Sprint(i), "CAP", []string{"0", "0", "1", "n"}[r.IntN(4)])
		decls += replacer.Replace(decl) + "\n"
		for _, v := range []string{"c#", "d#", "q#", "&w#"} {
			if strings.Contains(decl, strings.TrimPrefix(v, "&")) {
				decls += replacer.Replace("_ = " + v + "\n")
			}
		}
		for j, k := range r.Perm(3) {
			for _, s := range parts[j] {
				threads[k].body = append(threads[k].body, number(s, replacer))
			}
		}
	}
	for range r.IntN(3) {
		s := threads[r.IntN(3)]
		for len(s.body) > 0 {
			i := r.IntN(len(s.body))
			if len(s.body[i].body) == 0 || r.IntN(2) == 0 {
				s.body = mutations[r.IntN(len(mutations))](r, s.body, i)
				break
			}
			s = s.body[i]
		}
	}
	return fmt.Sprintf("func %s(n, m int) {\nif n < 0 { return }\nvar mu sync.RWMutex; _ = &mu\n%s%s%s%s}\n", name, decls, threads[0], threads[1], threads[2])
}

// hangs returns arguments with which some goroutine of fn stays blocked, if it finds any.
func hangs(u *unit.Unit, fn *model.Func) (args string, found bool) {
	for i := range int64(9) {
		m := machine.New(u.Program, machine.Config{Steps: 100_000, Symmetric: true})
		s := m.NewState()
		s.Start(fn, machine.Int(i/3), machine.Int(i%3))
		for s, enabled := range search.States(m, s, true) {
			if end, _ := s.End(); end == machine.Alive && len(enabled) == 0 {
				for id := 1; id <= s.Goroutines(); id++ {
					found = found || !s.Done(id)
				}
			}
			if found {
				return fmt.Sprintf("n = %d, m = %d", i/3, i%3), true
			}
		}
	}
	return "", false
}

func TestProvedProgramsDoNotHang(t *testing.T) {
	const batch = 50
	var proved, hanging, doubted int
	for first := 0; first < *programs; first += batch {
		sources := map[string]string{}
		text := "//verify:finiteblock\npackage p\nimport \"sync\"\n"
		for i := first; i < first+batch; i++ {
			name := fmt.Sprint("F", *seed+uint64(i))
			sources[name] = generate(name, rand.New(rand.NewPCG(*seed+uint64(i), 0)))
			text += sources[name]
		}
		u := modeltest.Load(t, text)
		failed := map[*model.Func]*obligation.Failure{}
		for _, f := range obligation.Prove(u, config()).Failures {
			for _, fn := range f.Funcs {
				failed[fn] = f
			}
		}
		for _, fn := range u.Funcs {
			if fn.Parent != nil {
				continue
			}
			switch args, hang := hangs(u, fn); {
			case hang && failed[fn] == nil:
				t.Errorf("proved, but it hangs with %s:\n%s", args, sources[fn.Short])
			case hang:
				hanging++
			case failed[fn] == nil:
				proved++
			default:
				doubted++
				t.Logf("no hang was found, but %s:\n%s", failed[fn].Message, strings.ReplaceAll(sources[fn.Short], "\n\n", "\n"))
			}
		}
	}
	t.Logf("%d proved, %d hang, %d neither", proved, hanging, doubted)
	if proved < *programs/4 || hanging < *programs/10 {
		t.Errorf("%d programs were proved and %d hang, which is too few to show anything", proved, hanging)
	}
}
