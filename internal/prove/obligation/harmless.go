package obligation

import "slices"

// A deadlock is a cycle of waits that all go on at one time. Some cycles of the wait graph
// cannot be that: those that descend along a collection (sequence.go), and those in which
// one goroutine waits for a close and another has already performed it. An edge whose
// cycles are all of one such kind is kept, for the faults that it leads to, but closes none.

// closedAlready returns the channels that s has closed itself.
func (s *state) closedAlready() (closed []*loc) {
	for _, k := range s.keys() {
		if s.entry(k).shut != 0 {
			closed = append(closed, k.loc)
		}
	}
	return closed
}

// harmlessEdges returns the edges of g that are in no deadlock, by their two levels.
func (sm *summariser) harmlessEdges(g *graph) map[[2]level]bool {
	harmless := map[[2]level]bool{}
	reached := reachability{g, map[level]map[level]bool{}}
	for _, k := range sm.journal.links {
		from, to := sm.levelOf(k.from), sm.levelOf(k.to)
		if is, isJudged := harmless[[2]level{from, to}]; is || !isJudged {
			isLate := slices.ContainsFunc(k.after, func(c *loc) bool { return sm.needsOpen(g, from, to, c) })
			harmless[[2]level{from, to}] = isLate || k.descender != nil && sm.descends(k, reached)
		}
	}
	return harmless
}

// needsOpen reports whether every cycle through an edge has a wait for the close of c. That
// must be one channel, and not one of many that share their levels.
func (sm *summariser) needsOpen(g *graph, from, to level, c *loc) bool {
	isMany := slices.ContainsFunc(sm.memory.clock.loops, func(iv *interval) bool { return iv.has(c.born) })
	if c.owner == nil || c.owner.isRepeated || c.channel == nil || c.site.travels || c.hasOwnLevel() || isMany {
		return false
	}
	closing := []level{sm.levelOf(node{c, closes}), sm.levelOf(node{c, ends})}
	returns := from == to
	g.walk(to, func(lv level, _ []edge) bool {
		returns = returns || lv == from
		return !slices.Contains(closing, lv)
	})
	return !returns
}

// descends reports whether every cycle through the descending link k stays within its collection.
func (sm *summariser) descends(k link, reached reachability) bool {
	from, to := sm.levelOf(k.from), sm.levelOf(k.to)
	return !slices.ContainsFunc(sm.journal.links, func(other link) bool {
		a, b := sm.levelOf(other.from), sm.levelOf(other.to)
		return (k.spoilsDescent(other) || a.Scope != private) && reached.leads(to, a) && reached.leads(b, from)
	})
}

// A reachability remembers where the levels of a graph lead.
type reachability struct {
	graph *graph
	known map[level]map[level]bool
}

func (r reachability) leads(from, to level) bool {
	if r.known[from] == nil {
		reached := map[level]bool{from: true}
		r.graph.walk(from, func(lv level, _ []edge) bool { reached[lv] = true; return true })
		r.known[from] = reached
	}
	return r.known[from][to]
}
