// Command awkward takes the names that a test would like to use.
package main

import (
	"fmt"
	"io"
	stdtime "time"

	"awkward/part"
)

var time, context, errors, testing, strings, t, r, min, max, any, new, reproRound int

func close() {}

func main() {}

type Level uint8

const Loud Level = 2

type Handler func(name string, args ...int) error

type store interface {
	io.ReadWriter
	load(keys ...string) (*server, bool)
}

type server struct{ level Level }

func (s *server) String() string { return "" }
func (s *server) stop()          {}

func serve(h Handler, s store) *server { return nil }

func take(values ...interface{}) {}

func logf(format string, args ...interface{}) { fmt.Printf(format, args...) }

func tune(o part.Options, d stdtime.Duration, limit *int, w io.Writer, r io.Reader) {}
