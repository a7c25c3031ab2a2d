// Package stdlib says what the functions and types of the standard library mean,
// so that concvet need not analyse them.
//
// A function that the tables do not cover is [model.Unknown]. The tables assume
// that writing to the process's standard output, standard error or default logger
// returns.
package stdlib

import (
	"go/types"
	"os"
	"path/filepath"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// Contains reports whether the package with this import path, whose source is in
// dir, is part of the standard library. The commands in GOROOT are not.
func Contains(path, dir string) bool {
	first, _, _ := strings.Cut(path, "/")
	if strings.Contains(first, ".") || first == "cmd" {
		return false
	}
	root, ok := strings.CutSuffix(dir, filepath.FromSlash("/"+strings.TrimSuffix(path, "_test")))
	if !ok {
		return false
	}
	_, err := os.Stat(filepath.Join(root, "runtime", "runtime2.go"))
	return err == nil
}

// HasBodies reports whether importers see the bodies of a standard package. These
// are the containers and iterators through which locks and channels travel, and the
// hash that picks a shard.
func HasBodies(path string) bool {
	switch path {
	case "slices", "maps", "cmp", "container/list", "container/heap", "hash/fnv":
		return true
	}
	return false
}

// HidesBody reports whether a function of a HasBodies package is better described
// by its traits, because its body is long or leans on the runtime.
func HidesBody(f *model.Func) bool {
	for _, prefix := range []string{"Sort", "Insert", "Replace", "Repeat", "Grow", "Concat"} {
		if f.Pkg == "slices" && strings.HasPrefix(f.Ident, prefix) && f.Ident != "Sorted" {
			return true
		}
	}
	return f.Name == "maps.Clone"
}

// RunsLater reports whether f only registers the function that it is given, which
// the runtime may then call once, on a goroutine of its own.
func RunsLater(f *model.Func) bool {
	return f.Pkg == "runtime" && (f.Ident == "AddCleanup" || f.Ident == "SetFinalizer")
}

// Meaning returns the primitive and the traits of the function with the given
// model name, and whether it is covered at all.
func Meaning(name string, fn *types.Func) (model.Prim, model.Traits, bool) {
	if fn.Pkg() == nil {
		return 0, 0, false
	}
	path := fn.Pkg().Path()
	if m, ok := functions[name]; ok {
		return m.prim, m.traits, true
	}
	if path == "sync/atomic" {
		return atomicMeaning(name, fn)
	}
	if m, ok := printer(path, fn); ok {
		return m.prim, m.traits, true
	}
	traits, ok := packages[path]
	if recv := fn.Signature().Recv(); !ok || recv != nil && types.IsInterface(recv.Type()) {
		return 0, 0, false
	}
	if takesCode(fn.Signature()) {
		traits |= model.CallsBack
	}
	return model.NoPrim, traits, true
}

func atomicMeaning(name string, fn *types.Func) (model.Prim, model.Traits, bool) {
	traits := model.Atomics
	if strings.HasPrefix(name, "(*sync/atomic.Value).") && fn.Name() != "Load" {
		traits |= model.Loops
	}
	for prefix, prim := range atomics {
		if strings.HasPrefix(fn.Name(), prefix) {
			return prim, traits, true
		}
	}
	return 0, 0, false
}

// printer covers the families of functions that format their arguments.
func printer(path string, fn *types.Func) (meaning, bool) {
	if path != "fmt" && path != "log" && path != "testing" {
		return meaning{}, false
	}
	const formats = model.Iterates | model.Contends | model.CallsBack
	family := strings.TrimSuffix(strings.TrimSuffix(fn.Name(), "f"), "ln")
	switch path + "." + family {
	case "fmt.Sprint", "fmt.Append", "fmt.Print", "log.Print", "testing.Log":
		return meaning{model.Format, formats}, true
	case "fmt.Error", "testing.Error":
		return meaning{model.Format, formats}, fn.Signature().Variadic()
	case "fmt.Fprint":
		return meaning{model.Format, formats | model.Unknown}, true
	case "log.Fatal":
		return meaning{model.Exit, model.NoReturn}, true
	case "log.Panic":
		return meaning{model.Raise, model.NoReturn}, true
	case "testing.Fatal", "testing.Skip", "testing.FailNow", "testing.SkipNow":
		return meaning{model.Goexit, model.NoReturn}, true
	case "testing.Helper", "testing.Fail", "testing.Failed", "testing.Name", "testing.Short":
		return meaning{traits: model.Contends}, true
	}
	return meaning{}, false
}

// takesCode reports whether a function is handed something that it could call.
func takesCode(sig *types.Signature) bool {
	for p := range sig.Params().Variables() {
		t := p.Type()
		if _, ok := t.(*types.TypeParam); ok {
			continue
		}
		switch t := t.Underlying().(type) {
		case *types.Signature:
			return true
		case *types.Interface:
			if t.NumMethods() > 0 {
				return true
			}
		}
	}
	return false
}

// SyncKind returns the kind of a blocking type of package sync, by its origin.
func SyncKind(origin string) (model.Kind, bool) {
	kind, ok := syncKinds[origin]
	return kind, ok
}
