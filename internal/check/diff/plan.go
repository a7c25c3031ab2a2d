package diff

import (
	"cmp"
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// An allowance is the steps that are left for all programs.
type allowance struct {
	steps    int
	programs int // that are needed, and yet to be run
	exact    int // the part of the steps that may still go to programs as they are written
}

const (
	// No program may take more than one of this many shares of what is left, unless
	// there are fewer programs to come. What it does not use goes to the others.
	shares = 3

	// leastShare is the fewest steps that are worth giving to one of many programs.
	leastShare = 150_000
)

func (a *allowance) next() int {
	share := a.steps / min(max(a.programs, 1), shares)
	return min(max(share, leastShare), a.steps)
}

// A job is a program, and how soon it deserves to be run.
type job struct {
	*comparison
	*program
	distance int // in calls, from the code that changed and the data that this touches
	size     int // in functions

	// A program that is not needed is spare: it does nothing to the slice that others do
	// not, and is run only if the package is small.
	needed bool
}

// compareAll compares the programs that the change can reach. Drivers come first, because
// they can make pairs needless, but they leave at least half of the budget to the pairs.
func compareAll(comparisons []*comparison, opts Options) {
	each := func(do func(*comparison)) {
		for _, c := range comparisons {
			c.guard(c.path(), c.versions[New].Name, func() { do(c) })
		}
	}
	a := &allowance{steps: opts.Total - opts.Total/2, programs: shares, exact: opts.share(exactShare)}
	each(func(c *comparison) {
		c.libraries = c.findLibraries()
		c.compareDrivers(a)
	})
	a.steps += opts.Total / 2
	var jobs []job
	each(func(c *comparison) { jobs = append(jobs, c.pairs()...) })
	slices.SortStableFunc(jobs, func(p, q job) int {
		return cmp.Or(points(1, q.needed)-points(1, p.needed), p.distance-q.distance, p.size-q.size)
	})
	a.programs = len(slices.DeleteFunc(slices.Clone(jobs), func(j job) bool { return !j.needed }))
	for _, j := range jobs {
		j.do(a)
		a.programs -= points(1, j.needed)
	}
	each((*comparison).reportUnrun)
}

func (j job) do(a *allowance) {
	f := j.calls[0]
	// A spare one is needed after all if those that stand for it have not got to the change.
	needed := j.needed || f == j.calls[len(j.calls)-1] && j.mayRunMore()
	j.compare(j.program, a, needed)
}

// mayRunMore reports whether the first call may run a changed function that no program has,
// by itself or by a signal to the goroutines of its receiver.
func (j job) mayRunMore() bool {
	f := j.calls[0]
	signals := j.versions[New].reach(f[New]).traits&model.Signals != 0
	unrun := func(g twins) bool { return g[Old] != nil && g[New] != nil && !j.hasRun(g) }
	return unrun(f) || signals && slices.ContainsFunc(j.constructors, unrun)
}

func (c *comparison) distance(f twins) int {
	return min(c.versions[Old].reach(f[Old]).toChange, c.versions[New].reach(f[New]).toChange)
}

func (c *comparison) size(f twins) int { return len(c.versions[New].reach(f[New]).funcs) }

// nearer orders functions by their distance from the change, and then by size.
func (c *comparison) nearer(f, g twins) int {
	return cmp.Or(c.distance(f)-c.distance(g), c.size(f)-c.size(g))
}

func (c *comparison) reachesChange(p *program) bool {
	return c.differs(p.calls[0]) || p.library != nil && slices.ContainsFunc(p.constructors, c.differs)
}

func (c *comparison) compareDrivers(a *allowance) {
	drivers := c.findDrivers()
	needed := c.neededDrivers(drivers)
	for _, p := range drivers {
		switch d := p.calls[0]; {
		case c.isCalledByDriver(d) && c.hasRun(d): // it is a part of that program
		case !c.reachesChange(p), c.compare(p, a, needed[d]):
			c.driven = append(c.driven, c.versions[New].reach(d[New]))
		}
	}
}

// neededDrivers picks drivers that stand for the rest. What a method or another driver
// calls is run with that.
func (c *comparison) neededDrivers(drivers []*program) map[twins]bool {
	var callers, list []twins
	for _, lib := range c.libraries {
		if lib.types[New] != nil {
			callers = append(callers, lib.methods...)
		}
	}
	for _, p := range drivers {
		d := p.calls[0]
		called := slices.ContainsFunc(callers, func(f twins) bool { return c.versions[New].reach(f[New]).has[d[New]] })
		callers = append(callers, d)
		if !called || d[New].Recv == nil && d[New].Is(model.Exported) {
			list = append(list, d)
		}
	}
	slices.SortStableFunc(list, c.nearer)
	needed, seen := map[twins]bool{}, patternSet{}
	for _, d := range list {
		needed[d] = c.differs(d) && c.addsWay(seen, d)
	}
	return needed
}

func (c *comparison) isCalledByDriver(f twins) bool {
	return slices.ContainsFunc(c.driven, func(r *reach) bool { return r.has[f[New]] })
}

// A subject is a method that the change can reach, by its own code or by its receiver.
type subject struct {
	*library
	method twins
}

// maxChanged bounds the methods of one package that are paired with others.
const maxChanged = 64

// subjects returns the methods that the change can reach, the nearest first.
func (c *comparison) subjects() (list []subject) {
	for _, lib := range c.libraries {
		for _, f := range c.changedMethods(lib) {
			list = append(list, subject{lib, f})
		}
	}
	slices.SortStableFunc(list, func(s, t subject) int {
		return cmp.Or(points(1, len(s.constructors) == 0)-points(1, len(t.constructors) == 0), c.nearer(s.method, t.method))
	})
	return list
}

// pairs returns the pairs of methods, those that are needed and some that are spare. The
// method that is nearest to a changed function needs partners. One that gets there in another
// way, or that meets a changed goroutine of its receiver, needs to run beside itself.
func (c *comparison) pairs() (list []job) {
	subjects, index, paired := c.subjects(), map[string]int{}, 0
	changes, ways, meetings := patternSet{}, patternSet{}, patternSet{}
	for i, s := range subjects {
		nearest := c.addsChange(changes, s, subjects)
		leads := c.addsWay(ways, s.method)
		meets := c.addsPartner(meetings, s.method, c.sliceOf(s.constructors...))
		paired += points(1, nearest)
		if nearest && paired > maxChanged {
			c.gap(s.name(), "the change reaches too many of its methods to pair them all")
			continue
		}
		partners := []twins{s.method}
		if nearest || i < maxChanged {
			partners = c.partners(s)
		} else {
			c.assume(standsForAll)
		}
		part, seen := c.sliceOf(s.method), patternSet{}
		for _, g := range partners {
			needed := nearest && c.addsPartner(seen, g, part) || g == s.method && (nearest || leads || meets)
			j := c.pair(s, g)
			if _, known := index[j.name()]; !known {
				index[j.name()], list = len(list), append(list, j)
			}
			list[index[j.name()]].needed = list[index[j.name()]].needed || needed
		}
	}
	return list
}

// changedMethods returns the methods of lib that the change can reach, unless a driver stands for them.
func (c *comparison) changedMethods(lib *library) []twins {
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
	return changed
}

// partners returns the method of s, and then the others that it may interfere with, the simplest first.
func (c *comparison) partners(s subject) []twins {
	f := s.method
	others := slices.DeleteFunc(slices.Clone(s.methods), func(g twins) bool { return g == f || !c.conflict(f, g) && !c.conflict(g, f) })
	slices.SortStableFunc(others, func(g, h twins) int { return c.size(g) - c.size(h) })
	return slices.Insert(others, 0, f)
}

func (c *comparison) pair(s subject, g twins) job {
	f := s.method
	calls, toData := []twins{f, g}, far
	if slices.Index(s.methods, g) < slices.Index(s.methods, f) {
		slices.Reverse(calls)
	}
	for side, v := range c.versions {
		toData = min(toData, v.reach(g[side]).toConflict(v.reach(f[side]).changed))
	}
	return job{comparison: c, program: &program{s.library, calls}, distance: 2*c.distance(f) + toData, size: c.size(f) + c.size(g)}
}
