package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// The entries are what a run has found so far. They can be cut back to an earlier length.
type entries struct {
	links  []link
	faults []failure
	adds   []node    // the wait groups that were added to
	apart  [][2]*loc // channels from the caller that the proof takes to be different
}

// A link says that the holder of from may wait for the holder of to.
type link struct {
	from, to node
	steps    []model.Step
	beside   []node // what the other cases of its select are about
	after    []*loc // the channels that the goroutine has closed by then

	// descender is that goroutine, if from is owed on later elements than the one that it waits for.
	descender *thread
}

// about returns the objects whose protocols bear on k.
func (k link) about() []*site {
	sites := []*site{k.from.loc.site, k.to.loc.site}
	for _, other := range k.beside {
		sites = union(sites, []*site{other.loc.site}, equal)
	}
	return sites
}

type failure struct {
	on node
	*Fault
}

// A journal records the waits, faults and assumptions of a run.
type journal struct {
	budget *budget

	entries
	assumptions []string
	quiet       int // above zero, nothing is logged
}

// quietly runs f without logging.
func (jn *journal) quietly(f func()) {
	jn.quiet++
	defer func() { jn.quiet-- }()
	f()
}

func (jn *journal) link(from, to node, steps ...model.Step) {
	jn.add(link{from: from, to: to, steps: steps})
}

func (jn *journal) add(k link) {
	if jn.quiet == 0 {
		jn.budget.spend(1)
		jn.links = append(jn.links, k)
	}
}

func (jn *journal) fail(f *Fault, on ...node) {
	if jn.quiet == 0 {
		for _, k := range on {
			jn.faults = append(jn.faults, failure{k, f})
		}
	}
}

func (jn *journal) assumes(text string) {
	if !slices.Contains(jn.assumptions, text) {
		jn.assumptions = append(jn.assumptions, text)
	}
}
