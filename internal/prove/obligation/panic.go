package obligation

import (
	"slices"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
)

// recovers reports whether c, if deferred, may recover from a panic.
func (c call) recovers() bool {
	switch fn := c.fn.(type) {
	case closure:
		return fn.fn.Has(model.Recovers)
	case canceller:
		return false
	}
	if len(c.args) > 0 && c.method != nil {
		if b, ok := c.args[0].(box); ok && b.typ.Methods()[c.method.Ident] != nil {
			return b.typ.Methods()[c.method.Ident].Has(model.Recovers)
		}
	}
	return true
}

// guarded reports whether a panic in s may be recovered.
func (s *state) guarded() bool {
	return slices.ContainsFunc(s.frames, func(f frame) bool { return slices.ContainsFunc(f.Deferred, call.recovers) })
}

// A panics starts the panics that need following, and recovers from them.
type panics struct {
	logic  *logic
	memory *memory
	paths  *paths
}

// mayPanic returns the state in which the instruction in hand panics, if that needs
// following. A panic that nothing recovers ends the process, and all waiting with it.
func (pn *panics) mayPanic(s *state) []*state {
	if s.forked || !s.guarded() {
		return nil
	}
	p := pn.paths.clone(s)
	p.raise(flow.Panic)
	s.forked = true
	return []*state{p}
}

// recoverable returns the frame whose panic a recover in the last of frames stops, or nil.
func recoverable(s *state, frames []frame) *frame {
	var chain []int // indices of frames, and -1 for a library function between two
	for i, f := range frames {
		if f.byLibrary {
			chain = append(chain, -1)
		}
		chain = append(chain, i)
	}
	i, ok := flow.Recoverable(len(chain)-1, func(i int) (*model.Func, flow.Mode) {
		if chain[i] < 0 || frames[chain[i]].body == nil {
			return nil, flow.Running
		}
		return frames[chain[i]].body.Func, frames[chain[i]].Mode
	})
	if !ok {
		return nil
	}
	return &s.frames[chain[i]]
}

// recover is the built-in function.
func (pn *panics) recover(s *state) value {
	f := recoverable(s, s.frames)
	switch {
	case f == nil:
		return ref{}
	case f.Recover():
		return ref{pn.memory.foreign(opaqueType, source{})}
	}
	return ref{pn.memory.newLoc(opaqueType, source{})}
}

// mayRecover returns the state in which c, which is not entered, stops a panic.
func (pn *panics) mayRecover(s *state, c call) []*state {
	frames := append(slices.Clip(s.frames), frame{byLibrary: c.byLibrary})
	if recoverable(s, frames) == nil || !c.recovers() {
		return nil
	}
	recovered := pn.paths.clone(s)
	recoverable(recovered, frames).Recover()
	return []*state{recovered}
}
