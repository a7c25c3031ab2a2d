package diff

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// maxSets bounds the sets that are listed for one program and direction.
const maxSets = 100

// describe gives each set of labels its schedule, the most telling first. Sets that
// differ only in the iteration of a loop, or in the part of what one
// statement touches, are one.
func (r *runner) describe(side Side, sets [][]int, graphs []labelled) []Set {
	if len(sets) == 0 {
		return nil
	}
	o := r.observers[side]
	examples := map[int]dep{}
	for d, l := range slices.Backward(graphs[0].label) {
		examples[l] = o.deps[d]
	}
	cost := func(set []int) (n int) {
		for _, l := range set {
			d := examples[l]
			n += 100 + points(4, o.accesses[d.to].write) + o.accesses[d.to].nth + points(2, d.from != examples[set[0]].from) +
				points(1, o.accesses[d.to].cell != o.accesses[examples[set[0]].to].cell) + points(1, d.from != 0)
		}
		return n
	}
	slices.SortStableFunc(sets, func(a, b []int) int { return cmp.Compare(cost(a), cost(b)) })
	var list []Set
	var seen [][]string
	for _, set := range sets {
		var parts []string
		for _, l := range set {
			parts = append(parts, o.place(examples[l].from)+">"+o.place(examples[l].to))
		}
		if len(list) == maxSets || r.ctx.Err() != nil {
			break
		} else if slices.ContainsFunc(seen, func(listed []string) bool { return isSubset(listed, parts) }) {
			continue
		}
		seen = append(seen, parts)
		for _, g := range graphs {
			if path := g.witness(set); path != nil {
				list = append(list, r.setOf(g, set, path))
				break
			}
		}
	}
	return list
}

// place identifies an access but for its iteration, and the field or element that it touches.
func (o *observer) place(id int32) string {
	if a := o.accesses[id]; a != nil {
		return fmt.Sprint(a.goroutine, " ", a.chain, a.write)
	}
	return ""
}

// isLike reports whether s and t are the same dependencies of one program, in whatever runs.
func (s Set) isLike(t Set) bool {
	same := func(a, b Access) bool {
		a.Goroutine, b.Goroutine = 0, 0 // each run has its own numbers
		return a == b
	}
	lacks := func(d Dependency) bool {
		return !slices.ContainsFunc(t.Dependencies, func(e Dependency) bool {
			return same(d.To, e.To) && (d.From == e.From || d.From != nil && e.From != nil && same(*d.From, *e.From))
		})
	}
	return s.Package == t.Package && s.Program == t.Program &&
		len(s.Dependencies) == len(t.Dependencies) && !slices.ContainsFunc(s.Dependencies, lacks)
}

func isSubset(xs, ys []string) bool {
	return !slices.ContainsFunc(xs, func(x string) bool { return !slices.Contains(ys, x) })
}

func (r *runner) setOf(g labelled, labels []int, path []edge) Set {
	set := Set{Package: r.path(), Program: r.name()}
	if len(g.start.setup) > 0 {
		set.Schedule = []model.Step{{Pos: r.calls[0][g.side].Pos, Text: "after " + strings.Join(g.start.setup, "; ")}}
	}
	s := g.replay(path)
	numbers := map[string]int{}
	for id := 1; id <= s.Goroutines(); id++ {
		numbers[tag(s, id, g.start.roles)] = id
	}
	access := func(id int32) *Access {
		if id < firstAccess {
			return nil
		}
		a := g.accesses[id].describe()
		a.Goroutine = numbers[g.accesses[id].goroutine]
		return &a
	}
	for _, e := range path {
		for _, d := range g.depsOf(e) {
			if i := slices.Index(labels, g.label[d]); i >= 0 {
				from, to := g.observer.deps[d].from, g.observer.deps[d].to
				labels = slices.Delete(slices.Clone(labels), i, i+1)
				set.Dependencies = append(set.Dependencies, Dependency{access(from), *access(to), from == earlierWrite})
			}
		}
	}
	for _, e := range s.History() {
		step, ok := s.Step(e)
		if e.Kind == machine.Call {
			step.Text = "calls " + g.start.calls[e.G]
		}
		if ok && e.Kind != machine.Return {
			set.Schedule = append(set.Schedule, step)
		}
	}
	if doubt := s.Doubt(); doubt != nil && doubt.Pos().IsValid() {
		set.Schedule = append(set.Schedule, model.Step{Pos: doubt.Pos(), Text: "this run rests on a guess: here it " + doubt.Text})
	}
	return set
}

func (a *access) describe() Access {
	d := Access{Variable: a.name(), Write: a.write, Pos: a.local.Pos, Iteration: a.nth}
	if a.actor != nil && a.actor.Parent == nil {
		d.Actor = a.actor.Ident
	}
	return d
}

// name spells the cell for a reader.
func (a *access) name() string {
	class := a.cell.class
	if a.cell.kind != model.Map && !strings.HasPrefix(class, "[]") && !strings.HasPrefix(class, "*") || a.cell.index == "" && a.cell.kind == model.Map {
		return lastName(class) + a.cell.index
	}
	// A collection has no name of its own, so it goes by the expression.
	in := a.stack[0]
	if in.Op == model.OpNext && in.Args[0].Def != nil {
		in = in.Args[0].Def
	}
	name := machine.Subject(in, 0)
	if a.cell.index != "" {
		name, _, _ = strings.Cut(name, "[")
	}
	return lastName(name) + a.cell.index
}
