package arrange

import (
	"fmt"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/world"
	"github.com/concvet/concvet/internal/model"
)

// A guess is a branch on something that the machine does not know.
type guess struct {
	in   *model.Instr
	ways int

	// cause is the call that the unknown value most likely comes from. It is kept only on request.
	cause *model.Instr
}

// settleGuesses takes each goroutine past the guesses that it is at.
func (p *player) settleGuesses() {
	for id := p.s.Choosing(); id != 0; id = p.s.Choosing() {
		ways, in := p.s.Enabled(), p.s.Next(id).Instr
		if len(ways) == 0 {
			return // the run has ended
		}
		if !slices.ContainsFunc(p.guesses, func(g guess) bool { return g.in == in }) {
			p.guesses = append(p.guesses, guess{in, len(ways), p.causeOf(id)})
		}
		p.m.Charge(turnCost)
		p.s.Apply(ways[min(p.plan.guesses[in], len(ways)-1)])
	}
}

func (p *player) causeOf(id int) *model.Instr {
	if !p.records {
		return nil
	}
	stack := p.stack(id)
	if world.Owns(p.s.Next(id).Instr) && len(stack) > 0 {
		return stack[0]
	}
	for _, reply := range slices.Backward(p.s.Replies()) {
		if reply.G == id && reply.Result.Type != nil && isSource(reply.Site) {
			return reply.Site
		}
	}
	return nil
}

// gapOf returns what a test cannot arrange for the run r of p, or "".
func (s *search) gapOf(p *plan, r *run) string {
	for _, g := range r.guesses {
		if p.guesses[g.in] != 0 {
			return g.describe("must fail")
		}
	}
	// With made-up arguments a call of the system is unlikely to go the usual way.
	for _, g := range r.guesses {
		if g.cause == nil || !usesSystem(g.cause) {
			continue
		}
		other := p.clone()
		other.guess(g.in, 1)
		if !s.judge(other, 0).reached {
			return g.describe("must succeed")
		}
	}
	return ""
}

func (g guess) testsError() bool {
	return g.in != nil && g.in.Op == model.OpBinary && g.in.Args[0].Type.Name == "error"
}

// describe words what must happen at g. The demand is for a test of an error.
func (g guess) describe(demand string) string {
	switch {
	case g.cause == nil && g.in != nil:
		return fmt.Sprintf("the branch at %s depends on a value from outside the package", g.in.Pos)
	case g.cause == nil:
		return "a branch depends on a value from outside the package"
	case !g.testsError() && !world.Owns(g.in):
		demand = "must return a particular result"
	}
	name := "the call"
	if g.cause.Callee != nil {
		name = g.cause.Callee.Name
	}
	return fmt.Sprintf("%s at %s %s", name, g.cause.Pos, demand)
}

var systemPackages = []string{"os", "net", "syscall", "io/ioutil", "path/filepath", "database/sql", "crypto/tls", "plugin", "golang.org/x/sys"}

// touchesSystem reports whether a package is one that deals with files, the network or processes.
func touchesSystem(path string) bool {
	return path != "net/url" && path != "net/netip" &&
		slices.ContainsFunc(systemPackages, func(root string) bool { return path == root || strings.HasPrefix(path, root+"/") })
}

// usesSystem reports whether in calls a function of such a package that can fail.
func usesSystem(in *model.Instr) bool {
	if !in.IsCall() || in.Callee == nil || in.Callee.Is(model.Abstract) || !touchesSystem(in.Callee.Pkg) {
		return false
	}
	return in.Op != model.OpCall || world.EndsInError(world.Results(in))
}

// obstacle says how far a search has come that has found no script.
func (s *search) obstacle() string {
	if s.furthest == nil {
		return "no function that a test can call is known to lead there"
	}
	text := "no calls were found that "
	if pos, ok := s.goal.missing(s.furthest.passed); ok {
		text += "reach " + pos.String()
	} else {
		text += "end as the finding does"
	}
	if call := s.outsideCall(); call != nil {
		text += fmt.Sprintf("; that may take a particular result of %s at %s", call.Callee.Name, call.Pos)
	}
	return text
}

// outsideCall returns a call on the way to the goal whose outcome a script has little say in:
// one of the system, or one that parses a stream. It returns nil if there is none.
func (s *search) outsideCall() (last *model.Instr) {
	for _, fn := range s.goal.funcs {
		for in := range fn.Body().Instrs() {
			if in.Callee == nil || in.Dst == nil || s.furthest.blocks[in.Block] == 0 {
				continue
			}
			if standIn, ok := world.For(in.Callee); usesSystem(in) || ok && standIn.When == world.OnOwn && in.Callee.Pkg != "io" {
				last = in
			}
		}
	}
	return last
}
