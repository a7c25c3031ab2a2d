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

	// exactShare is the part of the budget that may go to programs as they are written.
	exactShare = 6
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

	// spare marks a program that does nothing to the slice that others do not.
	// It is run only if the package is small.
	spare bool
}

// compareAll compares the programs that the change can reach. Drivers come first, because
// they can make pairs needless, but they leave most of the budget to the pairs.
func compareAll(comparisons []*comparison, total int) {
	each := func(do func(*comparison)) {
		for _, c := range comparisons {
			c.guard(c.path(), c.versions[New].Name, func() { do(c) })
		}
	}
	a := &allowance{steps: total, programs: shares, exact: max(total, DefaultTotal) / exactShare}
	each(func(c *comparison) {
		c.libraries = c.findLibraries()
		c.compareDrivers(a)
	})
	var jobs []job
	each(func(c *comparison) { jobs = append(jobs, c.pairs()...) })
	slices.SortStableFunc(jobs, func(p, q job) int {
		return cmp.Or(points(1, p.spare)-points(1, q.spare), p.distance-q.distance, p.size-q.size)
	})
	a.programs = len(slices.DeleteFunc(slices.Clone(jobs), func(j job) bool { return j.spare }))
	for _, j := range jobs {
		j.do(a)
		a.programs -= points(1, !j.spare)
	}
	each((*comparison).reportUnrun)
}

// do reports whether all of the program was compared.
func (j job) do(a *allowance) bool {
	f := j.calls[0]
	// The program that was to stand for it has not got to the change.
	needed := !j.spare || f == j.calls[len(j.calls)-1] && !j.hasRun(f)
	return j.compare(j.program, a, needed)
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
		if callers = append(callers, d); !called || d[New].Recv == nil && d[New].Is(model.Exported) {
			list = append(list, d)
		}
	}
	slices.SortStableFunc(list, c.nearer)
	needed, seen := map[twins]bool{}, cover{}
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
const maxChanged = 32

// pairs returns the pairs of methods, those that are needed and some that are spare.
func (c *comparison) pairs() (list []job) {
	var subjects []subject
	for _, lib := range c.libraries {
		for _, f := range c.changedMethods(lib) {
			subjects = append(subjects, subject{lib, f})
		}
	}
	slices.SortStableFunc(subjects, func(s, t subject) int {
		return cmp.Or(points(1, len(s.constructors) == 0)-points(1, len(t.constructors) == 0), c.nearer(s.method, t.method))
	})
	changes, ways, partners, index, paired := cover{}, cover{}, cover{}, map[string]int{}, 0
	for i, s := range subjects {
		first := c.adds(changes, s.method, func(v *version, f *model.Func) string {
			if v.isAffected(f) && !slices.ContainsFunc(subjects, func(t subject) bool { return isNearer(t, s, v, f) }) {
				return v.changedName(f)
			}
			return ""
		})
		leads := c.addsWay(ways, s.method) || first
		if paired += points(1, leads); leads && paired > maxChanged {
			c.gap(s.name(), "the change reaches too many of its methods to pair them all")
			continue
		}
		// A change to a goroutine that the constructor starts needs only something to meet.
		meets := c.addsPartner(partners, s.method, c.sliceOf(s.constructors...))
		for _, j := range c.pairsOf(s, first, i < maxChanged) {
			j.spare = j.spare && !((leads || meets) && j.calls[0] == j.calls[1])
			key := j.program.name()
			if k, known := index[key]; known {
				list[k].spare = list[k].spare && j.spare
			} else {
				index[key], list = len(list), append(list, j)
			}
		}
	}
	return list
}

// isNearer reports whether t gets to f in fewer calls than s, and is as easy to run.
func isNearer(t, s subject, v *version, f *model.Func) bool {
	calls, reaches := v.reach(t.method[v.side]).calls[f]
	return reaches && calls < v.reach(s.method[v.side]).calls[f] && (len(t.constructors) > 0 || len(s.constructors) == 0)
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

// pairsOf pairs a method with itself, and with the others that it may interfere with. If it
// leads to the change in a way of its own, the pairs are needed that add something to the slice.
func (c *comparison) pairsOf(s subject, leads, withSpare bool) (list []job) {
	f, part, seen := s.method, c.sliceOf(s.method), cover{}
	others := slices.DeleteFunc(slices.Clone(s.methods), func(g twins) bool {
		return g == f || !leads && !withSpare || !c.conflict(f, g) && !c.conflict(g, f)
	})
	slices.SortStableFunc(others, func(g, h twins) int { return c.size(g) - c.size(h) })
	for _, g := range slices.Insert(others, 0, f) {
		calls, toData := []twins{f, g}, far
		if slices.Index(s.methods, g) < slices.Index(s.methods, f) {
			slices.Reverse(calls)
		}
		for side, v := range c.versions {
			toData = min(toData, v.reach(g[side]).toConflict(v.reach(f[side]).changed))
		}
		needed := leads && (c.addsPartner(seen, g, part) || g == f)
		list = append(list, job{c, &program{s.library, calls}, 2*c.distance(f) + toData, c.size(f) + c.size(g), !needed})
	}
	return list
}
