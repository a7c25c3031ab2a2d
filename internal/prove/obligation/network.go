package obligation

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// This file is about the methods of net.Conn. A read or write waits for another machine,
// and so returns only if it has a deadline. The other methods wait for nobody.

const assumeDeadlines = "a net.Conn keeps to its deadlines, and no other package takes them back, nor any goroutine puts them off for ever"

// deadlineSetters gives the methods that each setter puts a deadline on.
var deadlineSetters = map[string][]string{
	"SetDeadline":      {"Read", "Write"},
	"SetReadDeadline":  {"Read"},
	"SetWriteDeadline": {"Write"},
}

func isConnMethod(m *model.Func) bool { return strings.HasPrefix(m.Name, "(net.Conn).") }

// endsByDeadline reports whether c calls a method of a net.Conn that does not wait, or has a deadline.
func (un *unseenCode) endsByDeadline(s *state, c call) bool {
	conn, _ := c.args[0].(ref)
	if conn.to == nil || !isConnMethod(c.method) || c.indirect {
		return false
	}
	if name := c.method.Ident; name == "Read" || name == "Write" {
		isSet := func(set smt.Term) bool { return un.logic.follows(s, set) }
		return slices.ContainsFunc(conn.to.deadlines[name], isSet) && !un.classes.clearsDeadlines()
	}
	return true
}

// callConn runs such a call: of the package's own methods, or of one that is assumed to return.
func (cl *calls) callConn(s *state, c call) (next []*state) {
	cl.journal.assumes(assumeDeadlines)
	targets, _ := cl.classes.targets(c)
	for _, target := range targets {
		if target.Body() != nil {
			next = append(next, cl.callTarget(cl.paths.clone(s), target, c)...)
		}
	}
	conn := c.args[0].(ref).to
	for _, name := range deadlineSetters[c.method.Ident] {
		if conn.deadlines == nil {
			conn.deadlines = map[string][]smt.Term{}
		}
		set := cl.memory.logic.newVar(smt.SortBool, source{})
		conn.deadlines[name] = append(conn.deadlines[name], set)
		s.assume(set)
	}
	return append(next, cl.unseen.callReturning(s, c)...)
}

// mayClearDeadlines reports whether the package may set a deadline to the zero time, which is none.
func (c *classes) mayClearDeadlines() bool {
	for in := range c.instrs {
		for v := range in.Operands() {
			if v.Kind == model.FuncRef && deadlineSetters[v.Func.Ident] != nil {
				return true
			}
		}
		if in.IsCall() && in.Callee != nil && deadlineSetters[in.Callee.Ident] != nil && !isFromNow(in.Args[len(in.Args)-1]) {
			return true
		}
	}
	return false
}

// isFromNow reports whether v is time.Now(), plus any durations.
func isFromNow(v *model.Value) bool {
	in := v.DefinedBy(model.OpCall)
	if in == nil || in.IsDynamic() {
		return false
	}
	return in.Callee.Name == "time.Now" || in.Callee.Name == "(time.Time).Add" && isFromNow(in.Args[0])
}
