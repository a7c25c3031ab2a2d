package machine_test

import (
	"testing"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/tests/modeltest"
)

const pool = `package p

import "sync"

func Pool() (sum int) {
	jobs, results := make(chan int), make(chan int, 4)
	var mu sync.Mutex
	var wg sync.WaitGroup
	for range 3 {
		wg.Go(func() {
			for j := range jobs {
				mu.Lock()
				sum++
				mu.Unlock()
				results <- j * 0
			}
		})
	}
	for j := range 4 {
		jobs <- j
	}
	close(jobs)
	wg.Wait()
	return sum
}`

// BenchmarkSearch shows the speed of the machine, and what each reduction saves.
func BenchmarkSearch(b *testing.B) {
	u := modeltest.Load(b, pool)
	f := modeltest.Func(b, u, "Pool")
	_, full := outcomes(u.Program, f, machine.Config{}, false)
	for _, c := range []struct {
		name   string
		cfg    machine.Config
		reduce bool
	}{
		{"full", machine.Config{}, false},
		{"persistent-sets", machine.Config{}, true},
		{"movers", machine.Config{Grain: machine.Acquires}, true},
		{"symmetry", machine.Config{Grain: machine.Acquires, Symmetric: true}, true},
	} {
		b.Run(c.name, func(b *testing.B) {
			var states int
			for b.Loop() {
				var got string
				if got, states = outcomes(u.Program, f, c.cfg, c.reduce); got != "4" {
					b.Fatalf("outcomes: %s", got)
				}
			}
			b.ReportMetric(float64(states*b.N)/b.Elapsed().Seconds(), "states/s")
			b.ReportMetric(float64(full)/float64(states), "x-fewer-states")
		})
	}
}
