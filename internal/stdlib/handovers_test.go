package stdlib

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"log/slog"
	"slices"
	"testing"

	"github.com/concvet/concvet/internal/model"
)

// A spy notes which of its methods are called.
type spy struct {
	slog.Handler
	called []string
}

func (s *spy) note(method string) { s.called = append(s.called, method) }

func (s *spy) Write(p []byte) (int, error)               { s.note("Write"); return len(p), nil }
func (s *spy) WriteString(p string) (int, error)         { s.note("WriteString"); return len(p), nil }
func (s *spy) Read([]byte) (int, error)                  { s.note("Read"); return 0, io.EOF }
func (s *spy) WriteTo(io.Writer) (int64, error)          { s.note("WriteTo"); return 0, nil }
func (s *spy) Enabled(context.Context, slog.Level) bool  { return true }
func (s *spy) Handle(context.Context, slog.Record) error { s.note("Handle"); return nil }
func (s *spy) LogValue() slog.Value                      { s.note("LogValue"); return slog.Value{} }
func (s *spy) MarshalText() ([]byte, error)              { s.note("MarshalText"); return nil, nil }
func (s *spy) Error() string                             { s.note("Error"); return "" }
func (s *spy) String() string                            { s.note("String"); return "" }

func firstCalled(run func(*spy)) string {
	s := new(spy)
	if run != nil {
		run(s)
	}
	return append(s.called, "nothing")[0]
}

func TestUsesAgainstLibrary(t *testing.T) {
	runs := map[string]func(*spy){
		"fmt.Fprint":            func(s *spy) { fmt.Fprint(s, 1) },
		"fmt.Fprintf":           func(s *spy) { fmt.Fprintf(s, "%d", 1) },
		"fmt.Fprintln":          func(s *spy) { fmt.Fprintln(s) },
		"encoding/binary.Write": func(s *spy) { binary.Write(s, binary.BigEndian, true) },
		"io.WriteString":        func(s *spy) { io.WriteString(s, "x") },
		"io.ReadAll":            func(s *spy) { io.ReadAll(s) },
		"io.ReadFull":           func(s *spy) { io.ReadFull(s, make([]byte, 1)) },
		"io.Copy":               func(s *spy) { io.Copy(io.Discard, s) },
	}
	for name, list := range uses {
		if got, want := firstCalled(runs[name]), list[0].Methods[0]; got != want {
			t.Errorf("%s calls %s, and its row says %s", name, got, want)
		}
	}
}

func TestSinksAgainstLibrary(t *testing.T) {
	defer log.SetOutput(log.Writer())
	runs := map[string]func(*spy){
		"log.New":                  func(s *spy) { log.New(s, "", 0).Print() },
		"log.SetOutput":            func(s *spy) { log.SetOutput(s); log.Print() },
		"(*log.Logger).SetOutput":  func(s *spy) { l := log.New(nil, "", 0); l.SetOutput(s); l.Print() },
		"log/slog.New":             func(s *spy) { slog.New(s).Info("") },
		"log/slog.NewTextHandler":  func(s *spy) { slog.New(slog.NewTextHandler(s, nil)).Info("") },
		"log/slog.NewJSONHandler":  func(s *spy) { slog.New(slog.NewJSONHandler(s, nil)).Info("") },
		"encoding/json.NewEncoder": func(s *spy) { json.NewEncoder(s).Encode(1) },
	}
	for _, sink := range sinks {
		for name, arg := range sink.Keepers {
			if got := firstCalled(runs[name]); got != sink.Method || KeptIn(&model.Func{Name: name}, arg) != sink {
				t.Errorf("what %s keeps gets a call of %s, and its row says %s", name, got, sink.Method)
			}
		}
	}
}

func TestLoggedMethodsAgainstLibrary(t *testing.T) {
	type text interface {
		MarshalText() ([]byte, error)
		error
		fmt.Stringer
	}
	type failure interface {
		error
		fmt.Stringer
	}
	logger := slog.New(slog.NewTextHandler(io.Discard, nil))
	got := []string{
		firstCalled(func(s *spy) { logger.Info("", "k", s) }),
		firstCalled(func(s *spy) { logger.With("k", struct{ text }{s}) }),
		firstCalled(func(s *spy) { logger.Warn("", slog.Any("k", struct{ failure }{s})) }),
		firstCalled(func(s *spy) { logger.Error("", slog.Group("g", "k", struct{ fmt.Stringer }{s})) }),
	}
	if !slices.Equal(got, LoggedMethods) {
		t.Errorf("slog calls %q, and the table says %q", got, LoggedMethods)
	}
}
