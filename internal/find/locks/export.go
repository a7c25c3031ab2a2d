package locks

import (
	"bytes"
	"compress/flate"
	"encoding/json"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/find/waitgraph"
	"github.com/concvet/concvet/internal/model"
)

// The caps on what a package exports.
const (
	maxSharedWaits = 4000
	maxSharedEdges = 500
)

// shared is what importers know of a package. It travels as compressed JSON.
type shared struct {
	Funcs map[string]*summary
	Edges []*waitgraph.Edge

	// Keeps and Moves say in which slots code is kept; see wiring.
	Keeps, Moves map[string][]string `json:",omitempty"`
}

func (a *analysis) export(edges []*waitgraph.Edge) string {
	s := shared{Funcs: map[string]*summary{}}
	waits := 0
	for _, f := range a.Funcs {
		out := a.outcomes[f]
		if out == nil || f.Parent != nil || !f.Is(model.Exported) || f.Is(model.InTest) {
			continue
		}
		sum := *out.summary
		if waits += len(sum.Waits); waits > maxSharedWaits {
			sum.Waits = nil
		}
		s.Funcs[f.Name] = &sum
		callsSlot := slices.ContainsFunc(sum.Waits, func(x wait) bool { return x.Hole != nil && x.Hole.Slot != "" })
		if callsSlot && s.Moves == nil && a.Name != "main" {
			s.Keeps, s.Moves = a.wiring().exportKeeps(), a.wiring().moves
		}
	}
	seen := map[[2]waitgraph.End]bool{}
	for _, e := range edges {
		if key := [2]waitgraph.End{e.From, e.To}; !seen[key] && len(s.Edges) < maxSharedEdges && !e.InTest {
			seen[key] = true
			s.Edges = append(s.Edges, e)
		}
	}
	if len(s.Funcs)+len(s.Edges) == 0 || a.Name == "main" {
		return ""
	}
	var buf bytes.Buffer
	z, _ := flate.NewWriter(&buf, flate.BestSpeed) // the level is valid
	if json.NewEncoder(z).Encode(s) != nil || z.Close() != nil {
		return ""
	}
	return buf.String()
}

// imports decodes the exports of the direct imports on first use.
type imports struct {
	data []string
	all  shared
}

func (m *imports) decode() {
	for _, data := range m.data {
		s := m.all // decoding adds to its maps
		s.Edges = nil
		if json.NewDecoder(flate.NewReader(strings.NewReader(data))).Decode(&s) == nil {
			s.Edges = append(m.all.Edges, s.Edges...)
			m.all = s
		}
	}
	m.data = nil
}

func (m *imports) summary(name string) *summary {
	m.decode()
	return m.all.Funcs[name]
}

func (m *imports) edges() []*waitgraph.Edge {
	m.decode()
	return m.all.Edges
}

func (m *imports) keeps(parameter string) []string {
	m.decode()
	return m.all.Keeps[parameter]
}

func (m *imports) moves(slot string) []string {
	m.decode()
	return m.all.Moves[slot]
}
