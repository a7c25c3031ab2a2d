package reentry

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"log/slog"
	"sync"
)

// A Console locks whenever it is written to, logged or marshalled.
type Console struct {
	mu        sync.Mutex
	text      []byte
	log, away *log.Logger
	events    *slog.Logger
}

func NewConsole(w io.Writer) *Console {
	c := &Console{away: log.New(w, "", 0)}
	c.log = log.New(c, "", 0)
	c.events = slog.New(&handler{console: c})
	return c
}

func (c *Console) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.text = append(c.text, p...)
	return len(p), nil
}

func (c *Console) LogValue() slog.Value {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slog.IntValue(len(c.text))
}

func (c *Console) MarshalJSON() ([]byte, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return json.Marshal(c.text)
}

type handler struct {
	slog.Handler
	console *Console
}

func (h *handler) Handle(context.Context, slog.Record) error {
	h.console.mu.Lock()
	defer h.console.mu.Unlock()
	return nil
}

func banner(w io.Writer)                  { fmt.Fprintln(w, "hello") }
func (c *Console) note(text string)       { c.events.Info(text) }
func (c *Console) Others(w io.Writer)     { c.mu.Lock(); banner(w); c.away.Print(); c.mu.Unlock() }
func (c *Console) Unlocked(l slog.Logger) { banner(c); c.log.Print(); l.Info("", "c", c) }

func (c *Console) Printf() {
	c.mu.Lock()
	defer c.mu.Unlock()
	fmt.Fprintf(c, "%d", 1) // want `calls Fprintf, which locks c.mu`
}

func (c *Console) Text() {
	c.mu.Lock()
	defer c.mu.Unlock()
	io.WriteString(c, "x") // want `self-deadlock`
}

func (c *Console) Greet() {
	c.mu.Lock()
	defer c.mu.Unlock()
	banner(c) // want `self-deadlock`
}

func (c *Console) Sink() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.log.Printf("%d", 1) // want `self-deadlock`
}

func (c *Console) Handled() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.note("x") // want `self-deadlock`
}

func (c *Console) Value(l *slog.Logger) {
	c.mu.Lock()
	defer c.mu.Unlock()
	l.Info("", "length", len(c.text))
	l.Info("", "console", c) // want `self-deadlock`
}

func (c *Console) Attribute() {
	c.mu.Lock()
	defer c.mu.Unlock()
	slog.Warn("", slog.Group("g", slog.Any("console", c))) // want `self-deadlock`
}

func (c *Console) Encode(w io.Writer) {
	c.mu.Lock()
	defer c.mu.Unlock()
	json.NewEncoder(w).Encode(map[string]any{"console": c}) // want `self-deadlock`
}

func (c *Console) EncodeInto() {
	c.mu.Lock()
	defer c.mu.Unlock()
	json.NewEncoder(c).Encode(1) // want `self-deadlock`
}

// A Rotator is the output of the default logger.
type Rotator struct {
	mu   sync.Mutex
	size int
}

func (r *Rotator) Install() { log.SetOutput(r) }

func (r *Rotator) Write(p []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.size += len(p)
	return len(p), nil
}

func (r *Rotator) Rotate() {
	r.mu.Lock()
	defer r.mu.Unlock()
	log.Print("rotated") // want `self-deadlock`
}

func (c *Console) Default() { c.mu.Lock(); log.Print("another object"); c.mu.Unlock() }
