package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// isForUser reports whether s is a goroutine's send that only the user receives.
func (f *finder) isForUser(s *op, receivers []*op) bool {
	isUsers := func(r *op) bool {
		_, isBackground := f.goroutineOf(r.fn())
		return !isBackground && !f.isRunByMaker(r) && !f.isRequested(r)
	}
	_, isBackground := f.goroutineOf(s.fn())
	return isBackground && all(receivers, isUsers) && (len(receivers) > 0 || !s.isPrivate(share.Receive))
}

// checkUnread suspects a send to the user, who reads no more after closing what has the channel.
func (f *finder) checkUnread(s *op, receivers []*op) {
	t, _ := f.goroutineOf(s.fn())
	found := f.suspect(Unread, s, first(receivers, func(*op) bool { return true }), nil)
	found.Started = t.start
	if len(receivers) > 0 && all(receivers, (*op).isBare) && !f.repeats(s) {
		return // it is the goroutine's result, for which the user is to wait
	}
	isReply := func(r *op) bool { return r.isBare() && len(f.sending().before(r.Instr)) > 0 }
	if len(receivers) > 0 && all(receivers, isReply) {
		return // it may be sent only to a caller who has asked for it
	}
	drains := f.leadingTo(instrsOf(receivers)...)
	owners, _ := s.owners()
	isCloser := func(fn *model.Func) bool { // and not a sender, whose message is then part of the close
		return f.isEntry(fn) && isMethodOf(fn, owners) && !slices.Contains(f.below(fn), s.fn())
	}
	for _, stop := range f.stopsAround(t) {
		closer := first(f.givers(stop), isCloser)
		if closer == nil {
			continue
		}
		found.Cause, found.Exit = []*model.Func{closer}, f.raiserBelow(stop, closer)
		if _, early := f.earlyRaiser(stop, s); !early || len(drains.within(closer)) > 0 || !f.canBlock(s) {
			continue
		}
		rule := f.leakExcuse(s)
		if f.endsInput(stop) {
			rule = excuse.ReadToTheEnd
		}
		found.stand(rule,
			step(1, t.start, "starts goroutine 2"),
			stop.step(1, found.Exit),
			s.step(2, "waits to send on %s"))
		if found.Stands {
			return
		}
	}
}

func isMethodOf(fn *model.Func, types []string) bool {
	return fn.Recv != nil && slices.Contains(types, fn.Recv.Deref().Origin)
}

// stopsAround returns the signals on which t, or the goroutine that starts it, gives up.
func (f *finder) stopsAround(t thread) []*signal {
	stops := f.stops(t.root)
	if parent, ok := f.goroutineOf(t.start.Func()); ok {
		stops = slices.Concat(stops, f.stops(parent.root))
	}
	return stops
}

// endsInput reports whether s is the close of a channel that carries work.
func (f *finder) endsInput(s *signal) bool {
	return slices.ContainsFunc(s.raisers, func(in *model.Instr) bool {
		return in.Prim() == model.Close && len(f.peers(f.byInstr[in][0], send)) > 0
	})
}
