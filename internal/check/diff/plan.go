package diff

import (
	"cmp"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// An allowance is the steps that are left for some programs.
type allowance struct{ steps, programs int }

const (
	// No program may take more than one of this many shares of what is left, unless
	// there are fewer programs to come. What it does not use goes to the others.
	shares = 8

	// leastShare is the fewest steps that are worth giving to one of many programs.
	leastShare = 150_000
)

func (a *allowance) next() int {
	share := a.steps / min(max(a.programs, 1), shares)
	a.programs--
	return min(max(share, leastShare), a.steps)
}

// compareAll compares the programs that the change can reach. Drivers come first, because
// they can make pairs needless, but in a large library it is the pairs that can be
// explored to the end. So these keep most of the budget, the nearest to the change first.
func compareAll(comparisons []*comparison, total int) {
	each := func(do func(*comparison)) {
		for _, c := range comparisons {
			c.guard(c.path(), c.versions[New].Name, func() { do(c) })
		}
	}
	drivers := &allowance{steps: total / 3}
	each(func(c *comparison) {
		c.libraries = c.findLibraries()
		c.drivers = c.findDrivers()
		for _, p := range c.drivers {
			drivers.programs += points(1, c.isAffected(p))
		}
	})
	each(func(c *comparison) { c.compareDrivers(drivers) })

	var pairs []pair
	each(func(c *comparison) {
		for _, lib := range c.libraries {
			pairs = append(pairs, c.pairs(lib)...)
		}
	})
	slices.SortStableFunc(pairs, func(p, q pair) int { return cmp.Or(cmp.Compare(p.distance, q.distance), cmp.Compare(p.size, q.size)) })
	rest := &allowance{total - total/3 + drivers.steps, len(pairs)}
	for _, p := range pairs {
		p.compare(p.program, rest)
	}
	each((*comparison).reportUnrun)
}

func (c *comparison) isAffected(p *program) bool {
	return c.differs(p.calls[0]) || p.library != nil && slices.ContainsFunc(p.constructors, c.differs)
}

func (c *comparison) compareDrivers(a *allowance) {
	for _, p := range c.drivers {
		d := p.calls[0]
		// A function that a driver calls is a part of that program.
		if c.isCalledByDriver(d) && c.hasRun(d) {
			a.programs -= points(1, c.isAffected(p))
		} else if !c.isAffected(p) || c.compare(p, a) {
			c.driven = append(c.driven, c.versions[New].reach(d[New]))
		}
	}
}

func (c *comparison) isCalledByDriver(f twins) bool {
	return slices.ContainsFunc(c.driven, func(r *reach) bool { return r.has[f[New]] })
}

// A pair is a program of two calls, and how soon it deserves to be run.
type pair struct {
	*comparison
	*program
	distance int // in calls, from the code that changed and the data that this touches
	size     int // in functions
}

// maxChanged bounds the changed methods of one library that are paired with all the others.
const maxChanged = 32

// pairs returns the pairs of the methods of a library, unless a driver stands for them.
func (c *comparison) pairs(lib *library) (list []pair) {
	remade := slices.ContainsFunc(lib.constructors, c.differs)
	changed := slices.DeleteFunc(slices.Clone(lib.methods), func(f twins) bool { return !remade && !c.differs(f) })
	unrun := slices.ContainsFunc(changed, func(f twins) bool { return !c.hasRun(f) })
	if len(changed) == 0 || !unrun && c.isDriven(lib, changed) {
		return nil
	}
	if !slices.ContainsFunc(lib.methods, func(f twins) bool {
		return (c.versions[Old].reach(f[Old]).traits|c.versions[New].reach(f[New]).traits)&model.Synchronises != 0
	}) {
		if lib.types[New] != nil && unrun {
			c.result.Sequential = append(c.result.Sequential, c.path()+"."+lib.types[New].Ident)
		}
		return nil
	}
	toChange := func(f twins) int {
		return min(c.versions[Old].reach(f[Old]).toChange, c.versions[New].reach(f[New]).toChange)
	}
	size := func(f twins) int { return len(c.versions[New].reach(f[New]).funcs) }
	slices.SortStableFunc(changed, func(f, g twins) int { return cmp.Compare(toChange(f), toChange(g)) })
	if len(changed) > maxChanged {
		changed = changed[:maxChanged]
		c.gap(lib.name(), "the change reaches too many of its methods to pair them all")
	}
	for i, f := range changed {
		for _, g := range lib.methods {
			if slices.Contains(changed[:i], g) || f != g && !c.conflict(f, g) && !c.conflict(g, f) {
				continue
			}
			calls, toData := []twins{f, g}, far
			if slices.Index(lib.methods, g) < slices.Index(lib.methods, f) {
				slices.Reverse(calls)
			}
			for side, v := range c.versions {
				toData = min(toData, v.reach(g[side]).toConflict(v.reach(f[side]).changed))
			}
			list = append(list, pair{c, &program{lib, calls}, 2*toChange(f) + toData, size(f) + size(g)})
		}
	}
	return list
}
