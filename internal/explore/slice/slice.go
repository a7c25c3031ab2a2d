// Package slice finds the instructions on which the waits of a package depend.
//
// It is a backward slice (Weiser, "Program slicing") from every operation on a channel, a
// lock, a context, a timer or a connection, along data and control dependence, across calls,
// and through memory by field. Data, options and logging lie outside it.
//
// The machine still runs all code, but it tries only one way at a branch outside the slice.
// So every run is one that the program has, and a slice that is too small can only lose a hang.
package slice

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/explore/world"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// A Slice is what the waits of one package depend on.
type Slice struct {
	share *share.Info

	runs   map[*model.Instr]bool // it matters whether it runs, and for a branch which way it goes
	values map[*model.Value]bool // it matters what it is
	exits  map[*model.Instr]bool // it leads to a test that ends a loop or the run

	entered map[*model.Func]bool
	control map[*model.Body]controllers
	memory  *memory

	instrQueue []*model.Instr
	valueQueue []*model.Value
}

type cacheKey struct{}

// Of returns the slice of prog without its tests.
func Of(prog *model.Program) *Slice {
	info := share.Of(prog)
	return model.Cached(prog, cacheKey{}, func() *Slice {
		s := &Slice{
			share: info, runs: map[*model.Instr]bool{}, values: map[*model.Value]bool{}, exits: map[*model.Instr]bool{},
			entered: map[*model.Func]bool{}, control: map[*model.Body]controllers{},
		}
		funcs := slices.DeleteFunc(slices.Clone(prog.Funcs), func(f *model.Func) bool { return !covers(f) })
		s.memory = newMemory(funcs)
		for _, f := range funcs {
			s.seed(f.Body())
		}
		s.solve()
		return s
	})
}

func covers(f *model.Func) bool { return f.Is(model.Local) && !f.Is(model.InTest) && f.Body() != nil }

// Decides reports whether the outcome of in may have a bearing on some wait.
func (s *Slice) Decides(in *model.Instr) bool {
	if !covers(in.Func()) || s.exits[in] || s.values[in.Dst] {
		return true
	}
	switch in.Op {
	case model.OpLoad:
		return false
	case model.OpIf, model.OpBinary, model.OpLookup, model.OpTypeAssert:
		// What is assumed here of a value holds for its other uses too.
		return s.runs[in] || slices.ContainsFunc(in.Args, func(v *model.Value) bool { return s.values[v] })
	}
	return true
}

func (s *Slice) seed(body *model.Body) {
	if body == nil {
		return
	}
	for in := range body.Instrs() {
		switch {
		case in.Op == model.OpSend:
			s.needValue(in.Args[0])
		case in.Op == model.OpRecv, in.Op == model.OpSelect, in.Op == model.OpMakeChan, synchronises(in):
			s.needOperands(in)
		case in.Op == model.OpGo, mayInteract(in):
			s.needTarget(in)
		case handsOn(in):
		case in.Op == model.OpPanic, in.Prim() == model.Exit, in.Prim() == model.Goexit, in.Prim() == model.Raise:
			for _, b := range s.controllers(in.Block) {
				s.keepExit(b.Last())
			}
			continue
		default:
			continue
		}
		s.needRun(in)
	}
	for _, loop := range body.Loops {
		for _, b := range loop.Blocks {
			if slices.ContainsFunc(b.Succs, func(next *model.Block) bool { return !loop.Contains(next) }) {
				s.keepExit(b.Last())
			}
		}
	}
}

// synchronises reports whether in calls a primitive or an imported function that may wait or end a wait.
func synchronises(in *model.Instr) bool {
	if !in.IsCall() || in.Callee == nil || covers(in.Callee) {
		return false
	}
	switch in.Prim() {
	case model.Close, model.Sleep, model.Gosched:
		return true
	}
	return in.Callee.Has(model.Signals|model.Locks|model.Spawns) || in.Callee.Pkg == "context" || world.Makes(in.Callee)
}

// handsOn reports whether in may give other code a way to end a wait.
func handsOn(in *model.Instr) bool {
	switch {
	case in.Op == model.OpStore, in.Op == model.OpMapUpdate:
		return !share.Builds(in) && leadsToSignal(in.Args[len(in.Args)-1].Type, 2)
	case in.Op == model.OpBox && in.Func().Recv != nil && in.Args[0] == in.Block.Body.Params[0]:
		return false // as for a logger
	case in.Op == model.OpBox, in.IsCall() && in.Callee != nil && !covers(in.Callee):
		return slices.ContainsFunc(in.Args, func(v *model.Value) bool { return leadsToSignal(v.Type, 2) })
	}
	return false
}

func leadsToSignal(t *model.Type, depth int) bool {
	switch t.Kind {
	case model.Chan, model.Signature, model.WaitGroup, model.Cond:
		return true
	case model.Pointer, model.Slice:
		return depth > 0 && leadsToSignal(t.Elem, depth-1)
	case model.Struct:
		return slices.ContainsFunc(t.Fields, func(f model.Field) bool { return leadsToSignal(f.Type, 0) })
	}
	return false
}

