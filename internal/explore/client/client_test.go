package client_test

import (
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/explore/client"
	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

const source = `package p
type Store interface{ Save(n int) error }
type Config struct { Size int; Store Store }
type Queue struct { items chan int; store Store; hook func() }
func New(cfg Config, hook func()) (*Queue, error) {
	return &Queue{make(chan int, cfg.Size), cfg.Store, hook}, nil
}
func (q *Queue) Put(n int) { if q.store.Save(n) == nil { q.items <- n } }
func (q *Queue) Watch() (stop func()) { go q.hook(); return func() { close(q.items) } }
func (q Queue) Len() int { return len(q.items) }
`

func TestPlay(t *testing.T) {
	u := modeltest.Load(t, source)
	queue := client.ResultOf(0, 0)
	c := client.Client{
		{Func: modeltest.Func(t, u, "New")},
		{Func: modeltest.Func(t, u, "(*Queue).Put"), Args: []client.Arg{queue, {Kind: client.Int, N: 7}}},
		{Func: modeltest.Func(t, u, "(Queue).Len"), Args: []client.Arg{queue}},
		{Func: modeltest.Func(t, u, "(*Queue).Put"), Args: []client.Arg{queue}, Goroutine: client.Callback},
		{Func: modeltest.Func(t, u, "(*Queue).Watch"), Args: []client.Arg{queue}},
		{Args: []client.Arg{client.ResultOf(4, 0)}, Goroutine: 1},
	}
	s := machine.New(u.Program, machine.Config{Typical: 2}).NewState()
	run, ok := c.Play(s)
	if !ok {
		t.Fatal("a call does not return")
	}
	if n, _ := run[2].Results[0].Int(); n != 1 || !s.CalledBack() {
		t.Errorf("Len is %d; called back: %v", n, s.CalledBack())
	}
	w := run.Witness(s)
	want := `q, _ := New(Config{Size: 2, /* ... */}, hook)
q.Put(7)
q.Len()
q.Put(n) // in a callback
stop := q.Watch()
go stop() // goroutine 3`
	if got := strings.Join(w.Lines(), "\n"); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	save, store := w.Replies[0], w.Args[0][0].Parts[1]
	if save.Func.Ident != "Save" || save.Target.ID != store.ID || save.Result.Form != machine.ZeroValue {
		t.Errorf("the first reply is %+v, and the stub %+v", save, store)
	}
}
