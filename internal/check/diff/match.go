package diff

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// assign pairs the items of two lists, best score first and otherwise in order. A pair
// that scores 0 is never made. It returns the index in ys of the partner of each x, or -1.
func assign[T any](xs, ys []T, score func(x, y T) int) []int {
	type candidate struct{ i, j, score int }
	var candidates []candidate
	for i, x := range xs {
		for j, y := range ys {
			if s := score(x, y); s > 0 {
				candidates = append(candidates, candidate{i, j, s})
			}
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(b.score, a.score) })
	partner, taken := slices.Repeat([]int{-1}, len(xs)), make([]bool, len(ys))
	for _, c := range candidates {
		if partner[c.i] < 0 && !taken[c.j] {
			partner[c.i], taken[c.j] = c.j, true
		}
	}
	return partner
}

// points returns n if a condition holds, for use in a score.
func points(n int, holds bool) int {
	if holds {
		return n
	}
	return 0
}

// likeness measures, from 0 to 100, how much two multisets have in common.
func likeness(xs, ys []string) int {
	count := map[string]int{}
	for _, x := range xs {
		count[x]++
	}
	common := 0
	for _, y := range ys {
		if count[y]--; count[y] >= 0 {
			common++
		}
	}
	return 200 * common / max(len(xs)+len(ys), 1)
}

// group splits a list by a key, and returns the keys in the order of first use.
func group[T any, K comparable](list []T, key func(T) K) ([]K, map[K][]T) {
	var keys []K
	groups := map[K][]T{}
	for _, x := range list {
		k := key(x)
		if groups[k] == nil {
			keys = append(keys, k)
		}
		groups[k] = append(groups[k], x)
	}
	return keys, groups
}

// A matching gives the accesses of two versions common names.
type matching struct {
	observers [2]*observer
	accesses  [2][]*access // those that are compared

	// The new names of the old version's variables and goroutines.
	variables  map[variable]variable
	goroutines map[string]string

	// names has, by the id of an access, a number that its partners share, or 0.
	names [2][]int32
	count int32
}

func match(observers [2]*observer) *matching {
	m := &matching{observers: observers, count: earlierWrite}
	for side, o := range observers {
		m.accesses[side] = slices.DeleteFunc(slices.Clone(o.accesses[firstAccess:]), func(a *access) bool { return o.isLate(a.id) })
		m.names[side] = make([]int32, len(o.accesses))
		m.names[side][earlierWrite] = earlierWrite
	}
	m.mergeOwners()
	m.matchVariables()
	m.keepShared()
	m.matchGoroutines()
	m.matchAccesses()
	return m
}

// cell returns the cell of an access under its new name.
func (m *matching) cell(side Side, a *access) cell {
	if v, ok := m.variables[a.cell.variable]; ok && side == Old {
		return cell{v, a.cell.index}
	}
	return a.cell
}

func (m *matching) goroutine(side Side, a *access) string {
	if side == Old {
		return cmp.Or(m.goroutines[a.goroutine], "old "+a.goroutine)
	}
	return a.goroutine
}

// mergeOwners makes one variable of those of a class, unless both versions share as many.
func (m *matching) mergeOwners() {
	var owners [2]map[string][]owner
	for side, accesses := range m.accesses {
		owners[side] = map[string][]owner{}
		for _, a := range accesses {
			if list := owners[side][a.cell.class]; a.exposed && !slices.Contains(list, a.cell.owner) {
				owners[side][a.cell.class] = append(list, a.cell.owner)
			}
		}
	}
	for _, a := range slices.Concat(m.accesses[:]...) {
		if before, after := len(owners[Old][a.cell.class]), len(owners[New][a.cell.class]); max(before, after) <= 1 || before != after && before*after > 0 {
			a.cell.owner = owner{}
		}
	}
}

// matchVariables pairs variables by name, and those left over by how they are used.
func (m *matching) matchVariables() {
	type habit struct {
		variable
		exact, rough, constants []string
	}
	var habits [2][]habit
	for side, accesses := range m.accesses {
		variables, by := group(accesses, func(a *access) variable { return a.cell.variable })
		slices.SortStableFunc(variables, func(v, w variable) int { return v.compare(w.owner) })
		for _, v := range variables {
			u := habit{variable: v}
			goroutines, each := group(by[v], func(a *access) string { return a.goroutine })
			for _, g := range goroutines {
				reads, writes := 0, 0
				for _, a := range each[g] {
					reads, writes = reads+points(1, !a.write), writes+points(1, a.write && !a.early)
					if c := storedConstant(a.stack[0]); c != "" && !a.early {
						u.constants = append(u.constants, c)
					}
				}
				if reads+writes > 0 {
					u.exact = append(u.exact, fmt.Sprint(reads, writes))
					u.rough = append(u.rough, fmt.Sprint(reads > 0, writes > 0))
				}
			}
			habits[side] = append(habits[side], u)
		}
	}
	last := func(class string) string { return strings.ToLower(lastName(class)) }
	partners := assign(habits[Old], habits[New], func(x, y habit) int {
		alike := likeness(x.rough, y.rough) == 100
		switch {
		case x.class == y.class:
			return 2000 + points(400, x.label == y.label) + points(200, x.kind == y.kind) + likeness(x.exact, y.exact)
		case last(x.class) == last(y.class):
			return 1000 + points(400, x.label == y.label) + likeness(x.exact, y.exact)
		case alike && (x.kind == y.kind || likeness(x.exact, y.exact) == 100):
			return 1 + 2*likeness(x.exact, y.exact) + points(150, x.kind == y.kind) + likeness(x.constants, y.constants) +
				points(200, slices.Contains(strings.Split(x.label, "."), lastName(y.class)) || slices.Contains(strings.Split(y.label, "."), lastName(x.class)))
		}
		return 0
	})
	m.variables = map[variable]variable{}
	for i, j := range partners {
		if j >= 0 {
			m.variables[habits[Old][i].variable] = habits[New][j].variable
		}
	}
}

