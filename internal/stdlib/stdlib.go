// Package stdlib says what the functions and types of the standard library mean,
// so that concvet need not analyse them.
//
// A function that the tables do not cover is [model.Unknown]. A row is a claim about
// the library's source, and a test holds it against GOROOT.
package stdlib

import (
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

// MakesPipe reports whether the function of this name makes something that is a channel
// in disguise. No row covers it, so to a prover it is unknown code all the same.
func MakesPipe(name string) bool {
	switch name {
	case "io.Pipe", "net.Pipe", "iter.Pull", "iter.Pull2",
		"(*os/exec.Cmd).StdinPipe", "(*os/exec.Cmd).StdoutPipe", "(*os/exec.Cmd).StderrPipe":
		return true
	}
	return false
}

// SyncKind returns the kind of a blocking type of package sync, by its origin.
func SyncKind(origin string) (model.Kind, bool) {
	kind, ok := syncKinds[origin]
	return kind, ok
}
