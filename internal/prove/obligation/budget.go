package obligation

import (
	"fmt"
	"slices"

	"github.com/concvet/concvet/internal/logic/arith"
	"github.com/concvet/concvet/internal/model"
)

// A surrender is the panic with which a run gives up.
type surrender struct {
	fault  *Fault
	budget bool
}

func giveUp(f *Fault) { panic(surrender{fault: f}) }

const adviceToSplit = "give the functions that it calls contracts, so that each is proved apart, or raise -finiteblock.proof-steps"

// doomedShare is the part of the budget that a proof gets once it cannot succeed. It
// goes on only to find out which other claims the function spoils.
const doomedShare = 20

// A budget bounds the work of one search.
type budget struct {
	fn    *model.Func // the root
	limit int
	steps int           // those of earlier runs included
	arith *arith.Solver // which counts its own

	doom     *Fault
	doomedAt int
}

func (b *budget) spend(steps int) {
	b.steps += steps
	if b.doom != nil && b.used() > b.doomedAt+b.limit/doomedShare {
		giveUp(b.doom)
	}
	if b.used() > b.limit {
		message := fmt.Sprintf("the proof of %s is over its budget of %d steps", b.fn, b.limit)
		panic(surrender{&Fault{Pos: b.fn.Pos, Message: message, Advice: adviceToSplit}, true})
	}
}

// used returns the steps that the search has taken so far.
func (b *budget) used() int { return b.steps + b.arith.Work }

// condemn records a fault that defeats the claim on the root whatever is chosen.
func (b *budget) condemn(f *Fault) {
	if b.doom == nil {
		b.doom, b.doomedAt = f, b.used()
	}
}

// A clock orders the events of a run, and numbers its objects.
type clock struct {
	now int

	loops []*interval // in which code was run that may be repeated
}

// An interval has no end while it lasts.
type interval struct{ start, end int }

func (iv *interval) has(time int) bool { return iv.start < time && (iv.end == 0 || time < iv.end) }

// repeat starts an interval, and returns the function that ends it.
func (ck *clock) repeat() (end func()) {
	iv := &interval{start: ck.tick()}
	ck.loops = append(ck.loops, iv)
	return func() { iv.end = ck.tick() }
}

func (ck *clock) isRepeating() bool {
	return slices.ContainsFunc(ck.loops, func(iv *interval) bool { return iv.end == 0 })
}

// isOneFor reports whether l is one object for all who use the same user. One that a
// loop makes stands for many.
func (ck *clock) isOneFor(l, user *loc) bool {
	return !slices.ContainsFunc(ck.loops, func(iv *interval) bool { return iv.has(l.born) && !iv.has(user.born) })
}

func (ck *clock) tick() int {
	ck.now++
	return ck.now
}
