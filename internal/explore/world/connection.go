package world

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// A Role is what the values of a type are to the world.
type Role uint8

// The roles.
const (
	NoRole     Role = iota
	Connection      // it can be read, written and closed, and has a peer
	Listener        // it accepts connections
	Sink            // a write to it always succeeds
)

var (
	readPrefixes  = []string{"Read", "Recv", "Receive"}
	writePrefixes = []string{"Write", "Send"}

	// These words in the name of a method say that it may end a wait for a peer.
	interruptions = []string{"Close", "Deadline", "Timeout", "Shutdown", "Stop", "Cancel", "Abort", "Interrupt", "Disconnect", "Kill"}
)

func hasPrefix(name string, prefixes []string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}

// RoleOf tells the role of a type by its methods.
func RoleOf(t *model.Type) Role {
	if t.Name == "*bytes.Buffer" || t.Name == "*strings.Builder" {
		return Sink
	}
	var reads, writes, accepts, closes, isFile, isHash bool
	for name := range t.Methods() {
		reads, writes = reads || hasPrefix(name, readPrefixes), writes || hasPrefix(name, writePrefixes)
		accepts, closes = accepts || name == "Accept", closes || name == "Close"
		isFile, isHash = isFile || name == "Seek" || name == "Stat", isHash || name == "BlockSize"
	}
	switch {
	case isHash && writes:
		return Sink
	case closes && accepts:
		return Listener
	case closes && reads && writes && !isFile:
		return Connection
	}
	return NoRole
}

// IsSink reports whether programs count on writes to a package variable to succeed.
func IsSink(global string) bool {
	return global == "io.Discard" || global == "io/ioutil.Discard" || global == "os.Stdout" || global == "os.Stderr"
}

// An Action is what a method does with a connection, a listener or a sink.
type Action uint8

// The actions.
const (
	NoAction  Action = iota
	Read             // waits until the peer has something to say
	Write            // waits until the peer takes it
	Close            // makes both fail
	Interrupt        // may end their waits in some other way
)

// ActionOf tells what the method that in calls does, by its name and its signature.
func ActionOf(in *model.Instr, method *model.Func) Action {
	name := method.Ident
	switch {
	case name == "Close":
		return Close
	case slices.ContainsFunc(interruptions, func(word string) bool { return strings.Contains(name, word) }):
		return Interrupt
	case !EndsInError(Results(in)) || len(in.Args) == 0 || slices.ContainsFunc(in.Args, isContext):
		return NoAction
	case hasPrefix(name, writePrefixes):
		return Write
	case (hasPrefix(name, readPrefixes) || strings.HasPrefix(name, "Accept")) && takesNoKey(in):
		return Read
	}
	return NoAction
}

func isContext(v *model.Value) bool { return v.Type.Name == "context.Context" }

// takesNoKey tells a read of a stream, which at most says where to put the data, from a lookup in a store.
func takesNoKey(in *model.Instr) bool {
	return !slices.ContainsFunc(in.Args[1:], func(arg *model.Value) bool {
		if arg.Type.Kind == model.Slice {
			return Results(in)[0].Type.Kind != model.Int
		}
		return arg.Type.Kind != model.Pointer && arg.Type.Name != "any" && arg.Type.Name != "interface{}"
	})
}
