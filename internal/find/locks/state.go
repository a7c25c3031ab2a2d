package locks

import (
	"slices"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// A condition says whether a term is other than false, nil or zero.
type condition struct {
	Term  term
	Holds bool `json:",omitempty"`
}

// conditions is a conjunction, oldest first. Its methods never write to it.
type conditions []condition

// Prefixes of the terms under which a state keeps what is not a value.
const (
	freed    term = "free " // the lock was released on this path
	written  term = "set "  // the memory was written on this path
	latch    term = "up "   // the atomic flag was raised on this path
	original term = "was "  // what the memory held before that
)

const maxConditions = 64

// eval returns the truth of t, if it is known.
func (cs conditions) eval(t term) (holds, known bool) {
	if t == "" || t.vague() {
		return false, false
	}
	if t.constant() && !strings.ContainsAny(string(t), "*.[") {
		return t != zero, true
	}
	for _, c := range cs {
		if c.Term == t {
			return c.Holds, true
		}
	}
	if holds, known := cs.compute(t); known {
		return holds, true
	}
	inner, ok := strings.CutPrefix(string(t), "(")
	x, y, isEqual := strings.Cut(strings.TrimSuffix(inner, ")"), "==")
	switch {
	case !ok || !isEqual:
	case x == y || term(x).constant() && term(y).constant():
		return x == y, true
	case term(y).constant():
		// It cannot equal two constants.
		equals := string(t[:len("(")+len(x)+len("==#")])
		for _, c := range cs {
			if c.Holds && strings.HasPrefix(string(c.Term), equals) || !c.Holds && c.Term == term(x) {
				return false, true
			}
		}
	}
	return false, false
}

// assume adds c, and reports whether that is consistent.
func (cs conditions) assume(c condition) (conditions, bool) {
	if holds, known := cs.eval(c.Term); known || c.Term.vague() {
		return cs, !known || holds == c.Holds
	}
	if len(cs) >= maxConditions {
		// The oldest often say why a lock is held, and the newest are about to be used.
		return slices.Concat(cs[:maxConditions/2], cs[maxConditions/2+1:], conditions{c}), true
	}
	return append(slices.Clip(cs), c), true
}

func (cs conditions) without(drop func(condition) bool) conditions {
	if !slices.ContainsFunc(cs, drop) {
		return cs
	}
	return slices.DeleteFunc(slices.Clone(cs), drop)
}

// shared returns what cs and ds agree on.
func (cs conditions) shared(ds conditions) conditions {
	common := 0
	for common < min(len(cs), len(ds)) && cs[common] == ds[common] {
		common++
	}
	rest := cs[common:].without(func(c condition) bool { return !slices.Contains(ds[common:], c) })
	if common+len(rest) == len(cs) {
		return cs
	}
	return append(cs[:common:common], rest...)
}

func (cs conditions) contradicts(ds conditions) bool {
	return slices.ContainsFunc(ds, func(d condition) bool {
		holds, known := cs.eval(d.Term)
		return known && holds != d.Holds
	})
}

// outward returns what cs says about the arguments and about the memory on entry,
// and what it says about the memory that was written since.
func (cs conditions) outward() (when, sets conditions) {
	for _, c := range cs {
		name, isOriginal := strings.CutPrefix(string(c.Term), string(original))
		switch {
		case c.Term.local() || strings.HasPrefix(name, string(freed)) || strings.HasPrefix(name, string(written)):
		case !isOriginal && cs.wrote(c.Term.subject()):
			sets = append(sets, c)
		default:
			when = append(when, condition{term(name), c.Holds})
		}
	}
	return when.trimmed(), sets
}

func (cs conditions) wrote(t term) bool {
	return slices.ContainsFunc(cs, func(c condition) bool {
		return len(c.Term) == len(written)+len(t) && c.Term[:len(written)] == written && c.Term[len(written):] == t
	})
}

// trimmed returns at most maxWhen of cs. It favours those on the arguments themselves,
// which callers are the likeliest to contradict.
func (cs conditions) trimmed() conditions {
	if len(cs) <= maxWhen {
		return cs
	}
	cs = slices.Clone(cs)
	slices.SortStableFunc(cs, func(c, d condition) int {
		return strings.Count(string(c.Term), "*") - strings.Count(string(d.Term), "*")
	})
	return cs[:maxWhen:maxWhen]
}

// A state stands for the paths that reach some point with the same obligations.
// States are values: their slices are replaced and never written to.
type state struct {
	held     []hold
	released []Lock // locks that the caller must have held
	deferred []*model.Instr
	known    conditions
}

// key is the same for states that may be merged.
func (s *state) key() string {
	var b strings.Builder
	site := func(in *model.Instr) {
		b.WriteString(strconv.Itoa(in.Block.Index) + "." + strconv.Itoa(in.Seq) + " ")
	}
	for _, h := range s.held {
		b.WriteString(string(h.Ref) + strconv.FormatBool(h.Read))
		site(h.site)
	}
	for _, l := range s.released {
		b.WriteString("-" + string(l.Ref))
	}
	for _, in := range s.deferred {
		site(in)
	}
	return b.String()
}

func (s *state) assume(t term, holds bool) (feasible bool) {
	s.known, feasible = s.known.assume(condition{t, holds})
	return feasible
}

func (s *state) knows(t term) bool {
	holds, known := s.known.eval(t)
	return known && holds
}

// forget drops what s knows of every term that is built from t.
func (s *state) forget(t term) {
	s.known = s.known.without(func(c condition) bool {
		return c.Term.has(t) && (t.local() || !c.Term.has(original))
	})
}

// forgetReleases is for where other code may have taken a lock on this one's behalf.
func (s *state) forgetReleases() {
	s.known = s.known.without(func(c condition) bool { return strings.HasPrefix(string(c.Term), string(freed)) })
}

// write notes that the memory named t gets a new value.
func (s *state) write(t term, holds, known bool) {
	if old, ok := s.known.eval(t); ok && !t.local() && !s.knows(written+t) {
		s.assume(original+t, old)
	}
	s.forget(t)
	if !t.local() {
		s.assume(written+t, true)
	}
	if known {
		s.assume(t, holds)
	}
}

func removeAt[T any](list []T, i int) []T { return slices.Concat(list[:i], list[i+1:]) }
