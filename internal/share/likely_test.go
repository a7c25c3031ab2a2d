package share_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

const queues = `
type queue struct{ mu sync.Mutex; n int }
func newQueue() *queue { return &queue{} }
type T struct{ in, out, alias, twin, given, unset *queue; inner queue }
func New(q *queue) *T {
	both := newQueue()
	t := &T{in: newQueue(), out: &queue{}, alias: both, twin: both, given: q}
	go t.Run()
	t.inner.n = 1
	return t
}
func (t *T) Run() { t.out = nil; _ = t.unset }
func (t *T) Pass() { bump(&t.inner) }
func bump(q *queue) { q.n++ }
func (t *T) Bound() func() { return t.Run }`

func TestFilledWithNew(t *testing.T) {
	_, s := load(t, queues)
	for field, want := range map[string]bool{"in": true, "out": true, "alias": false, "given": false, "unset": false} {
		if got := places(s, "T."+field).FilledWithNew(); got != want {
			t.Errorf("%s: got %v, want %v", field, got, want)
		}
	}
}

func TestMentions(t *testing.T) {
	_, s := load(t, queues)
	var got []string
	for _, x := range places(s, "T.inner").Mentions() {
		name := x.Instr.Func().Ident
		if x.Extent == share.Part {
			name += ":part"
		}
		if share.Builds(x.Instr) {
			name += ":builds"
		}
		got = append(got, name)
	}
	slices.Sort(got)
	if got, want := strings.Join(slices.Compact(got), " "), "New:part:builds Pass bump:part"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestStaticCalls(t *testing.T) {
	u := modeltest.Load(t, preamble+queues)
	calls := share.StaticCalls(u.Program, modeltest.Func(t, u, "(*T).Run"))
	if len(calls) != 2 || calls[0].Func().Ident != "New" || !calls[1].Func().Is(model.Synthetic) {
		t.Errorf("got %v, want the go statement in New and the call in the method value", calls)
	}
}

func TestClosures(t *testing.T) {
	u, s := load(t, queues)
	made := modeltest.Func(t, u, "(*T).Bound").Body().Blocks[0].Instrs[0]
	if got := s.Closures(made.Callee); len(got) != 1 || got[0] != made {
		t.Errorf("got %v, want the method value in Bound", got)
	}
}
