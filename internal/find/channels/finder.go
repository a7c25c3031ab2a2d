package channels

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
	"github.com/concvet/concvet/internal/skip"
)

// A finder holds the operations of one package, and what has been worked out about them.
type finder struct {
	mu   sync.Mutex // held by the exported functions, since all below is filled on demand
	prog *model.Program
	info *share.Info

	ops     [verbs][]*op
	byInstr map[*model.Instr][]*op

	threadsOf   map[*model.Func][]thread
	belowOf     map[*model.Func][]*model.Func
	signals     map[*op]*signal
	flags       map[string]*signal
	stopsOf     map[*model.Func][]*signal
	cancels     map[*model.Instr][]*model.Instr // by the call that makes the context
	waits       instrSet
	sends       instrSet
	closers     map[*model.Func][]*signal
	giversOf    map[*signal][]*model.Func
	connections map[string]*signal // by the class of the field
	lockOps     map[*model.Func][]*model.Instr
	heldAt      map[*model.Instr][]lock
	goroutines  []thread

	found []*Suspicion
	skips []skip.Skip
}

func finderOf(prog *model.Program) *finder {
	type key struct{}
	return model.Cached(prog, key{}, func() *finder {
		f := &finder{
			prog:      prog,
			info:      share.Of(prog),
			byInstr:   map[*model.Instr][]*op{},
			threadsOf: map[*model.Func][]thread{},
			belowOf:   map[*model.Func][]*model.Func{},
			signals:   map[*op]*signal{},
			flags:     map[string]*signal{},
			giversOf:  map[*signal][]*model.Func{},
			lockOps:   map[*model.Func][]*model.Instr{},
			heldAt:    map[*model.Instr][]lock{},
			stopsOf:   map[*model.Func][]*signal{},
		}
		f.listOps()
		return f
	})
}

// hasCandidates reports whether the package has an operation that could be suspected.
// It spares the others the points-to analysis.
func hasCandidates(prog *model.Program) bool {
	for _, fn := range prog.Funcs {
		if !fn.Has(model.Signals) || fn.Outermost().Is(model.InTest) {
			continue
		}
		for in := range fn.Body().Instrs() {
			if slices.ContainsFunc(opsOf(in, in.Prim()), isCandidate) {
				return true
			}
		}
	}
	return false
}

func isCandidate(o *op) bool {
	switch o.verb {
	case receive:
		return loopOf(o.Instr) != nil || o.isBare() && contextCall(o.Value, "Done") == nil
	case send, closeChan, add, groupWait, condWait:
		return true
	}
	return false
}

func (f *finder) suspectAll() []*Suspicion {
	checks := [verbs][]func(*op){
		send:      {f.checkSend, f.checkSlot, f.checkStream, f.checkSendOnClosed},
		receive:   {f.checkReceive, f.checkBusyLoop, f.checkNotice, f.checkCleared, f.checkSelfWait, f.checkPanic},
		groupWait: {f.checkSelfWait, f.checkPanic},
		closeChan: {f.checkSecondClose},
		add:       {f.checkAdd, f.checkLateAdd},
		done:      {f.checkSecondDone},
		condWait:  {f.checkCondWait},
	}
	for verb, list := range checks {
		for _, o := range f.ops[verb] {
			if !isOwn(o.fn()) || len(f.threads(o.fn())) == 0 {
				continue
			}
			for _, check := range list {
				f.guard(o.fn(), func() { check(o) })
			}
		}
	}
	for _, fn := range f.prog.Funcs {
		f.guard(fn, func() { f.checkStarts(fn) })
	}
	slices.SortStableFunc(f.found, func(s, t *Suspicion) int {
		return cmp.Or(s.Wait.Pos.Compare(t.Wait.Pos), cmp.Compare(s.Kind, t.Kind))
	})
	return f.found
}

// guard lets a panic cost one check only.
func (f *finder) guard(fn *model.Func, check func()) {
	defer func() {
		if p := recover(); p != nil {
			f.skips = append(f.skips, skip.Func(fn, skip.Panic, fmt.Sprint(p)))
		}
	}()
	check()
}

// suspect records a suspicion that does not stand yet. The counterpart and exit may be nil.
func (f *finder) suspect(kind Kind, wait, counterpart *op, exit *model.Instr) *Suspicion {
	s := &Suspicion{Kind: kind, Wait: wait.Op, Object: wait.at, Exit: exit, Reach: f.entries(wait.Instr)}
	isUsers := func(t thread) bool { return !t.isGoroutine() && f.isEntry(t.root) }
	if t, ok := f.goroutineOf(wait.fn()); ok && !slices.ContainsFunc(f.threads(wait.fn()), isUsers) {
		s.Started = t.start
	}
	if counterpart != nil {
		s.Counterpart = counterpart.Op
		s.Cause = f.entries(counterpart.Instr)
	}
	f.found = append(f.found, s)
	return s
}

// stand makes s stand with these steps, unless a rule excuses it.
func (s *Suspicion) stand(rule *excuse.Rule, steps ...model.Step) {
	if s.Excuse = rule; rule != nil {
		return
	}
	s.Stands = true
	s.Steps = slices.DeleteFunc(steps, func(step model.Step) bool { return !step.Pos.IsValid() })
	// A goroutine waits at a select, and not at one of its cases.
	if last := &s.Steps[len(s.Steps)-1]; last.Pos == s.Wait.Pos {
		last.Pos = s.Wait.Instr.Pos
	}
}

// leakExcuse returns the rule, if any, by which it does not matter that a goroutine
// stays at wait.
func (f *finder) leakExcuse(wait *op) *excuse.Rule {
	if f.prog.Name == "main" && !f.isAwaited(wait.fn()) {
		return excuse.EndsWithProcess
	}
	return nil
}

// step words what a goroutine does at an instruction.
func step(goroutine int, in *model.Instr, format string, args ...any) model.Step {
	text := fmt.Sprintf(format, args...) + " in " + in.Func().Ident
	return model.Step{Pos: posOf(in), Goroutine: goroutine, Text: text}
}

// step words what a goroutine does at o. The format takes the name of the object.
func (o *op) step(goroutine int, format string) model.Step {
	s := step(goroutine, o.Instr, format, o.Text)
	s.Pos = o.Pos
	return s
}

// posOf returns the position of in or, for a return that is not written, of the closing brace.
func posOf(in *model.Instr) model.Pos {
	if in.Pos.IsValid() {
		return in.Pos
	}
	return in.Block.Body.End
}

func all[T any](list []T, ok func(T) bool) bool {
	return !slices.ContainsFunc(list, func(x T) bool { return !ok(x) })
}

func filter[T any](list []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(list), func(x T) bool { return !keep(x) })
}

func first[T any](list []*T, ok func(*T) bool) *T {
	if i := slices.IndexFunc(list, ok); i >= 0 {
		return list[i]
	}
	return nil
}

func with[T comparable](list []T, more ...T) []T {
	for _, x := range more {
		if !slices.Contains(list, x) {
			list = append(list, x)
		}
	}
	return list
}
