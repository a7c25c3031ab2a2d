package views

import (
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/logic/smt"
)

// An env gives numbers to variables, with true as 1. Those left out are zero. The field
// of a node is under the term that reads it at a constant.
type env map[smt.Term]*big.Int

var zero, one = big.NewInt(0), big.NewInt(1)

func truth(b bool) *big.Int {
	if b {
		return one
	}
	return zero
}

func envOf(m smt.Model) env {
	values := env{}
	for v, t := range m {
		if values[v] = t.BigValue(); values[v] == nil {
			values[v] = truth(t == smt.True)
		}
	}
	return values
}

// An evaluator evaluates the same terms many times, far faster than
// [smt.Model.Eval], which rebuilds them.
type evaluator struct {
	compiled map[smt.Term]*compiled
	round    int
}

type compiled struct {
	term  smt.Term
	op    smt.Op
	args  []*compiled
	value *big.Int
	round int // in which value was computed

	slots map[int64]smt.Term // of a field of the nodes: its keys in an env, by node
}

func (ev *evaluator) compile(t smt.Term) *compiled {
	if c := ev.compiled[t]; c != nil {
		return c
	}
	c := &compiled{term: t, op: t.Op(), value: t.BigValue()}
	if t.Sort() == smt.SortBool {
		c.value = truth(t == smt.True)
	}
	for _, a := range t.Args() {
		c.args = append(c.args, ev.compile(a))
	}
	if ev.compiled == nil {
		ev.compiled = map[smt.Term]*compiled{}
	}
	ev.compiled[t] = c
	return c
}

func (ev *evaluator) value(t smt.Term, values env) *big.Int {
	ev.round++
	return ev.run(ev.compile(t), values)
}

func (ev *evaluator) values(terms []smt.Term, values env) []*big.Int {
	list := make([]*big.Int, len(terms))
	for i, t := range terms {
		list[i] = ev.value(t, values)
	}
	return list
}

func (ev *evaluator) holds(t smt.Term, values env) bool { return ev.value(t, values).Sign() != 0 }

func (ev *evaluator) run(c *compiled, values env) *big.Int {
	if c.op == smt.OpConst || c.round == ev.round {
		return c.value
	}
	arg := func(i int) *big.Int { return ev.run(c.args[i], values) }
	is := func(want bool) func(*compiled) bool {
		return func(a *compiled) bool { return ev.run(a, values).Sign() != 0 == want }
	}
	r := zero
	switch c.op {
	case smt.OpVar:
		if v := values[c.term]; v != nil {
			r = v
		}
	case smt.OpApply:
		if v := values[c.slot(arg(0))]; v != nil {
			r = v
		}
	case smt.OpNot:
		r = truth(arg(0).Sign() == 0)
	case smt.OpAnd:
		r = truth(!slices.ContainsFunc(c.args, is(false)))
	case smt.OpOr:
		r = truth(slices.ContainsFunc(c.args, is(true)))
	case smt.OpIte:
		r = arg(2 - arg(0).Sign())
	case smt.OpEq:
		r = truth(arg(0).Cmp(arg(1)) == 0)
	case smt.OpLe:
		r = truth(arg(0).Cmp(arg(1)) <= 0)
	case smt.OpLt:
		r = truth(arg(0).Cmp(arg(1)) < 0)
	case smt.OpAdd:
		r = new(big.Int)
		for i := range c.args {
			r.Add(r, arg(i))
		}
	case smt.OpMul:
		r = new(big.Int).Mul(arg(0), arg(1))
	case smt.OpDiv:
		r = new(big.Int).Div(arg(0), arg(1)) // no divisor is zero: see operate
	case smt.OpMod:
		r = new(big.Int).Mod(arg(0), arg(1))
	}
	c.value, c.round = r, ev.round
	return r
}

// slot returns the key in an env of the field that c reads.
func (c *compiled) slot(node *big.Int) smt.Term {
	if c.slots == nil {
		c.slots = map[int64]smt.Term{}
	}
	key, ok := c.slots[node.Int64()]
	if !ok {
		key = smt.Apply(c.term.Name(), c.term.Sort(), smt.Big(node))
		c.slots[node.Int64()] = key
	}
	return key
}

// A holding is one atom with numbers for its arguments.
type holding struct {
	atom *atom
	args []*big.Int
}

func (t holding) equal(u holding) bool {
	return t.atom == u.atom && slices.EqualFunc(t.args, u.args, func(a, b *big.Int) bool { return a.Cmp(b) == 0 })
}

func (t holding) String() string {
	var args []string
	for i, n := range t.args {
		if slices.Contains(t.atom.nodes, i) && n.Sign() != 0 {
			args = append(args, fmt.Sprint("node ", n.Int64()%firstNode))
		} else {
			args = append(args, showNumber(n, t.atom.params[i].Sort()))
		}
	}
	return fmt.Sprintf("%s(%s)", t.atom.name, strings.Join(args, ", "))
}

func showNumber(n *big.Int, sort smt.Sort) string {
	if sort == smt.SortBool {
		return fmt.Sprint(n.Sign() != 0)
	}
	return n.String()
}

// holdings returns the atoms that a view has for the given values.
func (ev *evaluator) holdings(v view, values env) []holding {
	var list []holding
	for _, it := range v {
		if ev.holds(it.cond, values) {
			list = append(list, holding{it.atom, ev.values(it.args, values)})
		}
	}
	return list
}

// withdraw returns pool without the wanted holdings, and whether it had them all.
func withdraw(pool, wanted []holding) ([]holding, bool) {
	for _, t := range wanted {
		i := slices.IndexFunc(pool, t.equal)
		if i < 0 {
			return nil, false
		}
		pool = slices.Delete(slices.Clone(pool), i, i+1)
	}
	return pool, true
}

// instances yields the values for which held has the atoms of the slots, which
// bind no variable twice. It reuses values.
func instances(slots []slot, held []holding, values env, yield func()) {
	if len(slots) == 0 {
		yield()
		return
	}
	s := slots[0]
	if s.orNone {
		values[s.count] = zero
		instances(slots[1:], held, values, yield)
	}
	for i, t := range held {
		if t.atom != s.atom || slices.ContainsFunc(held[:i], t.equal) {
			continue
		}
		rest, ok := withdraw(held, []holding{t})
		for n := int64(1); ok; n++ {
			if want, fixed := s.count.Int64(); !fixed || want == n {
				for j, v := range s.args {
					values[v] = t.args[j]
				}
				if values[s.count] = big.NewInt(n); fixed {
					ok = false
				}
				instances(slots[1:], rest, values, yield)
			}
			if ok {
				rest, ok = withdraw(rest, []holding{t})
			}
		}
	}
}

// A breach is a written constraint that is false of some atoms and cells.
type breach struct {
	constraint *constraint
	values     env
}

// breach returns the first written constraint that is false, or nil. It leaves
// out those that name a cell which values lacks.
func (p *prover) breach(constraints []*constraint, cells env, held []holding) *breach {
	var found *breach
	for _, c := range constraints {
		if c.body.IsZero() || slices.ContainsFunc(p.cells, func(cell *cell) bool {
			return cells[cell.term] == nil && slices.Contains(smt.Vars(c.body), cell.term)
		}) {
			continue
		}
		values := maps.Clone(cells)
		instances(c.slots, held, values, func() {
			if found == nil && !p.eval.holds(c.body, values) {
				found = &breach{c, maps.Clone(values)}
			}
		})
	}
	return found
}
