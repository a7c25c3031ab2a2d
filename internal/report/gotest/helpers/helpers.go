package helpers

import (
	"context"
	"fmt"
	"iter"
	"math/rand/v2"
	"reflect"
	"regexp"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// reproLimit bounds every wait of a test, and the time for which a race is repeated.
const reproLimit = 3 * time.Second

// A reproRound is one run of a test's steps.
type reproRound struct {
	t      *testing.T
	before []reproGoroutine // those that were there already, the test's own first
	steady bool             // those are blocked, so a count tells whether there are more
	racy   bool

	ended  chan error  // gets nil when the steps have ended, or what they pass to Fatal
	panics chan string // the messages and stacks of recovered panics

	complete atomic.Bool // all steps were made
	timeIsUp atomic.Bool // the fake clock has run to its end
	over     atomic.Bool // the round is finished, or has gone astray and proves nothing
}

// reproOnce returns the only round of a test.
func reproOnce(t *testing.T) *reproRound {
	r := reproAfter(t, reproDump())
	t.Cleanup(func() { r.over.Store(true) })
	return r
}

// reproRounds yields rounds for a few seconds, for a bug that only some schedules show.
func reproRounds(t *testing.T) iter.Seq[*reproRound] {
	return func(yield func(*reproRound) bool) {
		var before []reproGoroutine
		var steady bool
		for start, more := time.Now(), true; more && time.Since(start) < reproLimit; {
			if !steady || runtime.NumGoroutine() != len(before) {
				before = reproDump()
				steady = reproAtRest(before[1:])
			}
			r := reproAfter(t, before)
			r.racy, r.steady = true, steady
			more = yield(r)
			r.over.Store(true)
		}
	}
}

func reproAfter(t *testing.T, before []reproGoroutine) *reproRound {
	return &reproRound{t: t, before: before, ended: make(chan error, 2), panics: make(chan string, 8)}
}

// Run makes the steps in a goroutine of their own, since any of them may block.
func (r *reproRound) Run(steps func()) {
	r.t.Helper()
	go func() {
		defer func() { r.ended <- nil }()
		r.Recover(func() { steps(); r.complete.Store(true) })
	}()
	r.watch()
}

// RunOnFakeClock makes the steps in a synctest bubble, and then lets some time pass.
func (r *reproRound) RunOnFakeClock(patience time.Duration, steps func()) {
	r.t.Helper()
	go func() {
		defer func() {
			_ = recover() // synctest panics if any goroutine remains
			r.timeIsUp.Store(true)
			r.ended <- nil
		}()
		synctest.Test(r.t, func(*testing.T) {
			go r.Recover(func() { steps(); r.complete.Store(true) })
			for left := 10; left > 0 && !r.over.Load(); {
				if r.complete.Load() {
					left--
				}
				time.Sleep(patience / 10)
			}
		})
	}()
	r.watch()
}

// watch waits until the steps have ended or can get no further.
func (r *reproRound) watch() {
	r.t.Helper()
	for start, ended := time.Now(), false; !ended && time.Since(start) < reproLimit; {
		select {
		case err := <-r.ended:
			ended = true
			if err != nil {
				r.t.Fatal(err)
			}
		case <-time.After(20 * time.Millisecond): // a wait for a mutex stops the fake clock
			ended = (r.racy || r.complete.Load()) && reproAtRest(r.goroutines())
		}
	}
	if !r.complete.Load() {
		r.over.Store(true)
		if !r.racy {
			r.t.Log("the steps did not get to their end")
		}
	}
}

// Fatal ends the steps and fails the test.
func (r *reproRound) Fatal(err error) {
	r.ended <- err
	r.GiveUp()
}

// GiveUp ends the steps, in a round that does not lead to the bug.
func (r *reproRound) GiveUp() {
	r.over.Store(true)
	runtime.Goexit()
}

// Recover calls f. A panic ends the round, unless a stub was meant to cause it.
func (r *reproRound) Recover(f func()) {
	defer func() {
		if p := recover(); p != nil && !strings.Contains(fmt.Sprint(p), "the stub panics") {
			select {
			case r.panics <- fmt.Sprintf("%v\n%s", p, debug.Stack()):
			default:
			}
			r.over.Store(true)
		}
	}()
	f()
}

// Go calls f in a new goroutine.
func (r *reproRound) Go(f func()) { go r.Recover(f) }

// Race calls each function in a new goroutine. Waking a thread takes far longer than most
// races, so two of them, or one and the next step, first take turns until both are running.
// Half of the time they do not, in case the race is with a goroutine that is under way.
func (r *reproRound) Race(racers ...func()) {
	var arrivals, turn atomic.Int32
	arrivals.Store(2 * rand.Int32N(2))
	getReady := func() {
		me := arrivals.Add(1)
		for i := 0; i < 300_000 && me <= 2 && turn.Load() < 16; i++ {
			if turn.Load()%2 == me%2 {
				turn.Add(1)
			}
		}
	}
	for _, f := range racers {
		r.Go(func() { getReady(); reproJitter(); f() })
	}
	if rand.IntN(len(racers)) == 0 {
		getReady()
	}
}

// Repeat yields again and again, but not for ever.
func (r *reproRound) Repeat(yield func() bool) {
	for i := 0; i < 5000 && !r.over.Load() && yield(); i++ {
	}
}

// reproJitter takes a random time, from nanoseconds to a fraction of a millisecond.
func reproJitter() {
	var busy atomic.Int32
	for range rand.IntN(1 << rand.IntN(16)) {
		busy.Add(1)
	}
	if rand.IntN(8) == 0 {
		runtime.Gosched()
	}
}

// A reproSlowContext takes its time to answer, so that the answer may be out of date.
type reproSlowContext struct{ context.Context }

func (c reproSlowContext) Err() error {
	defer reproJitter()
	return c.Context.Err()
}

// Settle waits until the round's other goroutines are blocked. Unlike synctest.Wait, it
// counts a wait for a mutex as blocked.
func (r *reproRound) Settle() {
	if _, ok := r.rest(r.over.Load); !ok {
		r.GiveUp()
	}
}

// rest returns the round's other goroutines once they are all blocked, unless it gives up.
func (r *reproRound) rest(giveUp func() bool) (blocked []reproGoroutine, ok bool) {
	for !giveUp() {
		for range 20 {
			if r.steady && r.complete.Load() && runtime.NumGoroutine() == len(r.before) {
				return nil, true // all have ended, which saves a dump
			}
			runtime.Gosched()
		}
		if all := r.goroutines(); reproAtRest(all) {
			return all, true
		}
	}
	return nil, false
}

// outcome returns the goroutines that the round leaves blocked, unless it proves nothing.
func (r *reproRound) outcome() []reproGoroutine {
	start := time.Now()
	blocked, _ := r.rest(func() bool { return r.over.Load() || time.Since(start) > reproLimit })
	return blocked
}

// FailIfStuck fails the test if a goroutine is blocked at each of the places, and stays so.
func (r *reproRound) FailIfStuck(places ...reproPlace) {
	r.t.Helper()
	report := r.stuckAt(places)
	// On the real clock, a timer may yet end the wait.
	for i := 0; i < 30 && report != "" && !r.timeIsUp.Load(); i++ {
		time.Sleep(50 * time.Millisecond)
		if r.stuckAt(places) != report {
			return
		}
	}
	if report != "" {
		r.t.Fatal(report)
	}
}

func (r *reproRound) stuckAt(places []reproPlace) string {
	var lines, stacks string
	blocked := r.outcome()
	for _, p := range places {
		i := slices.IndexFunc(blocked, func(g reproGoroutine) bool {
			line, depth := p.find(g.stack)
			return g.state == p.state && line != "" && depth == 0
		})
		if i < 0 {
			return ""
		}
		line, _ := p.find(blocked[i].stack)
		lines += fmt.Sprintf("a goroutine is stuck at %s, in %s [%s]\n", line, p.fn, p.state)
		stacks += "\n" + blocked[i].stack + "\n"
		blocked = slices.Delete(blocked, i, i+1)
	}
	for _, g := range blocked {
		if g.state == "sleep" && !r.timeIsUp.Load() && !strings.Contains(g.stack, ".RunOnFakeClock") {
			return "" // it may wake up and release the others
		}
	}
	return lines + stacks
}

// FailIfPanicked fails the test if a step has panicked at the place, whose state is a part of
// the message. A panic in any other goroutine ends the program by itself.
func (r *reproRound) FailIfPanicked(p reproPlace) {
	r.t.Helper()
	r.outcome()
	for len(r.panics) > 0 {
		message, stack, _ := strings.Cut(<-r.panics, "\ngoroutine ")
		if line, _ := p.find(stack); line != "" && strings.Contains(message, p.state) {
			r.t.Fatalf("a goroutine panics at %s, in %s: %s\n\ngoroutine %s", line, p.fn, message, stack)
		}
	}
}

// FailIfSpinning fails the test if a goroutine is busy at the place whenever one looks.
func (r *reproRound) FailIfSpinning(p reproPlace) {
	r.t.Helper()
	busy := map[string]int{}
	for i := 0; i < 100 && !r.over.Load(); i++ {
		all := r.goroutines()
		if reproAtRest(all) {
			return
		}
		for _, g := range all {
			if line, _ := p.find(g.stack); line != "" && strings.HasPrefix(g.state, "runn") {
				busy[g.id]++
				if busy[g.id] == 80 {
					r.t.Fatalf("a goroutine spins at %s, in %s\n\n%s", line, p.fn, g.stack)
				}
			}
		}
		time.Sleep(10 * time.Millisecond)
	}
}

// A reproPlace is a function, with its closures, and the state that a stack dump gives for a
// goroutine there. It has no line, so that it stays right when the code moves.
type reproPlace struct {
	pkg   string // empty for this package
	fn    string // "Type.Method" or "Function"
	state string
}

var (
	reproFrame = regexp.MustCompile(`(?m)^(\S+)\(.*\)\n\t(.+):(\d+)`)
	reproNoise = regexp.MustCompile(`\[\.\.\.\]|[(*)]|(\.(func|gowrap|deferwrap)?\d+|-range\d+)\b`)
)

// find returns the file and line at which a stack is in the function, if it is, and the number
// of calls from there inwards that are in its package or in this one.
func (p reproPlace) find(stack string) (line string, depth int) {
	_, thisFile, _, _ := runtime.Caller(0)
	thisPkg := reflect.TypeOf(p).PkgPath()
	for _, frame := range reproFrame.FindAllStringSubmatch(stack, -1) {
		name, file := strings.ReplaceAll(frame[1], "%2e", "."), frame[2]
		if file == thisFile || !strings.HasPrefix(name, thisPkg+".") && !strings.HasPrefix(name, p.pkg+".") {
			continue
		}
		// The name of a closure begins with those of the functions that it was inlined into.
		if strings.HasSuffix(reproNoise.ReplaceAllString(name, ""), "."+p.fn) {
			return file[strings.LastIndex(file, "/")+1:] + ":" + frame[3], depth
		}
		depth++
	}
	return "", 0
}

// A reproGoroutine is one entry of a stack dump.
type reproGoroutine struct{ id, parent, state, stack string }

// reproDump returns all goroutines, the calling one first.
func reproDump() (all []reproGoroutine) {
	var dump []byte
	for size := 2048 * runtime.NumGoroutine(); len(dump) == cap(dump); size *= 2 {
		dump = make([]byte, size)
		dump = dump[:runtime.Stack(dump, true)]
	}
	for stack := range strings.SplitSeq(strings.TrimSpace(string(dump)), "\n\n") {
		g := reproGoroutine{stack: stack}
		g.id, _, _ = strings.Cut(strings.TrimPrefix(stack, "goroutine "), " ")
		_, g.parent, _ = strings.Cut(stack, " in goroutine ")
		g.parent, _, _ = strings.Cut(g.parent, "\n")
		_, g.state, _ = strings.Cut(stack, "[")
		g.state = strings.TrimSpace(g.state[:strings.IndexAny(g.state+"]", "(,]")])
		all = append(all, g)
	}
	return all
}

// goroutines returns those that the round has started, but for the calling one.
func (r *reproRound) goroutines() []reproGoroutine {
	all := reproDump()[1:]
	old, parents := map[string]bool{}, map[string]string{}
	for _, g := range r.before {
		old[g.id] = true
	}
	for _, g := range all {
		parents[g.id] = g.parent
	}
	return slices.DeleteFunc(all, func(g reproGoroutine) bool {
		origin := g.parent
		for origin != "" && !old[origin] {
			origin = parents[origin]
		}
		return old[g.id] || origin != "" && origin != r.before[0].id
	})
}

var reproBlocked = regexp.MustCompile(`^(chan |select|sync|sleep|IO wait|coroutine)`)

func reproAtRest(all []reproGoroutine) bool {
	return !slices.ContainsFunc(all, func(g reproGoroutine) bool {
		return !reproBlocked.MatchString(g.state) && !strings.Contains(g.stack, "os/signal.loop")
	})
}
