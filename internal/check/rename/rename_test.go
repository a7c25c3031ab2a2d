package rename

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"testing"
)

func check(t *testing.T, src string) *types.Package {
	t.Helper()
	fset := token.NewFileSet()
	file, err := parser.ParseFile(fset, "p.go", "package p\n"+src, 0)
	if err != nil {
		t.Fatal(err)
	}
	pkg, err := new(types.Config).Check("p", fset, []*ast.File{file}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return pkg
}

func TestNames(t *testing.T) {
	names := Between(check(t, `
type node struct{ next *node; low, high int }
type Queue[T any] struct{ head *node; items []T; size int }
func (q *Queue[T]) push(item T) {}
func (q *Queue[T]) gone() bool { return false }
func one() {}
var head string
`), check(t, `
type cell struct{ link *cell; from, to int }
type Queue[E any] struct{ first *cell; items []E; size int64 }
func (q *Queue[E]) add(e E) {}
func (q *Queue[E]) came() int { return 0 }
func two() {}
func three() {}
var head string
`))
	for old, want := range map[string]string{
		"node":                "cell",
		"node.next":           "cell.link",
		"node.low":            "cell.from",
		"node.high":           "cell.to",
		"Queue.head":          "Queue.first",
		"head":                "head",
		"(*Queue).push.func1": "(*Queue).add.func1",
		"(*Queue).gone":       "(*Queue).gone",
		"one":                 "one",
	} {
		if got := names.Of(old); got != want {
			t.Errorf("Of(%q) = %q, want %q", old, got, want)
		}
	}
	if got, want := names.InText("push locks n.next"), "add locks n.link"; got != want {
		t.Errorf("InText gives %q, want %q", got, want)
	}
}
