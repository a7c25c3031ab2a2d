package client

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// Lines spells c as Go statements. An argument that may be anything has the name of its parameter.
func (c Client) Lines() []string { return (&Witness{Client: c}).Lines() }

// Lines spells the client as Go statements, with the numbers and settings that the run needs.
func (w *Witness) Lines() []string {
	p := printer{Witness: w, names: map[Arg]string{}}
	var lines []string
	for i, c := range w.Client {
		if first := slices.IndexFunc(w.Client, func(d Call) bool { return d.Goroutine == c.Goroutine }); c.Goroutine > 0 && first < i {
			continue
		}
		lines = append(lines, p.line(i))
	}
	return lines
}

type printer struct {
	*Witness
	names map[Arg]string // of the results that later calls use
}

// line spells call i and, if it starts a goroutine, the later calls of that.
func (p *printer) line(i int) string {
	first := p.Client[i]
	switch first.Goroutine {
	case Main:
		return p.statement(i)
	case Callback:
		return p.statement(i) + " // in a callback"
	}
	var body []string
	for j, c := range p.Client {
		if c.Goroutine == first.Goroutine {
			body = append(body, p.statement(j))
		}
	}
	line := "go " + body[0]
	if len(body) > 1 || strings.Contains(body[0], ":=") {
		line = "go func() { " + strings.Join(body, "; ") + " }()"
	}
	if i < len(p.Goroutines) && p.Goroutines[i] != 0 {
		line += fmt.Sprintf(" // goroutine %d", p.Goroutines[i])
	}
	return line
}

func (p *printer) statement(i int) string {
	c, call := p.Client[i], p.call(i)
	results := []model.Field{{Type: c.Zero}}
	if c.Func != nil && c.Func.Body() != nil {
		results = c.Func.Body().Results
	}
	var names []string
	for j, result := range results {
		name := "_"
		if slices.ContainsFunc(p.Client, func(later Call) bool { return slices.Contains(later.Args, ResultOf(i, j)) }) {
			name = p.declare(ResultOf(i, j), result)
		}
		names = append(names, name)
	}
	if !slices.ContainsFunc(names, func(name string) bool { return name != "_" }) {
		return call
	}
	return strings.Join(names, ", ") + " := " + call
}

// declare names a result as the source does, or else after its type.
func (p *printer) declare(a Arg, result model.Field) string {
	base := result.Name
	if t := result.Type; base == "" && t != nil && t.Deref().Origin != "" {
		base = strings.ToLower(typeName(t.Deref())[:1])
	} else if base == "" && t != nil && t.Kind == model.Signature {
		base = "f"
	}
	base = cmp.Or(strings.Trim(base, "_"), "x")
	name := base
	for n := 2; p.isTaken(name); n++ {
		name = base + strconv.Itoa(n)
	}
	p.names[a] = name
	return name
}

func (p *printer) isTaken(name string) bool {
	for _, taken := range p.names {
		if taken == name {
			return true
		}
	}
	return false
}

func (p *printer) call(i int) string {
	c := p.Client[i]
	if c.Zero != nil {
		return "new(" + typeName(c.Zero) + ")"
	}
	var args []string
	for j := range max(len(c.Args), len(c.params())) {
		args = append(args, p.argument(i, j))
	}
	if params := c.params(); len(params) > 0 && params[len(params)-1].Type.Kind == model.Slice && c.arg(len(params)-1).Kind == Zero {
		args = args[:len(args)-1] // no options
	}
	switch {
	case c.Func == nil:
		return args[0] + "(" + strings.Join(args[1:], ", ") + ")"
	case c.isMethod() && len(args) > 0:
		return args[0] + "." + c.Func.Ident + "(" + strings.Join(args[1:], ", ") + ")"
	}
	return c.Func.Ident + "(" + strings.Join(args, ", ") + ")"
}

func (p *printer) argument(i, j int) string {
	a, params := p.Client[i].arg(j), p.Client[i].params()
	if a.Kind == Result {
		return p.names[a]
	}
	if j >= len(params) {
		return "_"
	}
	if a.Kind == Sample && params[j].Type.Name == "context.Context" {
		return "context.Background()"
	}
	value := machine.Assumed{Type: params[j].Type}
	switch {
	case i < len(p.Args):
		value = p.Args[i][j]
	case a.Kind == Zero:
		value.Form = machine.ZeroValue
	case a.Kind == Int, (a.Kind == Sample || a.Kind == Varied) && value.Type.Kind == model.Int:
		value.Form, value.Int = machine.Constant, int64(a.N)
	}
	return cmp.Or(literal(value), params[j].Name, "_")
}

// literal spells the numbers, strings and truth values of a. It is empty if a has none.
func literal(a machine.Assumed) string {
	isSet := a.Form == machine.Constant || a.Form == machine.ZeroValue
	switch kind := a.Type.Kind; {
	case a.Form == machine.Composite:
		return composite(a)
	case !isSet:
		return ""
	case kind == model.Bool:
		return strconv.FormatBool(a.Int != 0)
	case kind == model.Int, kind == model.Float, kind == model.Opaque:
		return strconv.FormatInt(a.Int, 10)
	case kind == model.String:
		return strconv.Quote(a.Text)
	case kind == model.Struct, kind == model.Array:
		return typeName(a.Type) + "{}"
	case a.Form == machine.Constant:
		return model.ShortClass(a.Text)
	}
	return "nil"
}

func composite(a machine.Assumed) string {
	if a.Type.Kind == model.Pointer {
		if target := literal(a.Parts[0]); target != "" && a.Type.Elem.Kind == model.Struct {
			return "&" + target
		}
		return ""
	}
	if a.Type.Kind != model.Struct || a.Type.Origin == "" {
		return ""
	}
	var fields []string
	for i, part := range a.Parts {
		if text := literal(part); text != "" && part.Form != machine.ZeroValue {
			fields = append(fields, a.Type.Fields[i].Name+": "+text)
		}
	}
	if len(fields) == 0 {
		return ""
	}
	if len(fields) < len(a.Parts) {
		fields = append(fields, "/* ... */")
	}
	return typeName(a.Type) + "{" + strings.Join(fields, ", ") + "}"
}

func typeName(t *model.Type) string { return model.ShortClass(cmp.Or(t.Origin, t.Name)) }
