package disguise

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/tests/modeltest"
)

// A Property is a set of things that a rewrite leaves as they were.
type Property uint8

// The properties.
const (
	// FalseClaims stay false if every run of the program is still possible.
	FalseClaims Property = 1 << iota
	// TrueClaims stay true, and correct code correct, if no run is added that waits,
	// repeats or writes shared state where the program did not.
	TrueClaims
	// Bugs stay bugs if every run is still possible, and nothing new can end a hang.
	Bugs

	everything = FalseClaims | TrueClaims | Bugs
)

// A Rewrite is one way to change the top package of a module.
type Rewrite struct {
	Name  string
	Keeps Property
	sites func(*editor) []site
}

// Rewrites lists them all.
var Rewrites = []*Rewrite{
	{"statement-to-closure", everything, wrapStatements},
	{"statement-to-helper", everything, move(statements, toHelper)},
	{"statement-to-method", everything, move(statements, toMethod)},
	{"statement-to-method-value", everything, move(statements, toMethodValue)},
	{"statement-to-interface", everything, move(statements, toInterface)},
	{"statement-to-generic", everything, move(statements, toGeneric)},
	{"statement-to-package", everything, move(statements, toPackage)},
	{"operation-to-closure", everything, move(operations, toClosure)},
	{"operation-to-helper", everything, move(operations, toHelper)},
	{"operation-to-method-value", everything, move(operations, toMethodValue)},
	{"operation-to-interface", everything, move(operations, toInterface)},
	{"operation-to-generic", everything, move(operations, toGeneric)},
	{"operation-to-package", everything, move(operations, toPackage)},
	{"body-to-helper", everything, moveBodies},
	{"call-by-method-value", everything, bindMethods},
	{"call-by-interface", everything, boxReceivers},

	{"field-by-pointer", everything, fieldPointers},
	{"field-by-conversion", everything, convertOwners},
	{"field-embedded", everything, embedFields},
	{"variable-alias", everything, aliasVariables},
	{"type-alias", everything, aliasTypes},

	{"defer-to-calls", everything, expandDefers},
	{"call-to-defer", everything, deferCalls},
	{"for-to-goto", everything, loopsToGoto},
	{"rename", everything, rename},

	// Other packages set the logger and the hook, which may then block or call back.
	{"noise-logger", FalseClaims | Bugs, handOver(logger)},
	{"noise-hook", FalseClaims | Bugs, handOver(hook)},
	{"noise-counter", everything, handOver(counter)},
	{"noise-done", everything, doneAccessors},
	{"noise-len", everything, lengthAccessors},
	{"noise-registry", everything, registries},
	{"noise-buffer", everything, largeBuffers},
	{"noise-options", everything, optionChecks},
}

// Keeping returns the rewrites that keep all of want.
func Keeping(want Property) []*Rewrite {
	return slices.DeleteFunc(slices.Clone(Rewrites), func(r *Rewrite) bool { return r.Keeps&want != want })
}

// A Step is a rewrite, and the seed that picks its places and makes its other choices.
type Step struct {
	*Rewrite
	Seed uint64
}

// Apply returns the rewritten program, or p itself if it has no place for the rewrite.
// It is an error, and a fault of the rewrite, if the result does not type-check.
func (s Step) Apply(p *modeltest.Program) (*modeltest.Program, error) {
	e := newEditor(p, rand.New(rand.NewPCG(s.Seed, 0)))
	sites := s.sites(e)
	if len(sites) == 0 {
		return p, nil
	}
	for _, site := range choose(e.rng, sites) {
		site.edit()
	}
	m := e.result()
	next, err := m.Check()
	if err != nil {
		return nil, fmt.Errorf("%s broke the program: %w\n%s", s.Name, err, Listing(m))
	}
	return next, nil
}

// maxSites is how many places one step may change.
const maxSites = 3

// choose picks sites that do not overlap.
func choose(rng *rand.Rand, sites []site) (chosen []site) {
	n := 1 + rng.IntN(maxSites)
	for _, i := range rng.Perm(len(sites)) {
		if len(chosen) < n && !slices.ContainsFunc(chosen, sites[i].overlaps) {
			chosen = append(chosen, sites[i])
		}
	}
	return chosen
}

// A Stack is steps to apply one after another.
type Stack []Step

// Apply returns the rewritten program, which is p itself if no step had a place.
func (s Stack) Apply(p *modeltest.Program) (*modeltest.Program, error) {
	_, disguised, err := s.applyUpTo(len(s), p)
	return disguised, err
}

// Random applies up to n of the rewrites to p, and returns the steps and their result.
// The rewrites are tried in a random order, and those that have no place do not count.
func Random(rng *rand.Rand, rewrites []*Rewrite, n int, p *modeltest.Program) (Stack, *modeltest.Program, error) {
	var steps Stack
	for _, i := range rng.Perm(len(rewrites)) {
		steps = append(steps, Step{rewrites[i], rng.Uint64()})
	}
	return steps.applyUpTo(n, p)
}

func (s Stack) applyUpTo(n int, original *modeltest.Program) (applied Stack, p *modeltest.Program, err error) {
	p = original
	for i := 0; i < len(s) && len(applied) < n; i++ {
		next, err := s[i].Apply(p)
		if err != nil {
			return nil, nil, err
		}
		if next == p {
			continue
		}
		if p != original {
			p.Release()
		}
		applied, p = append(applied, s[i]), next
	}
	return applied, p, nil
}

// reseeds is how many other seeds Shrink tries. A step picks other places once an
// earlier one is gone, so its own seed may no longer hit the place that matters.
const reseeds = 8

// Shrink returns a stack that still fails, and from which no step could be dropped.
func (s Stack) Shrink(fails func(Stack) bool) Stack {
	for i := range s {
		for try := range uint64(reseeds + 1) {
			smaller := slices.Concat(s[:i], s[i+1:])
			for j := i; j < len(smaller); j++ {
				smaller[j].Seed += try
			}
			if fails(smaller) {
				return smaller.Shrink(fails)
			}
			if i == len(smaller) {
				break
			}
		}
	}
	return s
}

func (s Stack) String() string {
	var names []string
	for _, step := range s {
		names = append(names, step.Name)
	}
	return "[" + strings.Join(names, ", ") + "]"
}
