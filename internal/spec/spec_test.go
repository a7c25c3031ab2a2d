package spec_test

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// library stands in for the packages that the tests import, which keeps fuzzing fast.
type library map[string]string

var imports = library{
	"sync": `package sync
		type Mutex struct{}
		func (*Mutex) Unlock()
		type RWMutex struct{ Mutex }
		func (*RWMutex) RUnlock()
		type WaitGroup struct{}
		func (*WaitGroup) Done()
		func (*WaitGroup) Wait()`,
	"sync/atomic": `package atomic
		type Bool struct{ v uint32 }
		type Uint64 struct{ v uint64 }`,
	"example.com/store": `package store
		const Shards = 4
		type lock struct{}
		func (*lock) Unlock()
		type Log struct{ mu lock }
		var Mu lock`,
}

func (l library) Import(path string) (*types.Package, error) {
	fset := token.NewFileSet()
	file, err := parser.ParseFile(fset, path, l[path], 0)
	if err != nil {
		return nil, err
	}
	return new(types.Config).Check(path, fset, []*ast.File{file}, nil)
}

// program has a hole, such as <func>, on a line of its own at each kind of site.
const program = `<package>
package p

import (
	"example.com/store"
	"sync"
	"sync/atomic"
)

<const>
const limit = 8

<var>
var mu sync.Mutex

var total int
var log store.Log

type item struct {
	more  bool
	reply chan int
}

<chan>
type stream chan item

<group>
type (
	<grouped>
	seq struct{}
	hidden struct{}
)

<alias>
type other = seq

type inner struct{ gate sync.Mutex }

func (*inner) Len() int

<hook>
type hook func()

type plugins struct {
	<hooks>
	before []hook
	last hook
}

var installed plugins

<type>
type T struct {
	mu sync.Mutex
	rw *sync.RWMutex
	wg sync.WaitGroup
	<field>
	in, out chan item
	n int
	inner
	shards [2]sync.Mutex
}

<func>
func (t *T) Do(n int, xs []int, name string) (count int) {
	local := 0
	<for>
	for i := 0; i < n; i++ {
		<stmt>
		local++
	}
	<range>
outer:
	for _, x := range xs {
		switch x {
		<case>
		case 0:
			continue outer
		}
		<end>
	}
	<label>
again:
	if local--; local > 0 {
		goto again
	}
	<make>
	later := make(chan item)
	return len(later)
}

<blank>

type I interface {
	<method>
	Get(reply chan<- int) (int, error)
}

//verify:view held()
//verify:view tick(t uint64)
<lock>
type L struct {
	locked atomic.Bool
	next   atomic.Uint64
}

<Lock>
func (l *L) Lock(k uint64) bool {
	<inLock>
	return true
}

func (l *L) Unlock() {}
`

// fill puts text in one hole of the program, and removes the others.
func fill(hole, text string) string {
	var lines []string
	for line := range strings.Lines(program) {
		switch name := strings.TrimSpace(line); {
		case name == "<"+hole+">":
			lines = append(lines, text+"\n")
		case !strings.HasPrefix(name, "<"):
			lines = append(lines, line)
		}
	}
	return strings.Join(lines, "")
}

type result struct {
	src        string
	fset       *token.FileSet
	directives []*spec.Directive
	problems   []spec.Problem
}

func parse(src string) (*result, error) {
	r := &result{src: src, fset: token.NewFileSet()}
	file, err := parser.ParseFile(r.fset, "p.go", src, parser.ParseComments)
	if err != nil {
		return nil, err
	}
	info, files := unit.NewInfo(), []*ast.File{file}
	pkg, err := (&types.Config{Importer: imports}).Check("p", r.fset, files, info)
	if err != nil {
		return nil, err
	}
	all, problems := spec.Parse(r.fset, files, pkg, info)
	for _, d := range all {
		if d.Text != "view held()" && d.Text != "view tick(t uint64)" {
			r.directives = append(r.directives, d)
		}
	}
	r.problems = problems
	return r, nil
}

func mustParse(t *testing.T, src string) *result {
	t.Helper()
	r, err := parse(src)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// from returns the source from pos to the end of its line.
func (r *result) from(pos token.Pos) string {
	line, _, _ := strings.Cut(r.src[r.fset.PositionFor(pos, false).Offset:], "\n")
	return strings.TrimSuffix(line, "\r")
}

var opNames = map[spec.ExprOp]string{
	spec.Nil: "nil", spec.Result: "result", spec.Global: "global", spec.Shared: "shared", spec.Msg: "msg", spec.This: "this",
	spec.N: "N", spec.Select: ".", spec.Index: "[]", spec.Deref: "*", spec.Addr: "&", spec.Len: "len", spec.Convert: "convert",
	spec.Power: "^", spec.Implies: "==>", spec.Releases: "releases", spec.ReleasesRead: "releasesRead", spec.Sends: "sends",
	spec.Receives: "receives", spec.Closed: "closed", spec.Dones: "dones", spec.Terminates: "terminates",
	spec.Returns: "returns", spec.WaitLevel: "waitlevel", spec.Emp: "emp", spec.Star: "star", spec.Counted: "counted",
}

// show spells an expression in prefix form.
func show(e *spec.Expr) string {
	head := opNames[e.Op] + e.Name
	switch e.Op {
	case spec.Const:
		return e.Str + fmt.Sprint(e.Int)
	case spec.Unary, spec.Binary:
		head = e.Tok.String()
	case spec.Power, spec.Result:
		head = opNames[e.Op] + fmt.Sprint(e.Int)
	case spec.Global, spec.Shared:
		head = opNames[e.Op] + ":" + e.Name
	}
	if len(e.Args) == 0 {
		return head
	}
	for _, arg := range e.Args {
		head += " " + show(arg)
	}
	return "(" + head + ")"
}

func summary(d *spec.Directive) string {
	parts := []string{string(d.Word)}
	for i, set := range []bool{d.CAS, d.BigO, d.IsView} {
		if set {
			parts = append(parts, []string{"cas", "O", "view"}[i])
		}
	}
	for _, atom := range d.Atoms {
		parts = append(parts, show(atom))
	}
	if d.Expr != nil {
		parts = append(parts, show(d.Expr))
	}
	return strings.TrimSpace(strings.Join(append(append(parts, d.Names...), d.Reason), " "))
}
