// Package world says how the explorer treats input, output and library code that waits.
//
// Pipes, child processes, pulled iterators and what reads or writes through them have
// stand-ins: plain Go over channels, in package standin, which the machine runs in place
// of the library. To add one, write it there and give it a row in rows.go.
//
// A connection has no stand-in, since its other end is not in the program. An operation
// on it waits for the peer and may succeed or fail; once the connection is closed it fails.
//
// All of this describes what is likely, and serves the search for hangs only. No proof
// and no exhaustive check rests on it.
package world
