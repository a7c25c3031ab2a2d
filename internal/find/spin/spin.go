// Package spin finds loops that cannot end for a reason that shows in the loop
// itself, so that no schedule need be searched for:
//
//   - a compare-and-swap retries with a loaded value that no path loads again;
//   - a loop waits for a value that it reads without synchronisation, or never
//     reads again;
//   - a loop waits for a write that nothing makes.
//
// It runs on code without annotations, so whatever it does not understand means
// silence. It assumes what package share does.
package spin

import (
	"slices"

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/model"
)

// A Kind is a reason why a loop cannot end.
type Kind uint8

// The kinds.
const (
	StaleCAS       Kind = iota // At retries with the value that Read loaded
	Unsynchronised             // Read is a plain read, in a loop that does not synchronise
	ReadOnce                   // Read is before the loop, which only tests its result
	Copied                     // Read is of a struct that was passed by value
	Unwritten                  // no write gives Read a value that ends the loop
)

// A Bug is a loop that cannot end.
type Bug struct {
	Kind    Kind
	Loop    *model.Loop
	At      *model.Instr   // StaleCAS: the compare-and-swap
	Read    *model.Instr   // the read, or the call that makes it
	Subject string         // the location, as the source names it
	Writes  []*model.Instr // Unsynchronised and Unwritten: the writes to it that are known
}

// A Finder looks for bugs in the functions of one package.
type Finder struct {
	prog     *model.Program
	log      excuse.Log
	wrappers map[*model.Func]*access
	named    map[location][]*model.Instr // see namedWrites
}

// NewFinder returns a Finder for the functions of prog.
func NewFinder(prog *model.Program, log excuse.Log) *Finder {
	return &Finder{prog: prog, log: log, wrappers: map[*model.Func]*access{}}
}

// maxLoopSize bounds the blocks of a loop, and the instructions of a loop and its
// callees, that are looked at. Loops that wait are small.
const maxLoopSize = 400

// Find returns at most one bug for each loop of f.
func (x *Finder) Find(f *model.Func) []Bug {
	if !f.Has(model.Loops) || f.Body() == nil {
		return nil
	}
	var bugs []Bug
	for _, ml := range slices.Backward(f.Body().Loops) {
		if ml.Irregular || len(ml.Blocks) > maxLoopSize || slices.ContainsFunc(bugs, func(b Bug) bool { return b.Loop.Parent == ml }) {
			continue
		}
		l := loop{ml}
		bug := x.staleCAS(l)
		if bug == nil {
			bug = x.endlessWait(l)
		}
		if bug != nil {
			bug.Loop = ml
			bugs = append(bugs, *bug)
		}
	}
	slices.Reverse(bugs)
	return bugs
}

func (x *Finder) endlessWait(l loop) *Bug {
	exits := l.exits()
	if len(exits) == 0 {
		return nil // it is meant to run for ever
	}
	if bug := x.unchanging(l, exits); bug != nil {
		return bug
	}
	return x.unwritten(l)
}
