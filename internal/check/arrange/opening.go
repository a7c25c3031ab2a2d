package arrange

import (
	"slices"

	"github.com/concvet/concvet/internal/explore/script"
)

// An opening is some calls from which a search begins.
type opening []*callable

// maxOpenings bounds those of one call.
const maxOpenings = 24

// openings returns the finding's own calls together, and each call that leads to the goal by itself.
func (a *api) openings() (list []opening) {
	calls := slices.DeleteFunc(slices.Clone(a.funcs), func(c *callable) bool { return a.weight(c) < weightLeads })
	slices.SortStableFunc(calls, func(c, d *callable) int { return a.weight(d) - a.weight(c) })
	var own opening
	for _, name := range a.target.Calls {
		if i := slices.IndexFunc(calls, func(c *callable) bool { return c.obj.Origin().FullName() == name }); i >= 0 {
			own = append(own, calls[i])
		}
	}
	if 1 < len(own) && len(own) < maxSteps/2 {
		list = append(list, own)
	}
	for _, c := range calls[:min(len(calls), maxOpenings)] {
		list = append(list, opening{c})
	}
	return list
}

// open writes the steps of o: first those that give something to use, and then the others.
func (e *editor) open(o opening, race bool) {
	var others []*script.Expr
	for i, c := range o {
		switch call := e.call(c, nil); {
		case call == nil:
		case givesHandle(call) && i < len(o)-1 && (call.Kind != script.Method || e.oneIn(2)): // for a method may be the one that waits
			e.addStep(call, true)
		default:
			others = append(others, call)
		}
	}
	for _, call := range others {
		e.addStep(call, false)
		e.Steps[e.at-1].Settles = !race
	}
}
