package hang

import (
	"go/token"
	"slices"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// A large buffer gets a single slot, so that a short run can fill it. This file decides
// whether a longer run could fill the real one.

// watchLimits keeps the numbers that the run compares counts with. One of them may be what
// keeps a buffer from filling.
func (x *explorer) watchLimits(in *model.Instr, a, b machine.Value) {
	if in.Op != model.OpBinary || in.Dst.Type.Kind != model.Bool || in.Args[0].Type.Kind != model.Int || in.Args[0].Type.Origin != "" {
		return
	}
	m, known := a.Int()
	n, alsoKnown := b.Int()
	isOrder := in.Tok != token.EQL && in.Tok != token.NEQ
	if limit := max(m, n); known && alsoKnown && limit > usualCount && limit != int64(x.length) && (isOrder || limit > maxBuffer) && x.decides(in) {
		x.limit = min(x.limit, limit)
	}
}

// mayFit reports whether the run has found a buffer full that may be large enough at its real size.
func (x *explorer) mayFit(s *machine.State, stuck []int, history []machine.Event) bool {
	fits := func(c machine.Value, g int, send *model.Instr) bool {
		size := s.FullSize(c)
		return size > 0 && (x.limit <= int64(size) || !x.sendsWithoutEnd(s, c, g, send, history))
	}
	for _, id := range stuck {
		w := s.Next(id)
		if slices.ContainsFunc(w.Comms, func(c machine.Comm) bool { return c.Send && fits(c.Chan, id, w.Instr) }) {
			return true
		}
	}
	// A send that gave up may have done so only because the buffer was small.
	for _, e := range history {
		if e.Kind != machine.Default {
			continue
		}
		for _, sent := range history {
			if sent.Kind == machine.Send && sent.Instr == e.Instr && fits(sent.Addr, e.G, e.Instr) {
				return true
			}
			if sent.Kind == machine.Send && sent.Instr != e.Instr && s.FullSize(sent.Addr) > 0 && x.mayOffer(e.Instr, s.Maker(sent.Addr)) {
				return true
			}
		}
	}
	return false
}

// mayOffer reports whether a select may send on the channel that maker has made.
func (x *explorer) mayOffer(sel, maker *model.Instr) bool {
	return slices.ContainsFunc(sel.Cases, func(c model.Case) bool {
		return c.Send != nil && x.share().At(c.Chan).Meets(x.share().At(maker.Dst))
	})
}

// sendsWithoutEnd reports whether the run shows a send on c that can be repeated at will: by
// further calls, or by a loop that counts nothing. Goroutine g is about to run send.
func (x *explorer) sendsWithoutEnd(s *machine.State, c machine.Value, g int, send *model.Instr, history []machine.Event) bool {
	sends := []machine.Event{{G: g, Instr: send}}
	for id := 1; id <= s.Goroutines(); id++ {
		if w := s.Next(id); id != g && w != nil && w.Instr == send {
			sends = append(sends, machine.Event{G: id, Instr: send})
		}
	}
	for _, e := range history {
		if e.Kind == machine.Send && machine.Equal(e.Addr, c) {
			sends = append(sends, e)
		}
	}
	for i, a := range sends {
		for _, b := range sends[:i] {
			byCalls := x.use != nil && isCall(s, a.G) && isCall(s, b.G) && a.G != b.G
			if a.Instr == b.Instr && (byCalls || a.G == b.G && x.repeats(s, a.G)) {
				return true
			}
		}
	}
	return false
}

// repeats reports whether goroutine id is a client's that makes call after call, or is in a
// loop that nothing in the fragment bounds. While a call is itself blocked, its list may be of any length.
func (x *explorer) repeats(s *machine.State, id int) bool {
	if x.use != nil && s.Done(id) {
		return isCall(s, id)
	}
	return slices.ContainsFunc(s.Stack(id), func(in *model.Instr) bool {
		loop := loopAround(in)
		if loop != nil && x.length > 0 && !s.Done(x.main) && sends(s.Next(x.main)) {
			return true
		}
		return in.Func().Is(model.RangeBody) || loop != nil && !isCounted(loop) && (x.use != nil || !rangesOverChannel(loop))
	})
}

// isCounted reports whether a loop runs over a collection or up to a number.
func isCounted(loop *model.Loop) bool {
	return loop.Rotated || slices.ContainsFunc(loop.Header.Instrs, func(in *model.Instr) bool {
		return in.Op == model.OpNext || in.Op == model.OpBinary && (in.Tok == token.LSS || in.Tok == token.LEQ || in.Tok == token.GTR)
	})
}

// rangesOverChannel reports whether a loop ranges over a channel, whose sender then says how long it runs.
func rangesOverChannel(loop *model.Loop) bool {
	return slices.ContainsFunc(loop.Blocks, func(b *model.Block) bool {
		return slices.ContainsFunc(b.Instrs, func(in *model.Instr) bool { return in.Op == model.OpRecv })
	})
}
