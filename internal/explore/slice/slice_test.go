package slice_test

import (
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/explore/slice"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

const source = `package p
type Config struct { Verbose, Lazy, Bad, Quiet bool; Limit int }
type T struct { out chan int; lazy bool; name string; logged int; log interface{ Print(string) } }
func New(c Config, size, kind int) *T {
	t := &T{}
	if c.Verbose { t.name = "loud" } // out
	if c.Lazy { t.lazy = true } // in
	if c.Bad { panic("bad") } // in
	if size < 1 { size = 1 } // in
	if kind < 1 { kind = 1 } // out
	t.out, t.logged = make(chan int, size), kind
	return t
}
func valid(n int) bool {
	if n < 0 { return false } // in
	return true
}
func (t *T) Put(n, level int) {
	if level > 0 { t.log.Print(t.name) } // out
	if valid(n) { t.send(n) } // in
}
func (t *T) send(n int) {
	if !t.lazy { t.out <- n } // in
}
func (t *T) Serve(quiet func() bool, level int) {
	for {
		<-t.out
		if level == 1 { t.logged++ } // out
	}
}
func Count(more func() int) (n int) {
	for more() > 0 { // in
		if n == 7 { n++ } // out
	}
	return n
}
`

func TestDecides(t *testing.T) {
	prog := modeltest.Load(t, source).Program
	s, lines := slice.Of(prog), strings.Split(source, "\n")
	decides := map[int]bool{}
	for _, f := range prog.Funcs {
		for in := range f.Body().Instrs() {
			if in.Op == model.OpIf {
				decides[int(in.Args[0].Def.Pos.Line)] = s.Decides(in)
			}
		}
	}
	for i, line := range lines {
		if _, want, marked := strings.Cut(line, "// "); marked {
			if got, ok := decides[i+1]; !ok || got != (want == "in") {
				t.Errorf("%s: a branch: %v; decides: %v", line, ok, got)
			}
		}
	}
}
