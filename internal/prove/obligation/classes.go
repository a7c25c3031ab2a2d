package obligation

import (
	"go/token"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/spec"
	"github.com/concvet/concvet/internal/unit"
)

// classes answers questions about fields and package variables from the whole of the
// package's code.
type classes struct {
	u *unit.Unit

	vouched   map[string]bool  // names of imported fields that a checked contract goes through
	written   map[string]*bool // classes and map types that a run, or the scan, saw assigned
	constants map[string]bool
	kinds     map[string]holderKind
	prims     map[model.Prim]bool
}

func newClasses(u *unit.Unit) *classes {
	c := &classes{u: u, vouched: map[string]bool{}, written: map[string]*bool{}, constants: map[string]bool{}, kinds: map[string]holderKind{}, prims: map[model.Prim]bool{}}
	for _, d := range u.Imported {
		if isClaim(d) && d.Expr != nil {
			c.vouch(d.Pkg, d.Expr, false)
		}
	}
	for _, fn := range append(slices.Clip(u.Funcs), u.Init) {
		if fn != nil {
			for in := range fn.Body().Instrs() {
				c.scan(in)
			}
		}
	}
	return c
}

func (c *classes) vouch(pkg string, a *spec.Expr, inside bool) {
	if inside && a.Op == spec.Select {
		c.vouched[pkg+" "+a.Name] = true
	}
	for i, arg := range a.Args {
		c.vouch(pkg, arg, inside || i == 0 && spec.Sends <= a.Op && a.Op <= spec.Drained)
	}
}

func (c *classes) scan(in *model.Instr) {
	c.prims[in.Prim()] = true
	switch prim := in.Prim(); {
	case in.Op == model.OpStore && !isInitialising(in):
		c.assignAll(in.Args[1].Type)
	case in.Op == model.OpMapUpdate || prim == model.Delete || prim == model.Clear && in.Args[0].Type.Kind == model.Map:
		if m := in.Args[0]; m.DefinedBy(model.OpMakeMap) == nil {
			*c.assigned(m.Type.Name) = true
			*c.assigned("generic map") = *c.assigned("generic map") || m.Type.Generic
		}
	case (prim == model.CopySlice || prim == model.Clear || prim == model.Append) && in.Args[0].Type.Elem != nil:
		c.assignAll(in.Args[0].Type.Elem)
	}
}

// assignAll records that a whole value of type t is overwritten.
func (c *classes) assignAll(t *model.Type) {
	switch t.Kind {
	case model.Array:
		c.assignAll(t.Elem)
	case model.Struct:
		for _, f := range t.Fields {
			*c.assigned(f.Class) = true
			c.assignAll(f.Type)
		}
	}
}

func (c *classes) assigned(class string) *bool {
	if c.written[class] == nil {
		c.written[class] = new(bool)
	}
	return c.written[class]
}

func (c *classes) changesMaps(t *model.Type) bool {
	return *c.assigned(t.Name) || *c.assigned("generic map") || t.Origin != "" && !c.u.Declares(t.Origin)
}

func (c *classes) resetsTimers() bool { return c.prims[model.TimerReset] }

// isInitialising reports whether a store goes to a new variable that no other code has seen.
func isInitialising(store *model.Instr) bool {
	base := store.Args[0]
	for base.DefinedBy(model.OpFieldAddr) != nil || base.DefinedBy(model.OpIndexAddr) != nil {
		base = base.Def.Args[0]
	}
	if base.DefinedBy(model.OpAlloc) == nil {
		return false
	}
	var published func(addr *model.Value) bool
	published = func(addr *model.Value) bool {
		return slices.ContainsFunc(addr.Uses(), func(use *model.Instr) bool {
			switch {
			case use.Op == model.OpFieldAddr || use.Op == model.OpIndexAddr:
				return published(use.Dst)
			case use.Op == model.OpLoad || use.Op == model.OpStore && use.Args[1] != addr || use.Prim() != model.NoPrim:
				return false
			case use.Op == model.OpBox && addr.Type.Deref().Kind.IsSync():
				return false // a lock, on its way to NewCond
			}
			return mayPrecede(use, store, base.Def)
		})
	}
	return !published(base)
}

// mayPrecede reports whether a can run before b without alloc running in between.
func mayPrecede(a, b, alloc *model.Instr) bool {
	if a.Block.Index < b.Block.Index || a.Block == b.Block && a.Seq < b.Seq {
		return true
	}
	return slices.ContainsFunc(a.Block.Body.Loops, func(l *model.Loop) bool {
		return contains(l, a.Block) && contains(l, b.Block) && !contains(l, alloc.Block)
	})
}

