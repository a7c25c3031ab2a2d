package obligation

import "github.com/concvet/concvet/internal/model"

// A contexts runs the functions and methods of package context.
type contexts struct {
	memory     *memory
	paths      *paths
	signals    *signals
	goroutines *goroutines
}

// contextOp runs a function of package context. The Done channel of a context is
// closed by its cancel function, or by that of a context above it, or by the
// runtime if there is a deadline.
func (cx *contexts) contextOp(s *state, prim model.Prim, c call) []*state {
	ctx := cx.memory.newLoc(opaqueType, source{})
	ctx.context = true
	switch prim {
	case model.ContextRoot:
		s.result = ref{ctx}
	case model.ContextValue:
		cx.memory.escape(s, tuple(c.args[1:]))
		ctx.done, s.result = cx.doneOf(s, c.args[0]), ref{ctx}
	case model.ContextCancel, model.ContextDeadline:
		done, above := cx.memory.allocate(s, c.in, doneChan), cx.doneOf(s, c.args[0]).to
		done.name = ""
		done.channel = &channel{capacity: zero, ofContext: true, above: above}
		// The context of a signal has the same Prim, and no deadline.
		done.channel.expires = prim == model.ContextDeadline && c.fn.(closure).fn.Pkg == "context" || above != nil && above.channel.expires
		ctx.done, s.result = ref{done}, tuple{ref{ctx}, canceller{done}}
	case model.ContextAfterFunc:
		cx.goroutines.startLater(s, c, c.args[1])
		s.result = canceller{cx.memory.foreign(doneChan, source{})} // stop, which never waits
	}
	return []*state{s}
}

func (cx *contexts) doneOf(s *state, ctx value) ref {
	l := cx.memory.target(s, ctx)
	if l == nil {
		return ref{}
	}
	if !l.context {
		done := cx.memory.foreign(doneChan, source{born: l.born, site: l.site.part("Done")})
		done.channel = &channel{capacity: zero, ofContext: true}
		l.done, l.context = ref{done}, true
	}
	return l.done
}

func (cx *contexts) contextMethod(s *state, c call) []*state {
	done := cx.doneOf(s, c.args[0])
	switch c.method.Ident {
	case "Done":
		s.result = done
	case "Err":
		// Err is a receive that does not wait.
		if s.result = (ref{}); done.to == nil {
			break
		}
		cx.signals.offerReceive(s, done.to)
		cx.memory.forget(s)
		ended := cx.paths.clone(s)
		cx.signals.sawClose(ended, done.to)
		cx.signals.excuse(ended, done.to, true)
		ended.result = ref{cx.memory.newLoc(opaqueType, source{})}
		return []*state{s, ended}
	}
	return []*state{s}
}
