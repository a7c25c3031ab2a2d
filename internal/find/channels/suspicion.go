package channels

import (
	"slices"

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/skip"
)

// A Kind says what is suspected.
type Kind uint8

// The kinds.
const (
	ReceiverLeaves Kind = iota // a send, whose receiver can leave by an exit that the sender does not watch
	SenderLeaves               // a receive, whose sender or closer can leave without doing its part
	Unread                     // a goroutine's send that only the user receives, in a type that can be closed
	NeverClosed                // a range over a channel that nothing closes
	DroppedReply               // a wait for a reply or a Done that the taker of the request can skip
	SkippedDone                // a Wait for a count that some path does not take back
	LostWakeUp                 // a Cond's Wait that a signal can miss
	NeverWoken                 // a Cond's Wait that a closer does not wake
	BusyLoop                   // a loop that goes round on a closed channel or an ended context
	SendOnClosed               // a send on a channel that other code closes
	ClosedTwice                // a close that may run after another, or after itself
	NegativeCount              // a Done that may come before its Add, or after another for the same Add
	LeftQueued                 // a wait for a request that is still queued or pending when its taker leaves
	LeftRunning                // a goroutine's wait for a signal that its starter, on failing, does not give
	LostNotice                 // a receive that a send with a default case can miss
	WrongWaiter                // a Cond's Wait whose Signal can go to another waiter
	SelfWait                   // a wait for the end of a goroutine, which that goroutine can come to itself
	SkippedByPanic             // a wait for something that a recovered panic skips
	KeptSlot                   // a send on a semaphore, whose slot some path does not give back
	Cleared                    // a receive from a field that a closer sets to nil
)

// A Suspicion is an operation that may block for ever, spin or panic, with the reason.
type Suspicion struct {
	Kind Kind

	// Wait is the operation that goes wrong, and Object the channel, WaitGroup or Cond
	// that it acts on.
	Wait   Op
	Object share.Places

	// Counterpart is the operation that should end the wait, or the close or Add that
	// comes at the wrong time. Its Instr is nil if there is none.
	Counterpart Op

	// Exit is where the counterpart's goroutine leaves, or skips its part. It may be nil.
	Exit *model.Instr

	// Started is the statement that starts the goroutine which runs Wait. It is nil if an
	// entry point runs it.
	Started *model.Instr

	// Reach are the entry points that lead to Wait, on their own goroutine or on one that
	// they start. Cause are those that bring the exit about, or that run the counterpart
	// too early. An entry point is a function that other packages can call, or main.
	Reach, Cause []*model.Func

	// Stands says that the code shows the bug by itself, as Steps tell. Any other
	// suspicion is a bug only if a search finds a schedule for it.
	Stands bool
	Steps  []model.Step

	// Excuse is the rule without which the suspicion would stand, if there is one.
	Excuse *excuse.Rule
}

// Pos returns the place where a fix most likely goes.
func (s *Suspicion) Pos() model.Pos {
	switch s.Kind {
	case NegativeCount:
		return s.Counterpart.Pos
	case SkippedDone, KeptSlot, DroppedReply, LeftRunning:
		if s.Exit != nil && isOwn(s.Exit.Func()) {
			return s.ExitPos()
		}
	}
	return s.Wait.Pos
}

// ExitPos returns the position of Exit, if there is one.
func (s *Suspicion) ExitPos() model.Pos {
	if s.Exit == nil {
		return model.Pos{}
	}
	return posOf(s.Exit)
}

// An Op is one operation on a channel, a WaitGroup or a Cond.
type Op struct {
	Instr *model.Instr
	Case  int          // of a select: the index in Instr.Cases
	Value *model.Value // the channel, or the address of the WaitGroup or Cond
	Pos   model.Pos
	Text  string // how the source names Value
}

// Suspicions returns the suspicions of the package without its tests, in source order.
// The list is shared, and must not be changed.
func Suspicions(prog *model.Program) []*Suspicion { return resultFor(prog).found }

// Skips returns the functions of which Suspicions may have missed some, because of a fault.
func Skips(prog *model.Program) []skip.Skip { return resultFor(prog).skips }

type result struct {
	found []*Suspicion
	skips []skip.Skip
}

func resultFor(prog *model.Program) result {
	type key struct{}
	return model.Cached(prog, key{}, func() result {
		if !hasCandidates(prog) {
			return result{}
		}
		f := finderOf(prog)
		f.mu.Lock()
		defer f.mu.Unlock()
		return result{f.suspectAll(), slices.Clone(f.skips)}
	})
}
