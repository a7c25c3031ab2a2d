package model

import (
	"strings"
	"sync"
)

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

	// The main module's Go version decides how timers and panic(nil) behave, and it may
	// be any from this package's own on. Where one of these is set, a proof must hold
	// of the old behaviour as well as of the new.
	OldTimers bool // before Go 1.23 a timer's channel is buffered, and Stop and Reset leave a stale tick in it
	NilPanics bool // before Go 1.21 recover stops a panic(nil) and returns nil

	// Implementers returns the package's types that implement an interface: declared ones,
	// in functions too, pointers to them, and any other that it converts to an interface.
	// A generic type stands for all its instances. For a type that is no interface, or
	// has no methods, it returns all of those that have a method.
	Implementers func(iface *Type) []*Type

	// SlowMethods returns the methods of dependencies, direct or not, that any value may
	// turn out to have, such as Error, String or those of a Context, and that may wait,
	// spin or end the goroutine.
	SlowMethods func() []*Func

	// TypeArguments returns the types that the package writes or infers for a type parameter.
	// They may be parameters in turn. Other packages' parameters are not told apart, and nil stands for them.
	TypeArguments func(param *Type) []*Type

	// PointerTo returns the pointer to a declared type, for its methods. It returns nil
	// for other types, and for those that only a fact describes.
	PointerTo func(*Type) *Type

	// Constants returns the constants of a declared integer or string type that its own
	// package declares. It returns nil for a type that only a fact describes.
	Constants func(*Type) []*Value

	// Lookup returns the function with the given Name, or nil if it is not known.
	Lookup func(name string) *Func

	answers sync.Map // see Cached
}

// Declares reports whether a class or type origin belongs to the package itself.
func (p *Program) Declares(class string) bool {
	rest, ok := strings.CutPrefix(class, p.Path+".")
	return ok && !strings.Contains(rest, "/")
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

	// Base is the Origin of the type or, after "type B A" with A of the same package, the
	// Base of A. Pointers to types with one Base convert to each other.
	Base string
}
