package finiteblock

import (
	"slices"
	"strings"
	"testing"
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

func TestClientsRefuteClaimsOnTypes(t *testing.T) {
	const (
		stop    = "close(s.quit)"
		guarded = "select { case s.asks <- reply: <-reply; case <-s.quit: }"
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
