package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/model"
)

// checkStarts suspects the goroutines that fn, if it is a constructor, leaves running when it fails.
func (f *finder) checkStarts(fn *model.Func) {
	if fn.Has(model.Spawns) && !fn.Outermost().Is(model.InTest) && isConstructor(fn) {
		for _, t := range f.started(fn) {
			f.checkStart(fn, t)
		}
	}
}

// isConstructor reports whether fn returns an object or an error.
func isConstructor(fn *model.Func) bool {
	body := fn.Body()
	if body == nil || len(body.Results) != 2 || body.Results[1].Type.Name != "error" {
		return false
	}
	kind := body.Results[0].Type.Kind
	return kind == model.Pointer || kind == model.Interface
}

func (f *finder) checkStart(fn *model.Func, t thread) {
	wait, raisers := f.onlyWayOut(t, fn)
	if wait == nil || slices.ContainsFunc(raisers, f.isInHandedOutLiteral) {
		return
	}
	stops := f.leadingTo(append(raisers, f.wrappedCalls(fn)...)...)
	w := walk{f: f, avoid: stops, takes: entersSweeps(stops, nil)}
	w.goal = func(in *model.Instr, k facts) bool {
		return in.Op == model.OpReturn && fails(in, k) && slices.Contains(k.about(in.Args[0]).values(), fact{equal: true})
	}
	for _, site := range f.calling(t.start).within(fn) {
		k := factsAt(site)
		if failure, ok := failureOf(site); ok {
			failure.equal = !failure.equal
			k = k.with(failure)
		}
		if path := w.from(site, k); path != nil && !f.isKept(t, site) {
			found := f.suspect(LeftRunning, wait, nil, path.exit)
			found.Reach, found.Cause = f.entries(site), f.entries(site)
			found.stand(f.leakExcuse(wait),
				step(1, site, "starts goroutine 2"),
				step(1, path.exit, "returns an error"),
				wait.step(2, "waits for %s"))
			return
		}
	}
}

// isInHandedOutLiteral reports whether in runs in a function literal whose calls are out of sight.
func (f *finder) isInHandedOutLiteral(in *model.Instr) bool {
	return in.Func().Parent != nil && f.isHandedOut(in)
}

// wrappedCalls returns the calls, below fn, of functions that other packages have made out of
// another function. That may be one that stops a goroutine.
func (f *finder) wrappedCalls(fn *model.Func) (calls []*model.Instr) {
	isFunc := func(v *model.Value) bool { return v.Type.Kind == model.Signature }
	isWrapped := func(v *model.Value) bool { return callOf(v) != nil && slices.ContainsFunc(callOf(v).Args, isFunc) }
	for _, g := range f.below(fn) {
		for in := range g.Body().Instrs() {
			if in.IsCall() && in.Callee == nil && slices.ContainsFunc(f.origins(in.Fn), isWrapped) {
				calls = append(calls, in)
			}
		}
	}
	return calls
}

// values returns the facts without their terms.
func (k facts) values() (list facts) {
	for _, x := range k {
		list = append(list, fact{value: x.value, equal: x.equal})
	}
	return list
}

// onlyWayOut returns the receive on which the loop of t ends, if only signals end it that
// are made below fn and given by the package, and the statements that give those.
func (f *finder) onlyWayOut(t thread, fn *model.Func) (wait *op, raisers []*model.Instr) {
	exits := instrSet{}
	for _, r := range f.ops[receive] {
		if loopOf(r.Instr) == nil || !slices.Contains(f.below(t.root), r.fn()) {
			continue
		}
		s := f.stopOf(r)
		if s == nil {
			continue
		}
		isMadeHere := func(maker *model.Instr) bool { return slices.Contains(f.below(fn), maker.Func()) }
		if s.outside || len(s.raisers) == 0 || !all(s.makers(), isMadeHere) || wait != nil && wait.fn() != r.fn() {
			return nil, nil
		}
		wait, raisers = r, append(raisers, s.raisers...)
		exits[r.Instr] = true
	}
	if wait == nil || wait.Instr.Default {
		return nil, nil
	}
	for _, other := range f.byInstr[wait.Instr] {
		if f.stopOf(other) == nil && (walk{f: f, avoid: exits}).from(wait.Instr, other.taken(true)) != nil {
			return nil, nil
		}
	}
	return wait, raisers
}

// isKept reports whether t, which site starts, may belong to something that outlives the
// failure: a package variable, an argument, or another goroutine that can stop it.
func (f *finder) isKept(t thread, site *model.Instr) bool {
	fn := site.Func()
	if f.isOnce(t.start) || fn.Recv != nil && slices.Contains(site.Args, fn.Body().Params[0]) {
		return true
	}
	for in := range fn.Body().Instrs() {
		if (in.Op == model.OpStore || in.Op == model.OpMapUpdate) && model.PathOf(in.Args[0]).Root.Kind != model.Register {
			return true
		}
	}
	return slices.ContainsFunc(f.started(fn), func(other thread) bool {
		return other != t && slices.ContainsFunc(f.stops(t.root), func(s *signal) bool {
			return len(f.calling(s.raisers...).within(other.root)) > 0
		})
	})
}
