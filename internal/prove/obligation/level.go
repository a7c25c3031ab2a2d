package obligation

import (
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/unit"
)

// A level is a wait level as it is known outside one run.
type level struct {
	Scope levelScope
	Name  string
	Role  role
}

type levelScope uint8

const (
	private levelScope = iota // of an object that only one run knows
	onPath                    // of the object under the path Name from a call's arguments or results
	shared                    // of all objects of the class Name
	self                      // of the claim that no goroutine of the root is blocked for ever
	residue                   // of what the root's caller owes
	promise                   // of the claim of the directive at Name
)

// anyClass is the class of the locks and wait groups that are reached by a pointer
// of unknown origin. It may be any of those whose address is taken.
const anyClass = "?"

func (lv level) String() string {
	if lv.Name == anyClass {
		return "a variable of unknown origin"
	}
	return model.ShortClass(lv.Name)
}

// A levels gives nodes to the wait levels that belong to no object of the run.
type levels struct {
	memory  *memory
	written *directives

	pseudo map[level]*loc

	self    node // the claim that no goroutine of the run is ever blocked
	residue node // whatever the root's caller owes during the call
	ending  node // the root's own terminates
}

func newLevels(mem *memory, written *directives) *levels {
	lvs := &levels{memory: mem, written: written, pseudo: map[level]*loc{}}
	lvs.self, lvs.residue = lvs.at(level{Scope: self, Role: whole}), lvs.at(level{Scope: residue, Role: returns})
	lvs.ending = node{mem.newLoc(opaqueType, source{}), returns}
	return lvs
}

// at returns a node for a level that belongs to no object of the run.
func (lvs *levels) at(lv level) node {
	r := lv.Role
	lv.Role = 0
	l := lvs.pseudo[lv]
	if l == nil {
		l = lvs.memory.newLoc(opaqueType, source{name: lv.String(), born: 1})
		l.level, lvs.pseudo[lv] = &lv, l
		if lv.Scope == shared {
			l.class = lv.Name
		}
	}
	return node{l, r}
}

// promise returns the level of the claim that d makes.
func (lvs *levels) promise(d *unit.Directive) node { return lvs.at(lvs.written.promiseOf(d)) }

// stakes returns the levels that stand or fall with the discharge of k, whose entry is e.
func (lvs *levels) stakes(k node, e entry) []node {
	if e.by != nil {
		return append(k.levels(), lvs.promise(e.by))
	}
	return k.levels()
}

// claimants returns the levels that stand for the claim that s is never blocked.
func (lvs *levels) claimants(s *state) []node {
	var nodes []node
	if !s.initialisesTest() {
		nodes = append(nodes, lvs.self)
	}
	for _, f := range s.stack() {
		if d := lvs.written.claims[f.body.Func]; d != nil {
			nodes = append(nodes, lvs.promise(d))
		}
	}
	return nodes
}
