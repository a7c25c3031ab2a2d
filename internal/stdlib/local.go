package stdlib

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// A LocalKind says how a function waits, if it waits only for the local system. These
// functions have no rows: that they return is an assumption, which a verdict lists.
type LocalKind uint8

// The kinds.
const (
	NotLocal LocalKind = iota
	OnSystem           // it calls none of its user's code
	OnFile             // it reads or writes its receiver, an *os.File, which must be no pipe or terminal
	OnFiles            // it reads or writes its interface arguments, and waits only for those
	OnTree             // it calls its last argument for each file of a tree
	OnStream           // it makes a [Stream] or is a method of one, and waits only for what that wraps
	Decodes            // it fills its last argument as package json does
	OnLog              // it is of package slog, and may print values and call handlers
)

var localFunctions = map[string][]string{
	"os": strings.Fields(`Chdir Chmod Chown Chtimes Create CreateTemp Environ Executable ExpandEnv Getwd Hostname IsExist
		IsNotExist IsPermission Link Lstat Mkdir MkdirAll MkdirTemp Open OpenFile ReadDir ReadFile Readlink Remove
		RemoveAll Rename Setenv Stat Symlink TempDir Truncate Unsetenv UserCacheDir UserConfigDir UserHomeDir WriteFile`),
	"path/filepath": strings.Fields(`Abs EvalSymlinks FromSlash Glob IsAbs IsLocal Match Rel Split ToSlash`),
	"io/ioutil":     strings.Fields(`ReadDir ReadFile TempDir TempFile WriteFile`),
	"crypto/rand":   {"Text"},
}

// LocalKindOf returns the kind of f.
func LocalKindOf(f *model.Func) LocalKind {
	switch {
	case f.Is(model.Local|model.Abstract|model.Synthetic) || f.Parent != nil:
	case f.Pkg == "log/slog":
		return OnLog
	case f.Recv != nil && f.Recv.Name == "*os.File":
		return fileMethodKind(f.Ident)
	case f.Recv != nil && f.Recv.Name == "io/fs.FileMode":
		return OnSystem
	case f.Recv != nil && StreamOf(f.Recv) != nil && f.Ident != "ReadFrom" && f.Ident != "WriteTo", MakesStream(f):
		return OnStream
	case f.Recv != nil:
	case f.Name == "path/filepath.Walk" || f.Name == "path/filepath.WalkDir":
		return OnTree
	case f.Name == "encoding/json.Unmarshal":
		return Decodes
	case f.Pkg == "io" && slices.Contains([]string{"Copy", "CopyBuffer", "CopyN", "ReadAtLeast", "ReadAll", "ReadFull", "WriteString"}, f.Ident):
		return OnFiles
	case slices.Contains(localFunctions[f.Pkg], f.Ident):
		return OnSystem
	}
	return NotLocal
}

func fileMethodKind(name string) LocalKind {
	switch name {
	case "Chmod", "Chown", "Name", "ReadDir", "Readdir", "Readdirnames", "Seek", "Stat", "Sync", "Truncate":
		return OnSystem
	case "Close", "Read", "ReadAt", "Write", "WriteAt", "WriteString":
		return OnFile
	}
	return NotLocal
}

// DescribesFile reports whether m is a method of fs.FileInfo or fs.DirEntry.
func DescribesFile(m *model.Func) bool {
	return strings.HasPrefix(m.Name, "(io/fs.FileInfo).") || strings.HasPrefix(m.Name, "(io/fs.DirEntry).")
}

// YieldsPipe reports whether the function or variable of this name gives a file that may
// wait for another goroutine, process or machine.
func YieldsPipe(name string) bool {
	isSocket := strings.HasPrefix(name, "(*net.") && strings.HasSuffix(name, ").File")
	return isSocket || MakesPipe(name) && strings.Contains(name, "os/exec") ||
		slices.Contains([]string{"os.Pipe", "os.NewFile", "os.Stdin", "syscall.Mkfifo"}, name)
}

// IsDevice reports whether the file at path may wait for input, or have no end.
func IsDevice(path string) bool {
	return strings.HasPrefix(path, "/dev/") && path != "/dev/null" && !strings.HasPrefix(path, "/dev/shm")
}

// SlogMethods are the methods that the handlers of package slog may call on a value.
var SlogMethods = []string{"LogValue", "MarshalText", "MarshalJSON", "IsZero", "Format", "Error", "String"}
