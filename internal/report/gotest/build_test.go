package gotest_test

import (
	"go/constant"
	"go/types"
	"testing"
	"time"

	"golang.org/x/tools/go/packages"

	"github.com/concvet/concvet/internal/explore/script"
)

type (
	expr  = script.Expr
	steps = []*script.Step
)

// A builder makes the expressions of scripts from the objects of a package.
type builder struct{ pkg *types.Package }

func load(t *testing.T, dir string) builder {
	t.Helper()
	pkgs, err := packages.Load(&packages.Config{Mode: packages.LoadSyntax, Dir: dir}, ".")
	if err != nil || packages.PrintErrors(pkgs) > 0 {
		t.Fatalf("loading %s: %v", dir, err)
	}
	return builder{pkgs[0].Types}
}

func (b builder) object(name string) types.Object { return b.pkg.Scope().Lookup(name) }
func (b builder) typ(name string) types.Type      { return b.object(name).Type() }

func (b builder) param(function string, i int) types.Type {
	return b.typ(function).(*types.Signature).Params().At(i).Type()
}

func (b builder) call(name string, args ...*expr) *expr {
	return &expr{Kind: script.Function, Object: b.object(name), Signature: b.typ(name).(*types.Signature), Parts: args}
}

func (b builder) method(recv *expr, name string, args ...*expr) *expr {
	m, _, _ := types.LookupFieldOrMethod(recv.Type, true, b.pkg, name)
	return &expr{Kind: script.Method, Object: m, Signature: m.Type().(*types.Signature), Parts: append([]*expr{recv}, args...)}
}

func apply(f *expr, args ...*expr) *expr {
	return &expr{Kind: script.Apply, Signature: f.Type.Underlying().(*types.Signature), Parts: append([]*expr{f}, args...)}
}

func instance(generic types.Type, args ...types.Type) types.Type {
	t, _ := types.Instantiate(nil, generic, args, false)
	return t
}

func of(kind script.Kind, t types.Type, parts ...*expr) *expr {
	return &expr{Kind: kind, Type: t, Parts: parts}
}

func thing(kind script.Kind, id int, t types.Type, replies ...*script.Reply) *expr {
	return &expr{Kind: kind, ID: id, Type: t, Replies: replies}
}

func literal(t types.Type, value any) *expr {
	if n, ok := value.(int); ok {
		value = int64(n)
	}
	if d, ok := value.(time.Duration); ok {
		value = int64(d)
	}
	return &expr{Kind: script.Constant, Type: t, Value: constant.Make(value)}
}

// structOf makes a struct with the given fields, and zeros for the others.
func structOf(t types.Type, fields map[string]*expr) *expr {
	e := of(script.Struct, t)
	for field := range t.Underlying().(*types.Struct).Fields() {
		part := fields[field.Name()]
		if part == nil {
			part = of(script.Zero, field.Type())
		}
		e.Parts = append(e.Parts, part)
	}
	return e
}

func fieldType(t types.Type, name string) types.Type {
	field, _, _ := types.LookupFieldOrMethod(t, true, nil, name)
	return field.Type()
}

func pointer(e *expr) *expr { return of(script.Address, types.NewPointer(e.Type), e) }

// resultOf returns the first result of a step.
func resultOf(step *script.Step) *expr {
	if step.Expr.Signature == nil {
		return thing(script.Result, step.ID, step.Expr.Type)
	}
	return thing(script.Result, step.ID, step.Expr.Signature.Results().At(0).Type())
}

func do(e *expr) *script.Step           { return &script.Step{Action: script.Call, Expr: e} }
func keep(id int, e *expr) *script.Step { return &script.Step{Action: script.Call, ID: id, Expr: e} }
func start(e *expr) *script.Step        { return &script.Step{Action: script.Go, Expr: e} }

func settled(step *script.Step) *script.Step {
	step.Settles = true
	return step
}
