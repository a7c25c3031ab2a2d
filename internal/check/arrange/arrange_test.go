package arrange_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/concvet/concvet/internal/check/arrange"
	"github.com/concvet/concvet/internal/explore/script"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

// find searches for a wait on each line of src that ends in "// at", after the last
// operation of each that ends in "// needs".
func find(t *testing.T, src string) *script.Script {
	src = "package p\n" + src
	u, lines := modeltest.Load(t, src), strings.Split(src, "\n")
	last := map[int32]model.Pos{}
	for _, fn := range u.Funcs {
		for in := range fn.Body().Instrs() {
			if in.Op >= model.OpSend && in.Pos.IsValid() {
				last[in.Pos.Line] = in.Pos
			}
		}
	}
	goal := new(script.Goal)
	for i, line := range lines {
		if strings.HasSuffix(line, "// at") {
			goal.At = append(goal.At, last[int32(i+1)])
		} else if strings.HasSuffix(line, "// needs") {
			goal.Needs = append(goal.Needs, last[int32(i+1)])
		}
	}
	return arrange.Find(u, goal, 1_500_000)
}

func has(s *script.Script, action script.Action) bool {
	return slices.ContainsFunc(s.Steps, func(step *script.Step) bool { return step.Action == action })
}

func hasGate(s *script.Script) bool {
	for e := range s.Exprs() {
		if slices.ContainsFunc(e.Replies, func(r *script.Reply) bool { return r.Gate != 0 }) {
			return true
		}
	}
	return false
}

const leavesOnCancel = `import "context"
func Ask(ctx context.Context, work func() int) int {
	reply := make(chan int)
	go func() {
		reply <- work() // at
	}()
	select {
	case n := <-reply:
		return n
	case <-ctx.Done():
		return 0 // needs
	}
}`

func TestOrdersThroughStubs(t *testing.T) {
	s := find(t, leavesOnCancel)
	if s.Gap != "" || s.Racy || s.Timed || !hasGate(s) || !has(s, script.Cancel) {
		t.Errorf("want an ordered script with a gate and a cancel, got %+v", s)
	}
	if len(s.Places) != 1 || s.Places[0].Func != "Ask" || s.Places[0].State != "chan send" {
		t.Errorf("places: %+v", s.Places)
	}
}

func TestSameEveryTime(t *testing.T) {
	first, second := find(t, leavesOnCancel), find(t, leavesOnCancel)
	if len(first.Schedule) == 0 || !reflect.DeepEqual(first.Schedule, second.Schedule) {
		t.Errorf("schedules differ:\n%+v\n%+v", first.Schedule, second.Schedule)
	}
}

func TestLetsTimePass(t *testing.T) {
	s := find(t, `import "time"
type Loop struct{ stop chan bool }
func Start() *Loop {
	l := &Loop{make(chan bool)}
	go func() {
		select {
		case <-l.stop:
		case <-time.After(3 * time.Hour):
		}
	}()
	return l
}
func (l *Loop) Stop() {
	l.stop <- true // at
}`)
	if s.Gap != "" || !s.Timed || s.Racy {
		t.Errorf("want an ordered script on the fake clock, got %+v", s)
	}
}

// However many chances a script gives this race, some schedule misses it.
func TestKnowsARace(t *testing.T) {
	s := find(t, `import "sync"
type Pair struct{ a, b sync.Mutex }
func (p *Pair) Left() {
	p.a.Lock()
	p.b.Lock() // at
	p.b.Unlock()
	p.a.Unlock()
}
func (p *Pair) Right() {
	p.b.Lock()
	p.a.Lock() // at
	p.a.Unlock()
	p.b.Unlock()
}`)
	loops := slices.ContainsFunc(s.Steps, func(step *script.Step) bool { return step.Loops })
	if s.Gap != "" || !s.Racy || !loops || len(s.Steps) != 3 {
		t.Errorf("want a value and two calls that race in loops, got %+v", s)
	}
}

