package history

import (
	"fmt"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// A reply is all that a call gives its caller: its results, and what it leaves in the
// memory that its arguments refer to.
type reply struct {
	call    call
	args    []machine.Value // the receiver first
	results []machine.Value
	text    string // its spelling when the call returned
	panics  bool   // the only result is then the value of the panic
}

func (r reply) refersToMemory() bool {
	return slices.ContainsFunc(r.results, machine.Value.HasReferences) ||
		slices.ContainsFunc(r.args[1:], machine.Value.HasReferences)
}

// resultTypes is like parameters, for the results.
func (c *Claim) resultTypes(method int16) (types []*model.Type) {
	specified := c.sequential.methods[method].Body().Results
	for i, r := range c.concurrent.methods[method].Body().Results {
		if r.Type.Generic {
			r = specified[i]
		}
		types = append(types, r.Type)
	}
	return types
}

// spell writes a reply as both types should give it, and reports whether all of it is known.
func (c *Claim) spell(s *machine.State, r reply) (text string, known bool) {
	text, known = c.spellResults(s, r)
	for i, t := range c.parameters(int(r.call.method)) {
		if !r.args[i+1].HasReferences() {
			continue
		}
		// An argument that is as it was need not be known in full: it may hold a context.
		if now, exact := s.Spell(r.args[i+1], t); now != c.argumentText(s, r.call, i) {
			text, known = strings.TrimSpace(fmt.Sprintf("%s with argument %d set to %s", text, i+1, now)), known && exact
		}
	}
	return text, known
}

func (c *Claim) spellResults(s *machine.State, r reply) (text string, known bool) {
	if r.panics {
		return s.SpellPanic(r.results[0])
	}
	var parts []string
	known = true
	for i, t := range c.resultTypes(r.call.method) {
		part, exact := s.Spell(r.results[i], t)
		parts, known = append(parts, part), known && exact
	}
	return strings.Join(parts, ", "), known
}

// argumentText spells argument i of a call as it is passed.
func (c *Claim) argumentText(s *machine.State, of call, i int) string {
	if _, ok := c.argumentTexts[of]; !ok {
		s = s.Clone()
		for j, v := range c.arguments(s, machine.Value{}, of)[1:] {
			text, _ := s.Spell(v, c.parameters(int(of.method))[j])
			c.argumentTexts[of] = append(c.argumentTexts[of], text)
		}
	}
	return c.argumentTexts[of][i]
}

// hasChanged reports whether an earlier reply reads otherwise in s.
func (c *Claim) hasChanged(s *machine.State, r reply) bool {
	if !r.refersToMemory() {
		return false
	}
	text, _ := c.spell(s, r)
	return text != r.text
}

// An identity numbers, from 1, the first few pointers among the results of a call. Within
// one run, equal pointers have equal numbers.
type identity [2]uint8

// identities returns the identity of each reply. Errors are told apart by their spelling.
func (c *Claim) identities(s *machine.State, replies []reply) []identity {
	var seen []machine.Value
	ids := make([]identity, len(replies))
	for i, r := range replies {
		n := 0
		for j, v := range r.results {
			t := c.resultTypes(r.call.method)[j]
			inner, dynamic := s.Unbox(v)
			isPointer := t.Kind == model.Pointer || dynamic != nil && dynamic.Kind == model.Pointer
			if !isPointer || t.Name == "error" || !inner.IsReference() || n == len(ids[i]) {
				continue
			}
			if !slices.Contains(seen, inner) {
				seen = append(seen, inner)
			}
			ids[i][n] = uint8(slices.Index(seen, inner) + 1)
			n++
		}
	}
	return ids
}

// sameSharing reports whether call i shares its pointers with the same calls in both runs.
// It leaves out the calls that the second has yet to make.
func sameSharing(first, second [MaxCalls]identity, i int) bool {
	for j := range second {
		for a, own := range second[i] {
			for b, other := range second[j] {
				if own != 0 && other != 0 && (own == other) != (first[i][a] == first[j][b]) {
					return false
				}
			}
		}
	}
	return true
}
