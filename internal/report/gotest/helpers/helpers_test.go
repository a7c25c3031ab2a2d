package helpers

import (
	"context"
	"reflect"
	"sync"
	"testing"
)

func TestFind(t *testing.T) {
	here := reflect.TypeFor[reproPlace]().PkgPath()
	for _, test := range []struct {
		frame string
		place reproPlace
		found bool
	}{
		{here + ".(*conn).run(0x1)", reproPlace{fn: "conn.run"}, true},
		{here + ".(*hub).run(0x1)", reproPlace{fn: "conn.run"}, false},
		{here + ".rerun()", reproPlace{fn: "run"}, false},
		{here + ".(*Set[...]).Add.func2.1({0x1, 0x2})", reproPlace{fn: "Set.Add"}, true},
		{here + ".TestX.func1.(*conn).start.4()", reproPlace{fn: "conn.start"}, true},
		{here + ".outer.inner.func1()", reproPlace{fn: "outer"}, false},
		{here + ".walk-range1-range2(...)", reproPlace{fn: "walk"}, true},
		{here + ".sha256.deferwrap1()", reproPlace{fn: "sha256"}, true},
		{"gopkg.in/pool%2ev2.Get()", reproPlace{pkg: "gopkg.in/pool.v2", fn: "Get"}, true},
		{"gopkg.in/pool%2ev2.Get()", reproPlace{fn: "Get"}, false},
	} {
		stack := "goroutine 7 [select]:\nsync.f()\n\t/go/sync/f.go:1 +0x1\n" + test.frame + "\n\tC:/my code/x.go:12 +0x45\n"
		if line, depth := test.place.find(stack); (line == "x.go:12") != test.found || depth != 0 {
			t.Errorf("%v in %s: got %q at depth %d", test.place, test.frame, line, depth)
		}
	}
}

func TestSettleCountsMutexes(t *testing.T) {
	var mu sync.Mutex
	mu.Lock()
	defer mu.Unlock()
	r := reproOnce(t)
	r.Run(func() {
		r.Go(mu.Lock)
		r.Settle()
	})
	if left := r.outcome(); len(left) != 1 || left[0].state != "sync.Mutex.Lock" {
		t.Errorf("got %v, want one goroutine that waits for the mutex", left)
	}
}

func TestRoundsCountTheirOwnGoroutines(t *testing.T) {
	ctx := reproSlowContext{t.Context()}
	wait := func() { <-ctx.Done() }
	spawn := make(chan bool)
	go func() {
		for range spawn {
			go wait()
		}
	}()
	defer close(spawn)
	rounds := 0
	for r := range reproRounds(t) {
		r.Run(func() {
			r.Race(wait)
			spawn <- true
		})
		if left := r.outcome(); r.complete.Load() && len(left) != 1 {
			t.Fatalf("round %d has the goroutines %v", rounds, left)
		}
		rounds++
		if rounds == 3 {
			break
		}
	}
}

func TestPanicVoidsRound(t *testing.T) {
	r := reproOnce(t)
	r.Run(func() {
		r.Go(func() { <-t.Context().Done() })
		r.Recover(func() { panic(context.Canceled) })
	})
	if left := r.outcome(); left != nil {
		t.Errorf("the round has the outcome %v", left)
	}
}
