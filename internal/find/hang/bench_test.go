package hang_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/find/hang"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

// BenchmarkExtremes searches code far larger than people write. The model is built
// beforehand.
func BenchmarkExtremes(b *testing.B) {
	repeat := func(n int, format string) string {
		var text strings.Builder
		for i := range n {
			fmt.Fprintf(&text, format+"\n", i, i+1)
		}
		return text.String()
	}
	for _, bench := range []struct{ name, src string }{
		{"50000 lines", "func F(x []int, f func(int)) {\nc := make(chan int)\ngo func() { c <- 1 }()\n" +
			repeat(50_000/3, "if x[0] == %d {\nf(%d)\n}") + "<-c\n}"},
		{"10000 calls", repeat(10_000, "func f%d(n int) chan int { return f%d(n) }") +
			"func f10000(n int) chan int { c := make(chan int); go func() { c <- n }(); return c }\nfunc F() { <-f0(1) }"},
		{"500 cases", "func F(stop chan int) {\nvar c [501]chan int\nfor i := range c {\nc[i] = make(chan int)\n}\n" +
			"go func() { c[7] <- 1 }()\nselect {\n" + repeat(500, "case <-c[%d]: println(%d)") + "case <-stop:\n}\n}"},
	} {
		b.Run(bench.name, func(b *testing.B) {
			prog := modeltest.Load(b, "package p\n"+bench.src).Program
			for _, f := range prog.Funcs {
				f.Body()
			}
			b.ReportAllocs()
			for b.Loop() {
				hang.Find(prog, 0, nil)
			}
		})
	}
}
