package locks

import (
	"go/token"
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
	isNamed := func(c share.Call) bool { return c.Instr.Callee == f }
	return a.share().IsOpen(f) && !a.isHelper(f) || !all(a.share().Callers(f), isNamed)
}

// isHelper reports whether f, though capitalised, is likely there for the package's own
// calls: it has some, and the users of the module cannot name it.
func (a *analysis) isHelper(f *model.Func) bool {
	isInternal := a.Name == "main" || strings.Contains(a.Path+"/", "/internal/")
	ofHiddenType := f.Recv != nil && !token.IsExported(model.ShortClass(f.Recv.Deref().Origin))
	return f.Is(model.Exported) && f.Parent == nil && (isInternal || ofHiddenType && !a.isHandedOut(f.Recv)) && len(a.calls(f)) > 0
}

// isHandedOut reports whether other packages get values of the unexported type t as such,
// or in an interface.
func (a *analysis) isHandedOut(t *model.Type) bool {
	if a.handedOut == nil {
		a.handedOut = a.findHandedOut()
	}
	return a.handedOut[t.Deref().Origin]
}

func (a *analysis) findHandedOut() map[string]bool {
	origins := map[string]bool{}
	for _, named := range a.Named {
		for _, field := range named.Type.Fields {
			if field.Exported || field.Embedded {
				origins[field.Type.Deref().Origin] = true
			}
		}
	}
	for _, f := range a.Funcs {
		for in := range f.Body().Instrs() {
			if in.Op == model.OpBox || in.Op == model.OpReturn && f.Is(model.Exported) {
				for _, v := range in.Args {
					origins[v.Type.Deref().Origin] = true
				}
			}
		}
	}
	return origins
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
	} else if !call.Block.InLoop() {
		c.goroutine = call.Pos.String() // one for each object that it serves
	}
	return c
}

// runs reports whether f, or a function a few static calls from it, has an instruction that matches.
func runs(f *model.Func, matches func(*model.Instr) bool) bool {
	const maxFuncs = 32
	work := []*model.Func{f}
	for i := 0; f != nil && i < min(len(work), maxFuncs); i++ {
		for in := range work[i].Body().Instrs() {
			if matches(in) {
				return true
			}
			if in.Callee != nil && in.Op != model.OpGo && in.Callee.Is(model.Local) && !slices.Contains(work, in.Callee) {
				work = append(work, in.Callee)
			}
		}
	}
	return false
}