func splitClass(class string) (owner, name string) {
	i := strings.LastIndexByte(class, '.')
	return class[:max(i, 0)], class[i+1:]
}

// isOpen reports whether other packages can name the class.
func (c *classes) isOpen(class string) bool {
	owner, name := splitClass(class)
	_, typeName := splitClass(owner)
	return token.IsExported(name) && (owner == c.u.Path || token.IsExported(typeName))
}

// isConstant reports whether a field of type t, or with a nil t a package variable,
// keeps its value once other code can see it. A field that other packages can assign
// is assumed to, if it holds a reference.
func (c *classes) isConstant(class string, t *model.Type) bool {
	if class == "" || *c.assigned(class) {
		return false
	}
	constant, ok := c.constants[class]
	if ok {
		return constant
	}
	owner, name := splitClass(class)
	pkg, _ := splitClass(owner)
	switch {
	case c.isOpen(class):
		constant = t != nil && isReference(t)
	case c.u.Declares(class) || strings.HasPrefix(class, "struct"):
		constant = true
	default:
		constant = c.vouched[pkg+" "+name]
	}
	index := c.u.Index()
	constant = constant && !index.Converted[class] && !slices.ContainsFunc(index.Accesses[class], func(in *model.Instr) bool {
		if in.Op == model.OpStore && model.ClassOf(in.Args[1]) != class {
			return !isInitialising(in) && (t != nil || in.Func() != c.u.Init)
		}
		return in.Op != model.OpLoad
	})
	c.constants[class] = constant
	return constant
}

// A holderKind describes a constant field or package variable that is the only
// reference to the objects that it holds.
type holderKind uint8

const (
	lockHolder      holderKind = 1 << iota // a pointer to a mutex or wait group
	semaphoreHolder                        // a buffered channel of tokens, which the package both sends and receives
	roomyHolder                            // its capacity is a constant above zero
	filledHolder                           // it is assigned something new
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
	if !c.u.Declares(class) || c.isOpen(class) || !c.constants[class] {
		return 0
	}
	kind := lockHolder | semaphoreHolder | roomyHolder | filledHolder
	var stored, sent, received bool
	for _, in := range c.u.Index().Accesses[class] {
		if in.Op == model.OpStore {
			stored, kind = true, kind&kindOfNew(in.Args[1])
			continue
		}
		for _, use := range in.Dst.Uses() {
			sends, receives := directions(use, in.Dst)
			sent, received = sent || sends, received || receives
			if prim := use.Prim(); !sends && !receives && prim != model.Len && prim != model.Cap && use.Op != model.OpBinary {
				kind &^= semaphoreHolder
				if !prim.IsLockOp() && (prim < model.WaitGroupAdd || prim > model.WaitGroupGo) {
					kind &^= lockHolder
				}
			}
		}
	}
	if !sent || !received {
		kind &^= semaphoreHolder
	}
	if !stored {
		return 0
	}
	return kind
}

func kindOfNew(v *model.Value) (kind holderKind) {
	alloc, made := v.DefinedBy(model.OpAlloc), v.DefinedBy(model.OpMakeChan)
	switch {
	case alloc == nil && made == nil:
		return 0
	case len(v.Uses()) > 1:
	case alloc != nil && alloc.Type.Kind.IsSync():
		kind = lockHolder
	case made != nil && !made.Args[0].IsZero() && isToken(v.Type.Elem):
		if kind = semaphoreHolder; made.Args[0].Kind == model.Const {
			kind |= roomyHolder
		}
	}
	return kind | filledHolder
}

// isToken reports whether messages of type t are likely to mean nothing.
func isToken(t *model.Type) bool {
	return t.Kind == model.Bool || t.Kind == model.Struct && len(t.Fields) == 0
}

// directions reports whether in sends on the channel c and receives from it, and has
// no other use for it.
func directions(in *model.Instr, c *model.Value) (sends, receives bool) {
	for _, k := range in.Cases {
		if k.Send == c {
			return false, false
		}
		sends, receives = sends || k.Chan == c && k.Send != nil, receives || k.Chan == c && k.Send == nil
	}
	return sends || in.Op == model.OpSend && in.Args[1] != c, receives || in.Op == model.OpRecv
}

// isAddressed reports whether a pointer of unknown origin may be to a lock or wait
// group of the class.
func (c *classes) isAddressed(class string) bool {
	if !c.u.Declares(class) || c.isOpen(class) || strings.HasSuffix(class, "[]") {
		return true
	}
	return !c.ownsLock(class) && slices.ContainsFunc(c.u.Index().Accesses[class], func(in *model.Instr) bool {
		return in.Prim() == model.NoPrim || in.Prim() == model.RLocker
	})
}