func TestGaps(t *testing.T) {
	for demand, operator := range map[string]string{"must fail": "!=", "must succeed": "=="} {
		s := find(t, `import "os"
func Load(name string) {
	if _, err := os.Open(name); err `+operator+` nil {
		<-make(chan int) // at
	}
}`)
		if want := "os.Open at p.go:4 " + demand; s.Gap != want || len(s.Steps) != 1 {
			t.Errorf("got %d steps and the gap %q, want one and %q", len(s.Steps), s.Gap, want)
		}
	}
}

// Each program is correct, and a test could still leave a goroutine on its line.
func TestRefusesMisuse(t *testing.T) {
	const worker = `type Worker struct{ jobs chan func(); ended chan bool }
func Start() *Worker {
	w := &Worker{make(chan func()), make(chan bool)}
	go w.run()
	return w
}
func (w *Worker) Do(job func()) { w.jobs <- job }
`
	for name, src := range map[string]string{
		"another value is closed": worker + `func (w *Worker) run() {
	for job := range w.jobs { // at
		job()
	}
}
func (w *Worker) Close() {
	close(w.jobs) // needs
}`,
		"a callback closes": worker + `func (w *Worker) run() {
	for job := range w.jobs {
		job()
	}
	close(w.ended)
}
func (w *Worker) Close() {
	close(w.jobs)
	<-w.ended // at
}`,
		"a context never ends": `import "context"
func Serve(ctx context.Context) {
	ended := make(chan bool)
	context.AfterFunc(ctx, func() { close(ended) })
	<-ended // at
}`,
		"a value is not started": `type Job struct{ ended chan bool }
func (j *Job) Start() { j.ended = make(chan bool); close(j.ended) }
func (j *Job) Wait() {
	<-j.ended // at
}`,
		"a peer says nothing": `import "net"
func Await(conn net.Conn) {
	ended := make(chan bool)
	go func() {
		conn.Read(make([]byte, 1))
		close(ended)
	}()
	<-ended // at
}`,
	} {
		t.Run(name, func(t *testing.T) {
			if s := find(t, src); s.Gap == "" {
				t.Errorf("found a script of %d steps", len(s.Steps))
			}
		})
	}
}

// Each program waits only if it gets some kind of value.
func TestMakesValues(t *testing.T) {
	const wait = " {\n<-make(chan int) // at\n}}\n"
	for name, src := range map[string]string{
		"type terms": `func F[S ~[]E, E ~int64 | ~float64](s S) { if len(s) > 0` + wait,
		"own type argument": `type Age int
func (a Age) Less(b Age) bool { return a < b }
func F[T interface{ Less(T) bool }](list []T) { if len(list) > 0` + wait,
		"builder": `type Builder struct{ hook func() }
func New() Builder { return Builder{} }
func (b Builder) With(f func()) Builder { b.hook = f; return b }
func (b Builder) Run() { if b.hook != nil` + wait,
		"time": `import "time"
func F(end time.Time) { if time.Now().Before(end)` + wait,
		"error type": `import "errors"
type Busy struct{}
func (*Busy) Error() string { return "busy" }
func F(f func() error) { var busy *Busy; if err := f(); errors.As(err, &busy) && busy != nil` + wait,
		"iterator":    `func F(all func(func(int) bool)) { n := 0; for range all { n++ }; if n > 1` + wait,
		"long list":   `func F(data []byte) { if len(data) > 4096` + wait,
		"long string": `func F(name string) { if len(name) > 64` + wait,
		"character": `import "strings"
func F(name string) { if strings.ContainsRune(name, '/')` + wait,
		"named map": `type Header map[string]int
func F(header func() Header) { header()["a"] = 1; if true` + wait,
	} {
		t.Run(name, func(t *testing.T) {
			if s := find(t, src); s.Gap != "" || len(s.Unexported) > 0 {
				t.Errorf("got the gap %q, and uses of %v", s.Gap, s.Unexported)
			}
		})
	}
}

func TestSelectRunsOnFakeClock(t *testing.T) {
	s := find(t, `func F() {
select { case <-make(chan int): case <-make(chan int): } // at
}`)
	if s.Gap != "" || !s.Timed {
		t.Errorf("want a script on the fake clock, got %+v", s)
	}
}