// keepShared drops the cells that, in both versions, one goroutine has to itself, or
// that are written only while they are being set up.
func (m *matching) keepShared() {
	shared := map[cell]bool{}
	for _, side := range sides {
		_, by := group(m.accesses[side], func(a *access) cell { return m.cell(side, a) })
		for c, list := range by {
			shared[c] = shared[c] || slices.ContainsFunc(list, func(a *access) bool { return a.write && a.exposed }) &&
				slices.ContainsFunc(list, func(a *access) bool { return a.goroutine != list[0].goroutine })
		}
	}
	for _, side := range sides {
		m.accesses[side] = slices.DeleteFunc(m.accesses[side], func(a *access) bool { return !shared[m.cell(side, a)] })
	}
}

// matchGoroutines pairs goroutines by their accesses, and only then by their code and
// the order in which they start. The calls that make up the program keep their roles.
func (m *matching) matchGoroutines() {
	type profile struct {
		tag, name                string
		print                    uint64
		cells, accesses, signals []string
	}
	var profiles [2][]profile
	cells := map[cell]int32{}
	for _, side := range sides {
		_, by := group(m.accesses[side], func(a *access) string { return a.goroutine })
		for _, tag := range slices.Sorted(maps.Keys(by)) {
			p, o := profile{tag: tag}, m.observers[side]
			p.signals = o.signals[tag]
			if f := by[tag][0].actor; f != nil && f.Body() != nil {
				p.print = o.print(f)
				if f.Parent == nil {
					p.name = o.name(f)
				}
			}
			for _, a := range by[tag] {
				what := fmt.Sprint(number(cells, m.cell(side, a)), a.write)
				if !slices.Contains(p.cells, what) {
					p.cells = append(p.cells, what)
				}
				p.accesses = append(p.accesses, what+storedConstant(a.stack[0]))
			}
			profiles[side] = append(profiles[side], p)
		}
	}
	role := func(p profile) string { return strings.Split(p.tag, ".")[0] }
	partners := assign(profiles[Old], profiles[New], func(x, y profile) int {
		alike, isCall := likeness(x.cells, y.cells), x.tag == y.tag && x.tag == role(x)
		switch {
		case role(x) != role(y):
			return 0
		case isCall && x.tag != driverRole:
			return 10000
		case alike == 0 && x.tag != y.tag:
			return 0
		}
		return 1 + 8*alike + 4*likeness(x.accesses, y.accesses) + points(300, x.name != "" && x.name == y.name) +
			points(40, x.print == y.print) + points(8, slices.Equal(x.accesses, y.accesses)) + points(4, x.tag == y.tag) +
			likeness(append(slices.Clip(x.signals), ""), append(slices.Clip(y.signals), ""))/4
	})
	m.goroutines = map[string]string{}
	for i, j := range partners {
		if j >= 0 {
			m.goroutines[profiles[Old][i].tag] = profiles[New][j].tag
		}
	}
}

// labels numbers the dependencies that are compared, alike in both versions, and
// returns the label of each dependency of each, or -1.
func (m *matching) labels() (labels [2][]int, count int) {
	ids, exposed := map[dep]int32{}, m.exposedNames()
	for side, o := range m.observers {
		for _, d := range o.deps {
			named, label := dep{m.names[side][d.from], m.names[side][d.to]}, -1
			// A write that sets a variable up, and has no partner, is as good as its initial value.
			initial := d.from == initialWrite || named.from == 0 && o.accesses[d.from].early
			isCompared := named.from != 0 || initial
			if o.accesses[d.to].write {
				// The order of writes that no other goroutine can see, in either version, is no interference.
				isCompared = named.from != 0 && exposed[named.to]
			}
			if named.to != 0 && isCompared {
				label = int(number(ids, named) - 1)
			}
			labels[side] = append(labels[side], label)
		}
	}
	return labels, len(ids)
}

// exposedNames returns the names of the accesses that another goroutine can see in either version.
func (m *matching) exposedNames() map[int32]bool {
	exposed := map[int32]bool{}
	for side, accesses := range m.accesses {
		for _, a := range accesses {
			if a.exposed {
				exposed[m.names[side][a.id]] = true
			}
		}
	}
	return exposed
}

// unmatched returns the first access of each site that has no partner at all.
func (m *matching) unmatched(side Side) (list []*access) {
	_, by := group(m.accesses[side], func(a *access) *site { return a.site })
	for _, a := range m.accesses[side] {
		if a.nth == 1 && !a.early && !slices.ContainsFunc(by[a.site], func(b *access) bool { return m.names[side][b.id] != 0 }) {
			list = append(list, a)
		}
	}
	return list
}
