package finiteblock

import (
	"slices"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/tests/modeltest"
)

const limiter = `
import "sync"

//verify:finiteblock
type Limiter struct {
	mu    sync.Mutex
	slots chan int
}

func New() *Limiter { return &Limiter{slots: make(chan int, 1)} }

func (l *Limiter) Do() { l.mu.Lock(); l.slots <- 1; <-l.slots; l.mu.Unlock() }

PRECONDITION
func Resize(l *Limiter, n int) { l.mu.Lock(); l.slots = make(chan int, n); l.mu.Unlock() }
`

const server = `
//verify:finiteblock
type Server struct {
	asks chan chan int
	quit chan int
}

func New() *Server {
	s := &Server{make(chan chan int), make(chan int)}
	go func() {
		for {
			select {
			case reply := <-s.asks:
				reply <- 1
			case <-s.quit:
				return
			}
		}
	}()
	return s
}

func (s *Server) Stop() { STOP }

func (s *Server) Ask(f func()) {
	reply := make(chan int)
	ASK
}
`

const gate = `
//verify:finiteblock
type Gate struct{ slots chan int }

type Config struct{}

CONSTRUCTOR

func (g *Gate) Do(f func()) {
	f()
	g.slots <- 1 // waits
	<-g.slots
}
`

func TestRefutationIsAtTheLineThatWaits(t *testing.T) {
	source := "package p\n" + strings.Replace(gate, "CONSTRUCTOR", "", 1)
	found := proofFindings(t, source)
	if len(found) != 1 || !strings.Contains(found[0].Message, "is refuted") {
		t.Fatalf("got %v, want one refuted claim", found)
	}
	if line := strings.Split(source, "\n")[modeltest.Fset.Position(found[0].Pos).Line-1]; !strings.HasSuffix(line, "// waits") {
		t.Errorf("the finding is at %q", line)
	}
}

func TestClientsRefuteClaimsOnTypes(t *testing.T) {
	const (
		stop    = "close(s.quit)"
		guarded = "select { case s.asks <- reply: <-reply; case <-s.quit: }"
		failing = `func (Config) Error() string { return "" }
			func New(n int) (*Gate, error) { g := &Gate{make(chan int, n)}; if n < 1 { return g, Config{} }; return g, nil }`
	)
	for _, test := range []struct {
		name, source string
		fill         []string
		client       []string // nil if the claim is only not proved
	}{
		{"argument", limiter, []string{"PRECONDITION", ""}, []string{"l := New()", "Resize(l, 0)", "go l.Do()"}},
		{"precondition", limiter, []string{"PRECONDITION", "//verify:requires n > 0"}, nil},
		{"call after stop", server, []string{"STOP", stop, "ASK", "s.asks <- reply; <-reply"}, []string{"s := New()", "s.Stop()", "go s.Ask(f)"}},
		{"never stopped", server, []string{"STOP", "", "ASK", guarded}, []string{"New()"}},
		{"yet to be stopped", server, []string{"STOP", stop, "ASK", guarded + "; f()"}, nil},
		{"stopped on a condition", server, []string{"STOP", "", "ASK", "_ = reply; f() }\nfunc (s *Server) Signal(n int) { if n == 9 { close(s.quit) }"}, nil},
		{"builder", gate, []string{"CONSTRUCTOR", "func (Config) Build() *Gate { return &Gate{make(chan int, 1)} }"}, nil},
		{"failed constructor", gate, []string{"CONSTRUCTOR", failing}, nil},
	} {
		t.Run(test.name, func(t *testing.T) {
			found := proofFindings(t, "package p\n"+strings.NewReplacer(test.fill...).Replace(test.source))
			if len(found) != 1 {
				t.Fatalf("got %v, want one finding", found)
			}
			var client []string
			for _, step := range found[0].Related {
				if line, ok := strings.CutPrefix(step.Message, "client: "); ok {
					line, _, _ = strings.Cut(line, " //")
					client = append(client, line)
				}
			}
			if !slices.Equal(client, test.client) || strings.Contains(found[0].Message, "is refuted") != (client != nil) {
				t.Errorf("got %q with the client %q, want %q", found[0].Message, client, test.client)
			}
		})
	}
}
