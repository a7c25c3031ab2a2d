package gotest

import (
	"fmt"
	"go/types"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/script"
)

// A stubType implements an interface for all tests. A method for which a test has replies
// calls a field of the type, so that the replies stand in the test.
type stubType struct {
	iface    types.Type
	name     string
	embedded string // the interface, if some of its methods cannot be written

	uses     int
	scripted map[string]int // for each method, the uses that have replies
	jitters  bool
	distinct bool // two values must differ, which those of size zero need not
}

func (f *file) stubTypeFor(iface types.Type) *stubType {
	if i := slices.IndexFunc(f.stubs, func(s *stubType) bool { return types.Identical(s.iface, iface) }); i >= 0 {
		return f.stubs[i]
	}
	s := &stubType{iface: iface, name: "stub", scripted: map[string]int{}}
	if !f.CanStub(iface.Underlying().(*types.Interface)) {
		s.embedded = f.typ(iface)
	}
	if declared, ok := iface.(script.DeclaredType); ok {
		s.name += camel(declared.Obj().Name())
	}
	s.name = f.declare(s.name)
	f.stubs = append(f.stubs, s)
	return s
}

func fieldFor(m *types.Func) string {
	if m.Exported() {
		return "on" + m.Name()
	}
	return m.Name() + "Func"
}

// stubDecls spells a stub type and its methods.
func (f *file) stubDecls(s *stubType) string {
	var fields, methods string
	if s.embedded != "" {
		fields = s.embedded + " // for the methods that cannot be written here\n"
	}
	for m := range s.iface.Underlying().(*types.Interface).Methods() {
		if s.scripted[m.Name()] > 0 {
			fields += fieldFor(m) + " func" + f.signature(m.Signature(), nil) + "\n"
		}
		if f.CanImplement(m) {
			methods += "\n" + f.stubMethod(s, m) + "\n"
		}
	}
	if fields == "" && s.distinct {
		fields = "_ byte // so that two of them differ\n"
	}
	if fields != "" {
		fields = "\n" + fields
	}
	return fmt.Sprintf("\ntype %s struct{%s}\n%s", s.name, fields, methods)
}

func (f *file) stubMethod(s *stubType, m *types.Func) string {
	w := &writer{file: f, names: map[string]bool{}}
	sig, scripted := m.Signature(), s.scripted[m.Name()]
	var recv string
	if scripted > 0 {
		recv = w.local("s", "stub")
	}
	w.params = w.paramNames(sig, func(int) bool { return scripted > 0 || script.IsTransfer(sig, m.Name(), "Write") })

	var body []string // what it does without a field
	if s.jitters && scripted < s.uses {
		body = append(body, w.helperName("reproJitter")+"()")
	}
	body = append(body, w.reply(&script.Reply{}, sig, m.Name(), "")...)
	field := recv + "." + fieldFor(m)
	switch call := forward(field, sig, w.params); {
	case scripted == s.uses:
		body = []string{call}
	case scripted > 0:
		body = slices.Insert(body, 0, fmt.Sprintf("if %s != nil {\n%s\n}", field, call))
	}
	return fmt.Sprintf("func (%s *%s) %s%s %s", recv, s.name, m.Name(), w.signature(sig, w.params), block(body...))
}

// forward spells the statement that passes the parameters to a function, and returns its results.
func forward(function string, sig *types.Signature, params []string) string {
	call := function + "(" + strings.Join(params, ", ")
	if sig.Variadic() {
		call += "..."
	}
	if sig.Results().Len() > 0 {
		call = "return " + call
	}
	return call + ")"
}
