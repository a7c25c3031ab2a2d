package arrange

import (
	"go/types"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/explore/script"
)

// This file plays the part of a script's stubs.

// A stubFrame is a call of a stub that has found its reply.
type stubFrame struct {
	reply *script.Reply
	depth int // of the goroutine's stack
}

// replyAt returns the reply to the call at which goroutine id is, or nil if it has only just come.
func (p *player) replyAt(id int) *script.Reply {
	frames := p.inStub[id]
	if len(frames) > 0 && frames[len(frames)-1].depth == p.s.StubCall(id).Depth {
		return frames[len(frames)-1].reply
	}
	return nil
}

func (p *player) isHeld(id int) bool {
	reply := p.replyAt(id)
	return reply != nil && reply.Gate != 0 && !p.open[reply.Gate]
}

func (p *player) isAtGate(id int) bool {
	w := p.s.Next(id)
	return w != nil && w.Op == machine.Stubbed && p.isHeld(id)
}

// serve takes the next step of the stub at which goroutine id is.
func (p *player) serve(id int) {
	call := p.s.StubCall(id)
	reply := p.replyAt(id)
	if reply == nil {
		reply = p.nextReply(call)
		p.inStub[id] = append(p.inStub[id], stubFrame{reply, call.Depth})
	}
	if p.isHeld(id) {
		return
	}
	if reply.Call != nil && (call.Calls == 0 || call.Calls < reply.Yields && !call.Reply.IsZero()) {
		fn, args := p.callOf(reply.Call, call.Args)
		p.s.CallInStub(id, fn, args...)
		return
	}
	p.inStub[id] = p.inStub[id][:len(p.inStub[id])-1]
	if reply.Panics {
		p.s.Refuse(id)
		return
	}
	sig := signatureOf(p.stubs[call.ID], call.Method)
	results := p.usualResults(call, sig)
	if reply.Results != nil {
		results = nil
	}
	for i, x := range reply.Results {
		results = append(results, p.assign(x, sig.Results().At(i).Type(), call.Args))
	}
	p.s.Answer(id, results...)
}

func (p *player) nextReply(call machine.StubCall) *script.Reply {
	key := stubCall{call.ID, call.Method, 0}
	nth := p.calls[key]
	p.calls[key]++
	if nth < maxReplies {
		p.stubCalls = append(p.stubCalls, stubCall{call.ID, call.Method, nth})
	}
	if nth > maxStubCalls {
		p.hot = &key
		panic(abandon("a stub is called without end"))
	}
	replies := repliesTo(p.stubs[call.ID], call.Method)
	if len(replies) == 0 {
		return new(script.Reply)
	}
	return replies[min(nth, len(replies)-1)]
}

// usualResults returns those of a stub that has no reply for the call.
func (p *player) usualResults(call machine.StubCall, sig *types.Signature) []machine.Value {
	switch {
	case script.IsTransfer(sig, call.Method, "Read"):
		return []machine.Value{{}, p.s.Sentinel("io.EOF")}
	case script.IsTransfer(sig, call.Method, "Write"):
		return []machine.Value{p.s.Length(call.Args[0]), {}}
	}
	return nil
}
