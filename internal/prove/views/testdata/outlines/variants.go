package outlines

import (
	"errors"
	"runtime"
	"sync/atomic"
)

type state int32

const (
	unlocked state = iota
	locked
)

//verify:view held()
//verify:constraint held() ==> s == locked
//verify:constraint held() * held() ==> false
type Named struct{ s state }

//verify:ensures held()
func (l *Named) Lock() {
	//verify:invariant emp
again:
	if state(atomic.SwapInt32((*int32)(&l.s), int32(locked))) == locked {
		runtime.Gosched()
		goto again
	}
}

//verify:ensures (err == nil ==> held())
func (l *Named) LockWithin(n int) (err error) {
	//verify:invariant emp
	for range n {
		if atomic.CompareAndSwapInt32((*int32)(&l.s), 0, 1) {
			return nil
		}
	}
	return errors.New("timed out")
}

var ErrBusy = errors.New("busy")

//verify:ensures (result == nil ==> held())
func (l *Named) Try() error {
	if atomic.CompareAndSwapInt32((*int32)(&l.s), 0, 1) {
		return nil
	}
	return ErrBusy
}

//verify:requires held()
func (l *Named) Unlock() { atomic.StoreInt32((*int32)(&l.s), 0) }

type words struct{ next, serving atomic.Uint32 }

//verify:view tick(t uint32)
//verify:view held()
//verify:constraint emp ==> w.next >= w.serving
//verify:constraint tick(a) ==> w.next > a && a >= w.serving
//verify:constraint held() ==> w.next > w.serving
//verify:constraint held() * tick(a) ==> w.serving != a
//verify:constraint tick(a) * tick(b) ==> a != b
//verify:constraint held() * held() ==> false
type Nested struct{ w words }

//verify:ensures tick(result)
func (l *Nested) take() uint32 { return l.w.next.Add(1) - 1 }

//verify:requires tick(t)
//verify:ensures held()
func (l *Nested) wait(t uint32) {
	for l.w.serving.Load() != t {
	}
}

//verify:ensures held()
func (l *Nested) Lock() { l.wait(l.take()) }

//verify:requires held()
func (l *Nested) Unlock() { l.w.serving.Add(1) }

func (l *Nested) Do(f func()) {
	l.Lock()
	defer l.Unlock()
	//verify:assert held()
	f()
}

//verify:view reader()
//verify:view writer()
//verify:constraint reader()^k ==> state >= 2*k
//verify:constraint emp ==> state >= 0
//verify:constraint writer() ==> state&1 == 1
//verify:constraint writer() * writer() ==> false
//verify:constraint writer() * reader() ==> false
type RWBits struct{ state atomic.Int32 }

//verify:ensures reader()
func (l *RWBits) RLock() {
	for l.state.Add(2)&1 != 0 {
		l.state.Add(-2)
	}
}

//verify:requires reader()
func (l *RWBits) RUnlock() { l.state.Add(-2) }

//verify:ensures writer()
func (l *RWBits) Lock() {
	for !l.state.CompareAndSwap(0, 1) {
	}
}

//verify:requires writer()
func (l *RWBits) Unlock() { l.state.Add(-1) }

//verify:view ref()
//verify:view dead()
//verify:constraint ref()^k ==> extra + 1 >= k
//verify:constraint dead() ==> extra < 0
//verify:constraint dead() * ref() ==> false
//verify:constraint dead() * dead() ==> false
type Ref struct{ extra atomic.Int32 }

//verify:requires ref()
//verify:ensures ref() * ref()
func (r *Ref) Retain() { r.extra.Add(1) }

//verify:requires ref()
//verify:ensures (result ==> dead())
func (r *Ref) Release() bool { return r.extra.Add(-1) < 0 }

//verify:view ref()
//verify:view dead()
//verify:constraint ref()^k ==> extra + 1 >= k
//verify:constraint dead() ==> extra < 0
//verify:constraint dead() * ref() ==> false
type BadRef struct{ extra atomic.Int32 }

//verify:requires ref()
//verify:ensures ref() * ref()
func (r *BadRef) Retain() { r.extra.Add(1) }

//verify:requires ref()
//verify:ensures (result ==> dead())
func (r *BadRef) Release() bool { return r.extra.Add(-1) <= 0 }

//verify:view ref()
//verify:view dead()
//verify:constraint ref()^k ==> extra + 1 >= k
//verify:constraint dead() ==> extra < 0
//verify:constraint dead() * ref() ==> false
type BadRetain struct{ extra atomic.Int32 }

//verify:requires ref()
//verify:ensures ref() * ref()
func (r *BadRetain) Retain() { r.extra.Store(r.extra.Load() + 1) }

//verify:requires ref()
//verify:ensures (result ==> dead())
func (r *BadRetain) Release() bool { return r.extra.Add(-1) < 0 }
