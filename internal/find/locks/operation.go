package locks

import (
	"go/token"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// This file says which calls are lock operations.

type method struct{ recv, name string }

// operation returns the lock primitive that a call of f amounts to, if any.
func (a *analysis) operation(f *model.Func) model.Prim {
	switch {
	case f == nil:
		return model.NoPrim
	case f.Prim.IsLockOp():
		return f.Prim
	case f.Is(model.Abstract):
		if isWayIn(f) {
			return model.Lock
		}
		return lockerMethods[f.Ident]
	case f.Recv != nil && len(a.mutexMethods) > 0:
		return a.mutexMethods[method{f.Recv.Deref().Origin, f.Ident}]
	}
	return model.NoPrim
}

var lockerMethods = map[string]model.Prim{
	"Lock": model.Lock, "Unlock": model.Unlock, "RLock": model.RLock, "RUnlock": model.RUnlock,
}

// isWayIn reports whether the interface method f is one of several that lock, such as LockForUpdate.
func isWayIn(f *model.Func) bool {
	rest, ok := strings.CutPrefix(f.Ident, "Lock")
	return ok && token.IsExported(rest) && f.Recv != nil && f.Recv.Methods()["Unlock"] != nil
}

// lockOp returns the lock operation that in is, if any.
func (a *analysis) lockOp(in *model.Instr) model.Prim {
	if in.Op == model.OpSend || in.Op == model.OpRecv {
		return a.slotOperation(in, in.Args[0])
	}
	op := a.operation(in.Callee)
	if op != model.NoPrim && in.IsDynamic() {
		if method, _ := methodOf(in.Args[0], in.Callee.Ident); method != nil && (method.Prim != model.NoPrim || method.Is(model.Synthetic)) {
			return a.operation(method) // a mutex, or the wrapper that leads to an embedded one
		}
		// Methods of these names with other signatures lock files, rows and the like.
		lock := in.Args[0].Type.Methods()["Lock"]
		if len(in.Args) != 1 || in.Dst != nil || in.Op != model.OpCall && lock == nil {
			return model.NoPrim
		}
	}
	return op
}

// operates reports whether f itself has a lock operation.
func (a *analysis) operates(f *model.Func) bool {
	for in := range f.Body().Instrs() {
		if in.IsCall() && (a.operation(in.Callee) != model.NoPrim || in.Prim() == model.OnceDo) {
			return true
		}
	}
	return false
}

// locks reports whether f may operate on a lock.
func (a *analysis) locks(f *model.Func) bool {
	return f.Has(model.Locks) || len(a.mutexMethods) > 0 && f.Has(model.Atomics|model.Signals) ||
		len(a.slotLocks) > 0 && f.Has(model.Signals)
}
