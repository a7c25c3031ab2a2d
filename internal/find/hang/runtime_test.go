package hang_test

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/concvet/concvet/internal/find/hang"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

// A program is some goroutines over channels and locks.
type program struct {
	buffers    []int
	goroutines [][]statement
}

// A statement has a source form and does the same to a world.
type statement struct {
	source string
	run    func(*world)
}

type world struct {
	c  []chan int
	mu [2]sync.RWMutex
}

func send(i int) statement {
	return statement{fmt.Sprintf("c[%d] <- 1", i), func(w *world) { w.c[i] <- 1 }}
}

func receive(i int) statement {
	return statement{fmt.Sprintf("<-c[%d]", i), func(w *world) { <-w.c[i] }}
}

func either(i, j int) statement {
	return statement{fmt.Sprintf("select { case c[%d] <- 1: case <-c[%d]: }", i, j), func(w *world) {
		select {
		case w.c[i] <- 1:
		case <-w.c[j]:
		}
	}}
}

func offer(i int) statement {
	return statement{fmt.Sprintf("select { case c[%d] <- 1: default: }", i), func(w *world) {
		select {
		case w.c[i] <- 1:
		default:
		}
	}}
}

var yield = statement{"", func(*world) { runtime.Gosched() }}

func locked(i int, read bool, s statement) statement {
	if read {
		return statement{fmt.Sprintf("mu[%d].RLock(); %s; mu[%[1]d].RUnlock()", i, s.source), func(w *world) {
			w.mu[i].RLock()
			runtime.Gosched()
			s.run(w)
			w.mu[i].RUnlock()
		}}
	}
	return statement{fmt.Sprintf("mu[%d].Lock(); %s; mu[%[1]d].Unlock()", i, s.source), func(w *world) {
		w.mu[i].Lock()
		runtime.Gosched()
		s.run(w)
		w.mu[i].Unlock()
	}}
}

// correct returns a program whose goroutines follow one order of messages, with a
// channel for each sender and receiver, and take their locks in order.
func correct(r *rand.Rand) program {
	const n = 3
	p := program{goroutines: make([][]statement, n)}
	for range n * n {
		p.buffers = append(p.buffers, r.IntN(2))
	}
	for range 1 + r.IntN(4) {
		from := r.IntN(n)
		to := (from + 1 + r.IntN(n-1)) % n
		p.goroutines[from] = append(p.goroutines[from], send(from*n+to))
		p.goroutines[to] = append(p.goroutines[to], receive(from*n+to), locked(0, r.IntN(2) == 0, locked(1, r.IntN(2) == 0, yield)))
	}
	return p
}

// mutated changes one statement of a correct program.
func mutated(r *rand.Rand) program {
	p := correct(r)
	g := p.goroutines[r.IntN(len(p.goroutines))]
	if len(g) > 0 {
		s, c := &g[r.IntN(len(g))], r.IntN(len(p.buffers))
		*s = []statement{yield, offer(c), either(c, r.IntN(len(p.buffers))), locked(0, true, *s), locked(1, false, *s)}[r.IntN(5)]
	}
	return p
}

func (p program) source(name string) string {
	var b strings.Builder
	fmt.Fprintf(&b, "func %s() {\nvar mu [2]sync.RWMutex\n_ = &mu\nvar wg sync.WaitGroup\nc := []chan int{", name)
	for _, size := range p.buffers {
		fmt.Fprintf(&b, "make(chan int, %d), ", size)
	}
	b.WriteString("}\n_ = c\n")
	for _, g := range p.goroutines {
		b.WriteString("wg.Go(func() {\n")
		for _, s := range g {
			b.WriteString(s.source + "\n")
		}
		b.WriteString("})\n")
	}
	return b.String() + "wg.Wait()\n}\n"
}

var (
	header  = regexp.MustCompile(`(?m)^goroutine (\d+) \[([^\],]*)`)
	waiting = regexp.MustCompile(`^(chan |select|sync\.)`)
	dump    = make([]byte, 1<<20)
)

// hangs runs p on the real runtime. It has hung if a dump of all goroutines, which
// stops the world, shows each of its own either gone or waiting.
func (p program) hangs() bool {
	w := new(world)
	for _, size := range p.buffers {
		w.c = append(w.c, make(chan int, size))
	}
	ids := make(chan string, len(p.goroutines))
	for _, g := range p.goroutines {
		go func() {
			own := make([]byte, 64)
			ids <- string(header.FindSubmatch(own[:runtime.Stack(own, false)])[1])
			for _, s := range g {
				s.run(w)
			}
		}()
	}
	ours := map[string]bool{}
	for range p.goroutines {
		ours[<-ids] = true
	}
	for {
		runtime.Gosched()
		alive, blocked := 0, 0
		for _, m := range header.FindAllSubmatch(dump[:runtime.Stack(dump, true)], -1) {
			if ours[string(m[1])] {
				if alive++; waiting.Match(m[2]) {
					blocked++
				}
			}
		}
		if alive == blocked {
			return blocked > 0
		}
	}
}

func TestAgainstRuntime(t *testing.T) {
	const each = 60
	r := rand.New(rand.NewPCG(1, 2))
	var programs []program
	src := "package p\nimport \"sync\"\n"
	for i := range 2 * each {
		generate := correct
		if i >= each {
			generate = mutated
		}
		programs = append(programs, generate(r))
		src += programs[i].source(fmt.Sprint("F", i))
	}
	u := modeltest.Load(t, src)
	seen := 0
	for i, p := range programs {
		found := hang.From(u.Program, modeltest.Func(t, u, fmt.Sprint("F", i)), 0) != nil
		hung := p.hangs()
		switch {
		case i < each && (found || hung):
			t.Errorf("found %t and hung %t in a correct program:\n%s", found, hung, p.source("F"))
		case hung && !found:
			t.Errorf("missed a hang of the runtime:\n%s", p.source("F"))
		case hung:
			seen++
		}
	}
	if t.Logf("%d of %d mutants hung", seen, each); seen < each/6 {
		t.Error("too few mutants hung for the test to mean much")
	}
}
