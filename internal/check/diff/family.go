package diff

import (
	"iter"
	"slices"
)

// A sequence is a list of labels, each one more than its number, and then zeros.
// A label is a dependency under the name that it has in both versions.
type sequence [MaxRank]int32

func sequenceOf(labels []int) (s sequence) {
	for i, l := range labels {
		s[i] = int32(l + 1)
	}
	return s
}

func (s sequence) labels() (list []int) {
	for _, l := range s {
		if l != 0 {
			list = append(list, int(l-1))
		}
	}
	return list
}

// A family is an abstract trace. For each sequence of fewer than rank labels that
// occur in that order in some run, it has the labels that can come with or after the last.
type family struct {
	rank, width int
	after       map[sequence]bitset
	work        *int // words that may still be combined
}

// A labelled is a graph whose dependencies have been given labels, or -1 if they are
// not compared.
type labelled struct {
	*graph
	label []int
}

func (g labelled) labels(e edge) iter.Seq[int] {
	return func(yield func(int) bool) {
		for _, d := range g.depsOf(e) {
			if g.label[d] >= 0 && !yield(g.label[d]) {
				return
			}
		}
	}
}

func (f *family) at(prefix []int) bitset {
	key := sequenceOf(prefix)
	if f.after[key] == nil {
		f.after[key] = make(bitset, f.width)
		*f.work -= 32 * f.width // memory is dearer than time
	}
	return f.after[key]
}

// add enters the runs of g. It stops short if the work runs out.
func (f *family) add(g labelled) {
	if f.rank == 1 {
		for _, e := range g.edges {
			for l := range g.labels(e) {
				f.at(nil).add(l)
			}
		}
		return
	}
	*f.work -= 16 * len(g.keys) * f.width
	if *f.work < 0 {
		return
	}
	// ahead holds the labels on the paths from each node. Most edges lead to later nodes.
	all := make(bitset, len(g.keys)*f.width)
	ahead := func(n int32) bitset { return all[int(n)*f.width:][:f.width] }
	for grew := true; grew; {
		grew = false
		for n := int32(len(g.keys) - 1); n >= 0; n-- {
			for _, e := range g.from(n) {
				for l := range g.labels(e) {
					grew = grew || !ahead(n).has(l)
					ahead(n).add(l)
				}
				grew = ahead(n).addAll(ahead(e.to)) || grew
			}
		}
	}
	f.at(nil).addAll(ahead(0))
	f.extend(g, ahead, nil, g.edges)
}

// extend enters the sequences that start with prefix. The edges are those that can come
// with or after its last label.
func (f *family) extend(g labelled, ahead func(int32) bitset, prefix []int, edges []edge) {
	carriers := make([][]edge, 64*f.width)
	for _, e := range edges {
		for l := range g.labels(e) {
			carriers[l] = append(carriers[l], e)
		}
	}
	*f.work -= 4*len(edges) + len(carriers)
	for l, list := range carriers {
		if len(list) == 0 || slices.Contains(prefix, l) || *f.work < 0 {
			continue
		}
		longer := append(slices.Clip(prefix), l)
		set := f.at(longer)
		for _, e := range list {
			set.addAll(ahead(e.to))
			for with := range g.labels(e) {
				set.add(with)
			}
		}
		*f.work -= len(list) * f.width
		if len(longer) < f.rank-1 {
			f.extend(g, ahead, longer, g.onwards(list))
		}
	}
}

// onwards returns the edges, and all that can follow them.
func (g *graph) onwards(edges []edge) []edge {
	seen := make(bitset, words(len(g.keys)))
	edges = slices.Clone(edges)
	for i := 0; i < len(edges); i++ {
		if to := edges[i].to; !seen.has(int(to)) {
			seen.add(int(to))
			edges = append(edges, g.from(to)...)
		}
	}
	return edges
}

// has reports whether the labels occur together, in any order.
func (f *family) has(set []int) bool { return f.hasFrom(slices.Clone(set), 0) }

func (f *family) hasFrom(order []int, fixed int) bool {
	if fixed == len(order) {
		return true
	}
	next := f.after[sequenceOf(order[:fixed])]
	for i := fixed; i < len(order); i++ {
		order[fixed], order[i] = order[i], order[fixed]
		if next.has(order[fixed]) && f.hasFrom(order, fixed+1) {
			return true
		}
		order[fixed], order[i] = order[i], order[fixed]
	}
	return false
}

// minus returns the minimal sets that f has and g lacks, sorted.
func (f *family) minus(g *family) [][]int {
	found := map[sequence]bool{}
	var visit func(prefix []int)
	visit = func(prefix []int) {
		key := sequenceOf(prefix)
		for l := range f.after[key].except(g.after[key]) {
			if set := append(slices.Clip(prefix), l); !slices.Contains(prefix, l) && !g.has(set) && g.hasParts(set) {
				slices.Sort(set)
				found[sequenceOf(set)] = true
			}
		}
		if len(prefix) == f.rank-1 {
			return
		}
		for l := range f.after[key].except(nil) {
			if longer := append(slices.Clip(prefix), l); !slices.Contains(prefix, l) && g.has(longer) {
				visit(longer)
			}
		}
	}
	visit(nil)
	var sets [][]int
	for s := range found {
		sets = append(sets, s.labels())
	}
	slices.SortFunc(sets, slices.Compare)
	return sets
}

// hasParts reports whether f has every set that lacks one of the labels.
func (f *family) hasParts(set []int) bool {
	for i := range set {
		if !f.has(slices.Delete(slices.Clone(set), i, i+1)) {
			return false
		}
	}
	return true
}

// witness returns a shortest path with all the labels, or nil.
func (g labelled) witness(set []int) []edge {
	type visit struct {
		edge
		have   uint8
		parent int32
	}
	seen := make([]uint64, len(g.keys)) // by node, the parts of set with which it was reached
	queue := []visit{{parent: -1}}
	for i := 0; i < len(queue); i++ {
		v := queue[i]
		if v.have == 1<<len(set)-1 {
			var path []edge
			for ; v.parent >= 0; v = queue[v.parent] {
				path = append(path, v.edge)
			}
			slices.Reverse(path)
			return path
		}
		for _, e := range g.from(v.to) {
			have := v.have
			for l := range g.labels(e) {
				if j := slices.Index(set, l); j >= 0 {
					have |= 1 << j
				}
			}
			if seen[e.to]>>have&1 == 0 {
				seen[e.to] |= 1 << have
				queue = append(queue, visit{e, have, int32(i)})
			}
		}
	}
	return nil
}
