// Package history checks that a concurrent type is linearizable with respect to a
// sequential one, for every client up to a bound.
//
// A history is the calls of one run, their results, and which of them returned before
// which began. It is linearizable if the sequential type gives the same results for
// some order of the calls that keeps that precedence (Herlihy and Wing,
// "Linearizability: a correctness condition for concurrent objects").
//
// For each collection of calls, smallest first, the explorer runs every schedule, down
// to plain reads and writes, and porcupine looks for an order each time a call
// returns. A call is taken to begin with its first step that others can observe and to
// end with its last: no history of the same run has more precedence, so none is harder
// to explain. Calls that are still under way may take effect or not.
//
// What a call gives is its results and what it leaves in its arguments (reply.go), or the
// value with which it panics, after which the history goes on. Either type may have a
// choice, such as the order of a map: every way of the concurrent type must be explained,
// by any way of the sequential one.
//
// A refutation is a run that the language allows. A pass is no proof: it covers the
// stated number of calls on a few small arguments, under sequentially consistent memory.
// There is none if any run rested on a value or code that the explorer does not know, or
// had a race on more than a word (race.go).
package history

import (
	"fmt"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// The default and greatest bounds.
const (
	DefaultGoroutines = 3
	DefaultCalls      = 4
	DefaultSteps      = 200_000_000
	MaxCalls          = 8
)

// Bounds limit the clients that are tried.
type Bounds struct {
	Goroutines int // calls under way at once
	Calls      int // in all
	Steps      int // of the explorer
}

// A Result is the outcome of a check. The claim passed if Refutation and Obstacle are nil.
type Result struct {
	Refutation *Refutation
	Obstacle   *Obstacle

	Histories int // that were checked
	Steps     int
}

// A Refutation is a history with the fewest calls that has no sequential order.
type Refutation struct {
	Calls    []Outcome // in the order in which they began
	Schedule []model.Step

	// Sharing says that an order gives the contents of the results, but not the
	// same pointers to the same calls.
	Sharing bool
}

// An Outcome is one call of a history.
type Outcome struct {
	Call    string // "Enqueue(1)"
	Results string // "1, true"; empty if there are none; the value if it panics
	Several bool   // it has more than one
	Pending bool   // it has not returned
	Panics  bool
	After   []int // the calls that returned before it began
}

// Check tries every client of c's concurrent type within the bounds.
func Check(c *Claim, bounds Bounds) Result {
	k := &checker{claim: c, bounds: bounds, verdicts: map[history]bool{}, overlaps: map[*machine.Location]bool{}}
	k.results.ids = map[string]result{}
	k.machine = machine.New(c.prog, machine.Config{Grain: machine.Accesses, Library: true, Pools: true, Exact: true, Steps: bounds.Steps})
	var result Result
	if k.obstacle = k.prepare(); k.obstacle == nil {
		result.Refutation = k.tryAll()
	}
	if result.Refutation == nil && !k.copies {
		result.Refutation = k.badSharing
	}
	if result.Refutation == nil {
		result.Obstacle = k.obstacle
	}
	if result.Refutation == nil && result.Obstacle == nil {
		result.Obstacle = c.silent()
	}
	result.Histories, result.Steps = len(k.verdicts), k.machine.Used()
	return result
}

// A checker holds what the searches for one claim share.
type checker struct {
	claim   *Claim
	bounds  Bounds
	machine *machine.Machine
	starts  []start
	spec    *specification

	results  names
	verdicts map[history]bool
	obstacle *Obstacle

	// Which calls return the same pointer counts only if both types agree on it while no
	// calls overlap. Otherwise one of them makes copies by design.
	copies     bool
	badSharing *Refutation

	// What the calls have been seen to do.
	written    []*machine.Location        // while others could see them
	overlaps   map[*machine.Location]bool // whether each overlaps one of those
	triesLocks bool
}

func (k *checker) prepare() *Obstacle {
	if stuck := k.claim.unsupported(); stuck != nil {
		return stuck
	}
	var stuck *Obstacle
	if k.starts, stuck = k.claim.concurrent.construct(k.machine); stuck != nil {
		return stuck
	}
	k.spec, stuck = newSpecification(k.claim, k.bounds.Steps, &k.results)
	return stuck
}

func (k *checker) tryAll() *Refutation {
	alphabets := k.alphabets()
	for size := 1; size <= k.bounds.Calls; size++ {
		tried := map[[MaxCalls]call]bool{} // the alphabets overlap
		for _, a := range alphabets {
			for calls := range k.clients(a, size) {
				if size > a.sure && a.spare <= 0 {
					break
				}
				var key [MaxCalls]call
				if copy(key[:], calls); tried[key] {
					continue
				}
				tried[key] = true
				used := k.machine.Used()
				if refutation := k.search(calls); refutation != nil {
					return refutation
				}
				if size > a.sure {
					a.spare -= k.machine.Used() - used
				}
				if k.machine.Spent() {
					text := fmt.Sprintf("the budget of %d steps ran out in histories of %d calls", k.bounds.Steps, size)
					k.obstacle = obstacleIn(nil, text, "raise -linearizable.steps, lower -linearizable.calls, or give the sequential type fewer methods")
					return nil
				}
			}
		}
		// The claim cannot pass now, so only a cheap refutation is worth looking for.
		if k.obstacle != nil && k.machine.Used() > k.bounds.Steps/50 {
			break
		}
	}
	return nil
}

func (k *checker) stopBy(stuck *Obstacle) {
	if k.obstacle == nil {
		k.obstacle = stuck
	}
}

// names numbers the spellings of results.
type names struct {
	ids   map[string]result
	texts []string
}

func (n *names) id(text string) result {
	if _, ok := n.ids[text]; !ok {
		n.ids[text], n.texts = firstResult+result(len(n.texts)), append(n.texts, text)
	}
	return n.ids[text]
}

func (n *names) text(r result) string {
	if r &^= panicked; r < firstResult {
		return ""
	}
	return n.texts[r-firstResult]
}
