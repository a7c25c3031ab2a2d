package locks

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/find/waitgraph"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// This file says who calls a function.

// share returns who can touch what in the package, tests apart. The first call analyses
// the whole package, so it is made only where an answer decides something.
func (a *analysis) share() *share.Info { return share.Of(a.Program) }

// calls returns the call, go and defer statements that name f. Those in tests count only
// if f is in one.
func (a *analysis) calls(f *model.Func) []*model.Instr {
	return without(share.StaticCalls(a.Program, f), func(call *model.Instr) bool {
		return call.Func().Is(model.InTest) && !f.Is(model.InTest)
	})
}

// isOpen reports whether f may run other than by its calls. Tests can be most of a
// package, so they are not analysed: any method in one may.
func (a *analysis) isOpen(f *model.Func) bool {
	if f.Is(model.InTest) {
		return f.Recv != nil
	}
	return a.share().IsOpen(f) || !all(a.share().Callers(f), func(c share.Call) bool { return c.Instr.Callee == f })
}

// isGoroutine reports whether f is started by a go statement, or is called, through at
// most depth calls, only by functions that are.
func (a *analysis) isGoroutine(f *model.Func, depth int) bool {
	calls := a.calls(f)
	return len(calls) > 0 && all(calls, func(call *model.Instr) bool {
		return call.Op == model.OpGo || depth > 0 && a.isGoroutine(call.Func(), depth-1)
	})
}

// A callContext is what holds at every call of a function.
type callContext struct {
	gates     []waitgraph.Gate
	goroutine string // the one goroutine that makes the calls, if there is only one
}

// context returns the callContext of f. It is for use once all functions are walked.
func (a *analysis) context(f *model.Func) callContext {
	c, ok := a.contexts[f]
	if ok {
		return c
	}
	put(&a.contexts, f, c) // against recursion
	if c.goroutine = a.entryOf(f); c.goroutine == "" && !a.isOpen(f) {
		for i, call := range a.calls(f) {
			at := a.contextAt(call)
			if i == 0 {
				c = at
			}
			if c.gates = waitgraph.Intersect(c.gates, at.gates); c.goroutine != at.goroutine {
				c.goroutine = ""
			}
		}
	}
	a.contexts[f] = c
	return c
}

// entryOf names the goroutine of f, if the runtime or the test driver calls f.
func (a *analysis) entryOf(f *model.Func) string {
	switch {
	case f.Parent != nil || f.Recv != nil:
	case f.Ident == "main" && a.Name == "main" || f.Ident == "init":
		return "main"
	case f.Is(model.InTest) && strings.HasPrefix(f.Ident, "Test"):
		return f.Name
	}
	return ""
}

func (a *analysis) contextAt(call *model.Instr) (c callContext) {
	if call.Op != model.OpGo {
		c = a.context(call.Func())
		if out := a.outcomes[call.Func()]; out != nil {
			c.gates = slices.Concat(c.gates, out.gates[call.Callee])
		}
	} else if !inLoop(call) {
		c.goroutine = call.Pos.String() // one for each object that it serves
	}
	return c
}

func inLoop(in *model.Instr) bool {
	return slices.ContainsFunc(in.Block.Body.Loops, func(l *model.Loop) bool { return slices.Contains(l.Blocks, in.Block) })
}
