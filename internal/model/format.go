package model

import "strings"

// A Formatting is a call of a method that package fmt makes on an argument.
type Formatting struct {
	Arg    *Value // the receiver
	Method *Func  // its Format, Error, String or GoString
}

// Formatted returns the methods that a call with the Prim Format is sure to call on
// its arguments, and whether it can call no others. It can if an argument is an
// interface, or holds other values, or the arguments are passed on as a slice.
func Formatted(call *Instr) (calls []Formatting, complete bool) {
	last := len(call.Args) - 1
	args, complete := variadic(call.Args[last])
	verbs := strings.Repeat("v", len(args))
	if strings.HasSuffix(call.Callee.Ident, "f") {
		format := call.Args[last-1]
		if verbs = verbsOf(format.Str); format.Kind != Const || len(verbs) != len(args) {
			verbs = strings.Repeat("?", len(args))
		}
	}
	for i, arg := range args {
		if verbs[i] == 'T' || verbs[i] == 'p' || arg.Kind == Const {
			continue
		}
		box := arg.DefinedBy(OpBox)
		if box == nil {
			complete = false
			continue
		}
		t := box.Args[0].Type
		switch method := formatter(t, verbs[i]); {
		case method != nil && verbs[i] != '?':
			calls = append(calls, Formatting{box.Args[0], method})
		case method != nil || !isFlat(t):
			complete = false
		}
	}
	return calls, complete
}

func formatter(t *Type, verb byte) *Func {
	names := []string{"Format"}
	switch {
	case verb == '#':
		names = append(names, "GoString")
	case strings.IndexByte("vsqxXw?", verb) >= 0:
		names = append(names, "Error", "String")
	}
	for _, name := range names {
		if m := t.Methods()[name]; m != nil {
			return m
		}
	}
	return nil
}

// isFlat reports whether formatting a t finds no part that has methods.
func isFlat(t *Type) bool {
	if t.Kind == Slice || t.Kind == Array {
		return t.Elem.Origin == "" && isFlat(t.Elem)
	}
	return !t.Atomic && Bool <= t.Kind && t.Kind <= String
}

// verbsOf returns the verb for each argument of a format, with '#' for %#v. It
// returns nothing for a format that numbers its arguments.
func verbsOf(format string) string {
	var verbs []byte
	for {
		_, rest, ok := strings.Cut(format, "%")
		format = strings.TrimLeft(rest, "+-# 0123456789.*")
		if !ok || format == "" {
			return string(verbs)
		}
		flags, verb := rest[:len(rest)-len(format)], format[0]
		format = format[1:]
		verbs = append(verbs, strings.Repeat("d", strings.Count(flags, "*"))...)
		switch {
		case verb == '[':
			return ""
		case verb == 'v' && strings.Contains(flags, "#"):
			verbs = append(verbs, '#')
		case verb != '%':
			verbs = append(verbs, verb)
		}
	}
}

// variadic returns the elements of a slice that was built for one call.
func variadic(slice *Value) (elems []*Value, ok bool) {
	if slice.Kind == Const {
		return nil, true
	}
	def := slice.DefinedBy(OpSlice)
	if def == nil || def.Args[0].DefinedBy(OpAlloc) == nil || len(slice.Uses()) != 1 {
		return nil, false
	}
	array := def.Args[0]
	for _, use := range array.Uses() {
		if use.Op == OpIndexAddr && use.Args[1].Kind == Const && use.Args[1].Int == int64(len(elems)) {
			if stores := use.Dst.Uses(); len(stores) == 1 && stores[0].Op == OpStore {
				elems = append(elems, stores[0].Args[1])
			}
		}
	}
	if int64(len(elems)) != array.Type.Elem.Len || len(array.Uses()) != len(elems)+1 {
		return nil, false
	}
	return elems, true
}
