package facts

import (
	"encoding/json"
	"slices"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// A sharedDirective is a directive on a declaration, less its links into the model.
type sharedDirective struct {
	Clause           spec.Clause
	Site             spec.Site
	Pos              model.Pos
	Pkg, Func, Class string
	Params           []string
}

func (e *encoder) directives(directives []*unit.Directive) []byte {
	var shared []sharedDirective
	for _, d := range directives {
		if d.Word == spec.Ignore || d.Site == spec.OnLoop || d.Site == spec.OnStatement {
			continue
		}
		s := sharedDirective{Clause: d.Clause, Site: d.Site, Pos: d.Pos, Pkg: d.Pkg, Class: d.Class, Params: d.Params}
		if d.Func != nil {
			e.enqueue(d.Func)
			s.Func = d.Func.Name
		}
		shared = append(shared, s)
	}
	if shared == nil {
		return nil
	}
	data, err := json.Marshal(shared)
	if err != nil {
		panic(err) // clauses are plain data
	}
	return data
}

// Directives returns the directives of all the facts, each once, in order of position.
func (s *Set) Directives() []*unit.Directive {
	var all []*unit.Directive
	for _, fact := range s.facts {
		if fact.directives == "" {
			continue
		}
		var shared []sharedDirective
		if err := json.Unmarshal([]byte(fact.directives), &shared); err != nil {
			panic(err) // this binary wrote it
		}
		for _, d := range shared {
			all = append(all, &unit.Directive{
				Clause: d.Clause, Site: d.Site, Pos: d.Pos, Pkg: d.Pkg,
				Func: s.Func(d.Func), Class: d.Class, Params: d.Params,
			})
		}
	}
	slices.SortStableFunc(all, func(x, y *unit.Directive) int { return x.Pos.Compare(y.Pos) })
	return slices.CompactFunc(all, func(x, y *unit.Directive) bool { return x.Pos == y.Pos })
}
