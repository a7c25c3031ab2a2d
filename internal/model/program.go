package model

import "sync"

// A Program is the package under analysis, and what is known of its imports.
type Program struct {
	Path string // import path
	Name string // package name

	// Funcs are the package's functions, methods and literals, in source order.
	Funcs []*Func

	// Init initialises the package's variables and then calls its init functions.
	Init *Func

	// Named are the package's own package-level types, in source order.
	Named []*Named

	// Aliases are the types that the package's exported aliases stand for.
	Aliases []*Type

	// Globals are the package's own variables, in source order.
	Globals []*Value

	// ReadLocker is the dynamic type of the result of RLocker.
	ReadLocker *Type

	// Lookup returns the function with the given Name, or nil if it is not known.
	Lookup func(name string) *Func

	// Guess lists likely targets of a dynamic call in this package. See Targets.
	Guess func(call *Instr) []*Func

	answers sync.Map // see Cached
}

// Cached returns what build returned when it was first called for p and key. It lets
// all engines share one analysis of the package. The key should be of a private type.
func Cached[T any](p *Program, key any, build func() T) T {
	once, ok := p.answers.Load(key)
	if !ok {
		once, _ = p.answers.LoadOrStore(key, sync.OnceValue(build))
	}
	return once.(func() T)()
}

// A Named is a declared type.
type Named struct {
	Ident    string
	Pos      Pos
	Exported bool
	InTest   bool
	Type     *Type
	Pointer  *Type // whose method set is the larger one
}
