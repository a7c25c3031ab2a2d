package facts

import (
	"slices"
	"sort"
	"strings"
	"sync"

	"github.com/concvet/concvet/internal/model"
)

// A Set holds the facts of a package's imports. The zero value is empty. Once the
// facts have been added it is safe for concurrent use.
type Set struct {
	mu    sync.Mutex
	facts []*fact
	funcs map[string]*model.Func
	sizes map[*model.Func]int
}

type fact struct {
	strings, types, funcs table
	directives, slow      string
	decoded               map[int]*model.Type
}

// Add adds a result of Encode.
func (s *Set) Add(data string) {
	if s.funcs == nil {
		s.funcs, s.sizes = map[string]*model.Func{}, map[*model.Func]int{}
	}
	parts := table(data)
	s.facts = append(s.facts, &fact{
		strings:    table(parts.at(0)),
		types:      table(parts.at(1)),
		funcs:      table(parts.at(2)),
		directives: parts.at(3),
		slow:       parts.at(4),
		decoded:    map[int]*model.Type{},
	})
}

// Func returns the function with the given name, or nil if no fact describes it.
func (s *Set) Func(name string) *model.Func {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.lookup(name)
}

// Size returns the number of instructions of a function of s, or 0 if it has no body.
func (s *Set) Size(f *model.Func) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.sizes[f]
}

// SlowMethods returns the slow methods of all the facts, each once, in order of name.
func (s *Set) SlowMethods() []*model.Func {
	s.mu.Lock()
	defer s.mu.Unlock()
	var all []*model.Func
	for _, fact := range s.facts {
		for d := (&decoder{cursor: cursor{fact.slow}, set: s, fact: fact}); d.rest != ""; {
			all = append(all, d.funcRef())
		}
	}
	slices.SortFunc(all, func(f, g *model.Func) int { return strings.Compare(f.Name, g.Name) })
	return slices.Compact(all)
}

// lookup prefers a fact that has the function's body.
func (s *Set) lookup(name string) *model.Func {
	if f, ok := s.funcs[name]; ok || len(s.facts) == 0 {
		return f
	}
	var best *decoder
	size := 0
	for _, fact := range s.facts {
		d := decoder{set: s, fact: fact}
		_, found := sort.Find(fact.funcs.len(), func(i int) int {
			d.rest = fact.funcs.at(i)
			order := strings.Compare(name, d.string())
			if order == 0 {
				best = d.at(d.rest)
			}
			return order
		})
		if found {
			if size = best.int(); size > 0 {
				break
			}
		}
	}
	if best == nil {
		s.funcs[name] = nil
		return nil
	}
	f := &model.Func{Name: name}
	s.funcs[name], s.sizes[f] = f, size
	best.fillFunc(f, size > 0)
	return f
}
