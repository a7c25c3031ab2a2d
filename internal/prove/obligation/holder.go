package obligation

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// A holderKind describes a constant field or package variable by the objects that it holds.
type holderKind uint8

const (
	lockHolder      holderKind = 1 << iota // the only pointer to a mutex or wait group
	semaphoreHolder                        // a buffered channel of tokens, which is sent on and received from by this name only
	roomyHolder                            // its capacity is a constant above zero
	filledHolder                           // it always holds something new
)

func (c *classes) ownsLock(class string) bool { return c.kindOf(class)&lockHolder != 0 }

func (c *classes) isSemaphore(class string) bool { return c.kindOf(class)&semaphoreHolder != 0 }

func (c *classes) isRoomy(class string) bool { return c.kindOf(class)&roomyHolder != 0 }

func (c *classes) isInitialised(class string) bool { return c.kindOf(class)&filledHolder != 0 }

func (c *classes) kindOf(class string) holderKind {
	kind, ok := c.kinds[class]
	if !ok {
		kind = c.classify(class)
		c.kinds[class] = kind
	}
	return kind
}

func (c *classes) classify(class string) holderKind {
	places := c.share.Class(class)
	if !c.u.Declares(class) || !places.Constant() {
		return 0
	}
	held := places.Contents()
	makers, complete := held.Makers()
	if !complete || len(makers) == 0 {
		return 0
	}
	kind := lockHolder | semaphoreHolder | roomyHolder
	for _, in := range makers {
		kind &= kindOfNew(in)
	}
	if kind != 0 && !places.Owns() {
		kind = 0
	}
	if kind&semaphoreHolder != 0 && !isUsedAsSemaphore(held, class) {
		kind = 0
	}
	if _, unset := c.share.Unset(class); !unset && !slices.ContainsFunc(places.Accesses(share.Write), mayStoreNil) {
		kind |= filledHolder
	}
	return kind
}

func mayStoreNil(x share.Access) bool {
	if x.Instr.Op != model.OpStore {
		return true
	}
	v := x.Instr.Args[1]
	return v.DefinedBy(model.OpAlloc) == nil && v.DefinedBy(model.OpMakeChan) == nil
}

func kindOfNew(in *model.Instr) holderKind {
	switch {
	case in.Op == model.OpAlloc && in.Type.Kind.IsSync():
		return lockHolder
	case in.Op != model.OpMakeChan || in.Args[0].IsZero() || in.Dst.Type.Kind != model.Chan || !isToken(in.Dst.Type.Elem):
		return 0
	case in.Args[0].Kind == model.Const:
		return semaphoreHolder | roomyHolder
	}
	return semaphoreHolder
}

// isUsedAsSemaphore reports whether the channels are both sent on and received from, are
// never closed, and are taken from the class each time, so that every run knows them.
func isUsedAsSemaphore(channels share.Places, class string) bool {
	var uses share.Use
	for _, x := range channels.Accesses(share.Send | share.Receive | share.Close) {
		if uses |= x.Use; x.Addr == nil || holderOf(x.Addr) != class {
			return false
		}
	}
	return uses == share.Send|share.Receive
}

// holderOf returns the field or package variable from which v was read, or "".
func holderOf(v *model.Value) string {
	v = model.Unwrap(v)
	if in := v.DefinedBy(model.OpField); in != nil {
		return in.Field.Class
	}
	if in := v.DefinedBy(model.OpLoad); in != nil {
		return model.ClassOf(in.Args[0])
	}
	return ""
}

// lockClass returns the class by which addr names a lock or wait group, or "".
func (c *classes) lockClass(addr *model.Value) string {
	if holder := holderOf(addr); c.ownsLock(holder) {
		return holder
	}
	return model.ClassOf(addr)
}

// objects returns the locks, wait groups or channels that a shared level stands for.
func (c *classes) objects(class string) share.Places {
	places := c.share.Class(strings.TrimRight(class, "[]"))
	if c.ownsLock(class) || c.isSemaphore(class) {
		return places.Contents()
	}
	return places
}

const synchronises = share.Lock | share.Unlock | share.Sync | share.Send | share.Receive

// operationsOn returns the operations that may be on an object of a shared level, by any name.
func (c *classes) operationsOn(class string) []share.Access {
	list, ok := c.operations[class]
	if ok {
		return list
	}
	objects := c.objects(class)
	list = objects.Accesses(synchronises)
	if _, open := objects.Outside(share.Any); open {
		for _, x := range c.share.Blind(share.Lock | share.Unlock | share.Sync) {
			if name := c.nameIn(x); name == "" || name == class {
				list = append(list, x)
			}
		}
	}
	// To package share the methods of a //verify:mutex type are ordinary ones.
	if len(c.written.mutexes) > 0 {
		for in := range c.instrs {
			if in.IsCall() && c.mayCallLockMethod(in) && c.share.At(in.Args[0]).Overlaps(objects) {
				list = append(list, share.Access{Instr: in, Use: share.Lock, Addr: in.Args[0]})
			}
		}
	}
	c.operations[class] = list
	return list
}

func (c *classes) mayCallLockMethod(in *model.Instr) bool {
	callees, _ := c.share.Callees(in)
	return len(in.Args) > 0 && slices.ContainsFunc(callees, func(fn *model.Func) bool { return c.written.lockMethod(fn) != model.NoPrim })
}

// nameIn returns the class by which an operation names its lock or wait group, or "".
func (c *classes) nameIn(x share.Access) string {
	if in := x.Instr; in.IsCall() && !in.IsDynamic() && in.Prim() == x.Prim {
		return c.lockClass(in.Args[0])
	}
	return ""
}

// isAddressed reports whether a pointer of unknown origin may be to a lock or wait
// group of the class.
func (c *classes) isAddressed(class string) bool {
	_, open := c.objects(class).Outside(share.Any)
	return open || strings.HasSuffix(class, "[]") ||
		slices.ContainsFunc(c.operationsOn(class), func(x share.Access) bool { return c.nameIn(x) == "" })
}

// tampering returns an instruction that may copy or overwrite the lock or wait group l
// while it is in use, or nil. Nobody would release the copy, or wake those who wait.
func (c *classes) tampering(l *loc) *model.Instr {
	var objects share.Places
	switch {
	case l.class != "":
		objects = c.objects(l.class)
	case l.seen != nil:
		objects = c.share.At(l.seen)
	default:
		return nil
	}
	for _, x := range objects.Accesses(share.Copy | share.Write) {
		if isLate(x) && x.Extent != share.Part && !x.Prim.IsAtomic() {
			return x.Instr
		}
	}
	if l.class != "" && !c.u.Declares(l.class) {
		for _, x := range c.share.Blind(share.Copy | share.Write) {
			if !x.Prim.IsAtomic() && mayTouch(x, l.class, nil) {
				return x.Instr
			}
		}
	}
	return nil
}

// mayBe reports whether a lock or wait group that is known by one class may be of another.
func (c *classes) mayBe(class, other string) bool {
	if class == anyClass {
		return c.isAddressed(other)
	}
	return slices.ContainsFunc(c.operationsOn(other), func(x share.Access) bool {
		name := c.nameIn(x)
		return (name == class || name == "") && c.objects(class).Meets(c.objects(other))
	})
}
