package effect

import (
	"strings"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

// This file is the side for the bug finders: what a call all but surely does. It needs no
// analysis of the package.

// Likely returns the methods that a call is sure to make on its arguments, or on the parts
// of those that are literals, each with its receiver. It knows the functions that print, log or
// marshal, and takes any that is called like Printf for one.
func Likely(call *model.Instr) []Callback {
	f := call.Callee
	if f == nil || len(call.Args) == 0 || !f.Has(model.CallsBack|model.Unknown) && !isPrintf(call) {
		return nil
	}
	switch row, _ := stdlib.RowOf(f); {
	case row.Style == stdlib.Marshals:
		return surelyCalled(call.Args[0], marshalers)
	case stdlib.IsEncode(f):
		return surelyCalled(call.Args[1], marshalers)
	case stdlib.IsStructuredLog(f):
		return surelyLogged(call.Args[len(call.Args)-1])
	case row.Style == stdlib.Formats, isPrintf(call):
		return surelyPrinted(call)
	}
	return nil
}

// isPrintf reports whether in calls a logger with a format and a list of operands.
func isPrintf(in *model.Instr) bool {
	n := len(in.Args)
	if n < 2 || in.Callee.Parent != nil || !strings.HasSuffix(in.Callee.Ident, "f") || isScanf(in.Callee) {
		return false
	}
	format, operands := in.Args[n-2], in.Args[n-1].Type
	isFormat := format.Kind == model.Const && strings.Contains(format.Str, "%")
	return isFormat && operands.Kind == model.Slice && operands.Elem.Kind == model.Interface
}

func isScanf(f *model.Func) bool { return strings.HasSuffix(strings.ToLower(f.Ident), "scanf") }

func surelyPrinted(call *model.Instr) (calls []Callback) {
	operands, _ := variadic(call.Args[len(call.Args)-1])
	list, certain := manners(call.Callee, call.Args, len(operands))
	if !certain {
		return nil
	}
	for i, operand := range operands {
		for m := range list[i].each {
			calls = append(calls, surelyCalled(operand, m.methods())...)
		}
	}
	for i := range calls {
		calls[i].Recovered = true
	}
	return calls
}

// surelyLogged returns the methods that package slog calls on a list of keys, values and attributes.
func surelyLogged(list *model.Value) (calls []Callback) {
	operands, _ := variadic(list)
	for _, v := range operands {
		switch attr := model.Unwrap(v).DefinedBy(model.OpCall); {
		case attr == nil || attr.Callee == nil || attr.Callee.Pkg != "log/slog":
			calls = append(calls, surelyCalled(v, stdlib.LoggedMethods)...)
		case attr.Callee.Name == "log/slog.Any":
			calls = append(calls, surelyCalled(attr.Args[1], stdlib.LoggedMethods)...)
		case attr.Callee.Name == "log/slog.Group":
			calls = append(calls, surelyLogged(attr.Args[1])...)
		}
	}
	return calls
}

// surelyCalled returns the first of the named methods that v has, or else those of its parts.
func surelyCalled(v *model.Value, names []string) (calls []Callback) {
	if box := v.DefinedBy(model.OpBox); box != nil {
		v = box.Args[0]
	}
	if v.Kind == model.Const && v.Type.Kind == model.Pointer {
		return nil
	}
	for _, name := range names {
		if m := conventional(v.Type, name); m != nil && m.Is(model.Abstract) {
			return nil
		} else if m != nil {
			return []Callback{{Func: m, Recv: v}}
		}
	}
	for _, part := range literalParts(v) {
		calls = append(calls, surelyCalled(part, names)...)
	}
	return calls
}

// literalParts returns the elements of a slice or map literal, or the exported fields of a
// struct literal, that has no other use.
func literalParts(v *model.Value) (parts []*model.Value) {
	if v.Type.Kind == model.Slice {
		parts, _ = variadic(v)
		return parts
	}
	if v.DefinedBy(model.OpMakeMap) != nil {
		return mapElements(v)
	}
	load := v.DefinedBy(model.OpLoad)
	if load == nil || load.Args[0].DefinedBy(model.OpAlloc) == nil {
		return nil
	}
	set := map[int]bool{}
	for _, use := range load.Args[0].Uses() {
		if use == load {
			continue
		}
		if use.Op != model.OpFieldAddr || set[use.Index] || use.Block != load.Block || use.Seq > load.Seq {
			return nil
		}
		set[use.Index] = true
		if stored := onlyStored(use.Dst); stored != nil && use.Field.Exported {
			parts = append(parts, stored)
		}
	}
	return parts
}

// mapElements returns what is put into the new map v, if it is then boxed and has no other use.
func mapElements(v *model.Value) (elements []*model.Value) {
	uses := v.Uses()
	for _, use := range uses[:len(uses)-1] {
		if use.Op != model.OpMapUpdate || use.Args[0] != v || use.Block != uses[len(uses)-1].Block {
			return nil
		}
		elements = append(elements, use.Args[2])
	}
	return elements
}

// CallsAtOnce reports whether f is a library function that calls the functions that it is
// given before it returns, unless what it works on is empty.
func CallsAtOnce(f *model.Func) bool {
	switch f.Pkg {
	case "sort", "slices", "maps", "strings", "bytes", "path/filepath", "io/fs", "container/ring":
		return !strings.HasSuffix(f.Ident, "Seq")
	}
	return f.Name == "(*sync.Map).Range"
}

// GivesUp reports whether the program, or the test, has failed for good at the call in.
// Loggers and test helpers hide that behind interfaces, so their names must tell.
func GivesUp(in *model.Instr) bool {
	f := in.Callee
	switch {
	case f == nil:
		return false
	case f.Prim == model.Exit || f.Prim == model.Goexit || f.Prim == model.Raise:
		return true
	case f.Pkg == "testing":
		fails := strings.HasPrefix(f.Ident, "Fail") && f.Ident != "Failed"
		return fails || strings.HasPrefix(f.Ident, "Error")
	case f.Parent != nil || in.Op == model.OpCall && in.Dst != nil && in.Dst.Type.Kind != model.Pointer:
		return false
	}
	for _, verb := range [...]string{"Fatal", "Panic", "FailNow"} {
		if form, ok := strings.CutPrefix(f.Ident, verb); ok {
			return form == "" || form == "f" || form == "ln" || form == "w"
		}
	}
	return false
}
