package obligation

import (
	"maps"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/logic/smt"
	"github.com/concvet/concvet/internal/model"
)

// A state is one goroutine on some of its paths.
type state struct {
	facts  []smt.Term
	frames []frame
	mem    map[*loc]value // a loc that is absent is zero, or unknown if it is changeable
	made   map[*loc]bool  // what has been allocated on these paths
	ledger map[node]entry
	thread *thread

	// measures are those of the obligations that the root was handed. It is never changed.
	measures map[node]smt.Term

	moved []transfer // what the assertion in hand has moved so far

	stored *member // the last element that it put into a collection
	looked *lookup
	tested *loc // the last field that it read, of those that may be stop flags
	job    *loc // the channel of the last message that a loop took, or that was told from a close
	took   *loc // the channel of the last message

	control control
	mode    flow.Mode // while it is unwinding
	result  value     // of the call that has just returned
	pos     model.Pos // of the instruction in hand
	left    model.Pos // where it last left a function
	crashes []*crash
	forked  bool // a panic from a state like this one is already being followed
}

// A control says how a goroutine is moving.
type control uint8

const (
	running control = iota
	returning
	unwinding // by a panic or runtime.Goexit
)

// raise makes s leave the instruction in hand by a panic or runtime.Goexit.
func (s *state) raise(mode flow.Mode) { s.control, s.mode = unwinding, mode }

func (s *state) isPanicking() bool { return s.control == unwinding && s.mode.IsPanicking() }

type frame struct {
	id   int
	body *model.Body
	site *site
	call model.Pos
	regs []value
	by   *model.Instr // the call, if that is a plain one of this very function
	flow.Frame[call]

	byLibrary bool // a library function called it, so it cannot recover its caller's panic
	shielded  bool // that library function recovers
}

// A thread is one go statement's goroutine, or the root's.
type thread struct {
	id     int // of the go statement's execution, which a probe shares
	root   *model.Func
	parent *thread
	site   *site
	below  []frame // the frames of its ancestors when it was started

	isRepeated bool // it may stand for several goroutines

	// probe is set while the goroutine is run only to find out what it does.
	probe *probe
}

func (t *thread) descendsFrom(u *site) bool {
	return t != nil && (t.site == u || t.parent.descendsFrom(u))
}

func (s *state) top() *frame { return &s.frames[len(s.frames)-1] }

// stack returns the frames of the goroutine and, before them, those that started it.
func (s *state) stack() []frame { return slices.Concat(s.thread.below, s.frames) }

// initialisesTest reports whether s initialises a variable of a _test.go file.
func (s *state) initialisesTest() bool {
	stack, pos := s.stack(), s.pos
	if len(stack) > 1 {
		pos = stack[1].call
	}
	return s.thread.root.Is(model.Synthetic) && s.thread.root.Ident == "init" && strings.HasSuffix(pos.File, "_test.go")
}

func (s *state) siteOf(key any) *site {
	if len(s.frames) == 0 {
		return s.thread.site.part(key)
	}
	return s.top().site.part(key)
}

func (s *state) cells() []*loc { return slices.SortedFunc(maps.Keys(s.mem), byID) }

func (s *state) assume(fact smt.Term) {
	switch {
	case fact.Op() == smt.OpAnd:
		for _, part := range fact.Args() {
			s.assume(part)
		}
	case fact != smt.True && !slices.Contains(s.facts, fact):
		s.facts = append(slices.Clip(s.facts), fact)
	}
}

// present returns those of the states that are not nil.
func present(states ...*state) []*state {
	return slices.DeleteFunc(states, func(s *state) bool { return s == nil })
}

// each applies step to the states that are running, and passes the others on.
func each(states []*state, step func(*state) []*state) []*state {
	var next []*state
	for _, s := range states {
		if s.control == running {
			next = append(next, step(s)...)
		} else {
			next = append(next, s)
		}
	}
	return next
}

// bit returns 1 for true and 0 for false.
func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}