// mayInteract reports whether in calls a function value, or does input or output.
func mayInteract(in *model.Instr) bool {
	if !in.IsCall() || in.Callee == nil {
		return in.IsCall()
	}
	return !covers(in.Callee) && slices.ContainsFunc(in.Args, func(v *model.Value) bool { return isStream(v.Type) })
}

func isStream(t *model.Type) bool {
	if t.Kind == model.Interface {
		methods := t.Methods()
		return methods["Read"] != nil || methods["Write"] != nil || methods["Close"] != nil
	}
	origin := t.Deref().Origin
	return slices.ContainsFunc(streamTypes, func(prefix string) bool { return strings.HasPrefix(origin, prefix) })
}

var streamTypes = []string{"io.", "bufio.", "net.", "os/exec.", "encoding/json.Decoder", "encoding/json.Encoder"}

// keepExit keeps the choices that lead to a test. If a run always went one way there, it
// might never leave a loop, or always crash.
func (s *Slice) keepExit(in *model.Instr) {
	if in == nil || s.exits[in] || in.IsCall() {
		return
	}
	if s.exits[in] = true; in.Op == model.OpLoad {
		return
	}
	for v := range in.Operands() {
		s.keepExit(v.Def)
	}
}

func (s *Slice) solve() {
	for len(s.instrQueue)+len(s.valueQueue) > 0 {
		if last := len(s.instrQueue) - 1; last >= 0 {
			in := s.instrQueue[last]
			s.instrQueue = s.instrQueue[:last]
			s.followControl(in)
		} else {
			v := s.valueQueue[len(s.valueQueue)-1]
			s.valueQueue = s.valueQueue[:len(s.valueQueue)-1]
			s.followData(v)
		}
	}
}

func (s *Slice) needRun(in *model.Instr) {
	if !s.runs[in] {
		s.runs[in] = true
		s.instrQueue = append(s.instrQueue, in)
	}
}

func (s *Slice) needValue(v *model.Value) {
	if v != nil && v.IsLocal() && !s.values[v] {
		s.values[v] = true
		s.valueQueue = append(s.valueQueue, v)
	}
}

// needOperands leaves out what a select sends, which matters only if its receiver needs it.
func (s *Slice) needOperands(in *model.Instr) {
	for _, v := range in.Args {
		s.needValue(v)
	}
	for _, c := range in.Cases {
		s.needValue(c.Chan)
	}
}

// needTarget needs what decides which function a call runs.
func (s *Slice) needTarget(call *model.Instr) {
	if s.needValue(call.Fn); call.Callee != nil && call.Callee.Is(model.Abstract) {
		s.needValue(call.Args[0])
	}
}

// followControl needs the branches and calls that decide whether in runs.
func (s *Slice) followControl(in *model.Instr) {
	if in.Op == model.OpIf {
		s.needValue(in.Args[0])
	}
	for _, b := range s.controllers(in.Block) {
		s.needRun(b.Last())
	}
	if f := in.Func(); !s.entered[f] {
		s.entered[f] = true
		for _, c := range s.share.Callers(f) {
			s.needRun(c.Instr)
			s.needTarget(c.Instr)
		}
	}
}

// followData needs what v is computed from.
func (s *Slice) followData(v *model.Value) {
	f, in := v.Body.Func, v.Def
	switch {
	case v.Kind == model.Param:
		for _, c := range s.share.Callers(f) {
			if !c.ByLibrary && v.Slot < len(c.Instr.Args) {
				s.needValue(c.Instr.Args[v.Slot])
			}
		}
	case v.Kind == model.Free:
		for _, closure := range s.share.Closures(f) {
			s.needValue(closure.Args[v.Slot-len(v.Body.Params)])
		}
	case in.Op == model.OpCall:
		s.needResults(in)
	case in.Op == model.OpClosure: // its function asks for what it needs
	case in.Op == model.OpPhi:
		for _, pred := range in.Block.Preds {
			s.needRun(pred.Last())
		}
		fallthrough
	default:
		s.needOperands(in)
		s.needWrites(in)
	}
}

func (s *Slice) needResults(call *model.Instr) {
	s.needTarget(call)
	callees, _ := s.share.Callees(call)
	for _, f := range callees {
		if !covers(f) && !f.Is(model.Synthetic) {
			s.needOperands(call)
			continue
		}
		for in := range f.Body().Instrs() {
			if in.Op == model.OpReturn {
				s.needRun(in)
				s.needOperands(in)
			}
		}
	}
	if call.Prim() != model.NoPrim {
		s.needOperands(call)
		s.needWrites(call)
	}
}

// needWrites needs the instructions that may have put there what in reads.
func (s *Slice) needWrites(in *model.Instr) {
	for _, write := range s.memory.takeWrites(in) {
		s.needRun(write)
		for v := range write.Operands() {
			s.needValue(v)
		}
	}
}

func (s *Slice) controllers(b *model.Block) []*model.Block {
	c, ok := s.control[b.Body]
	if !ok {
		c = controllersOf(b.Body)
		s.control[b.Body] = c
	}
	return c[b.Index]
}
