package locks

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/find/excuse"
	"github.com/concvet/concvet/internal/find/locks/term"
	"github.com/concvet/concvet/internal/find/waitgraph"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// A scope identifies the locks and events that one function mentions, those of its
// callees included. Nothing in it depends on a path.
type scope struct {
	*namer
	a  *analysis
	fn *model.Func

	spellings map[*model.Value]spelling
	fresh     map[*model.Value]bool
}

func (a *analysis) newScope(f *model.Func) *scope {
	return &scope{namer: newNamer(f.Body()), a: a, fn: f}
}

// A spelling is a value as the source has it.
type spelling struct {
	path model.Path
	name string // empty if it has none
}

func (sc *scope) spell(v *model.Value) spelling {
	s, ok := sc.spellings[v]
	if !ok {
		s.path = model.PathOf(v)
		if name := s.path.String(); !strings.HasPrefix(name, "_") {
			s.name = name
		}
		put(&sc.spellings, v, s)
	}
	return s
}

// bindCall returns the callee of in, if the function shows it, or if that is the only
// method that the interface in a package variable can have.
func (sc *scope) bindCall(in *model.Instr) (binding, bool) {
	b, ok := sc.namer.bindCall(in)
	if ok || in.Fn != nil || source(in.Args[0]).Kind != model.Global {
		return b, ok
	}
	sole := sc.bind(sc.a.soleMethod(in.Callee), in.Args...)
	sole.result = b.result
	return sole, sole.fn != nil
}

// lockAt describes the lock whose address, or interface, is v.
func (sc *scope) lockAt(v *model.Value, name string) Lock {
	l := Lock{Name: name, Channel: v.Type.Kind == model.Chan}
	if l.Channel {
		v = source(v) // the field stands for the channel in it
	}
	l.Ref, _ = sc.forward(sc.term(v))
	v = model.Unwrap(v)
	if v.Def != nil && v.Def.Prim() == model.RLocker {
		l.Read, v = true, v.Def.Args[0]
	}
	path := model.PathOf(v)
	if name == "" {
		l.Name = path.String()
	}
	l.Locker = v.Type.Kind == model.Interface || v.Type.Kind == model.Opaque
	addr := source(v)
	l.Class, l.Owner = sc.classAt(addr), constantElement(addr)
	if field := addr.DefinedBy(model.OpFieldAddr); field != nil && l.Class != "" {
		l.Common = isBuildingBlock(field.Args[0].Type.Deref())
		sc.a.setOwner(&l, field.Args[0])
	}
	l.Back = sc.a.leadsBack(path)
	return l
}

// source returns the address from which v was loaded, or else v.
func source(v *model.Value) *model.Value {
	if load := v.DefinedBy(model.OpLoad); load != nil {
		return load.Args[0]
	}
	return v
}

// localMark separates a function from its variable in the class of a local lock.
const localMark = "#"

// classAt returns the class of the lock that is, or is pointed to from, addr.
func (sc *scope) classAt(addr *model.Value) string {
	class := cmp.Or(model.ClassOf(addr), elementClass(addr))
	isVariable := addr.Kind == model.Free || addr.DefinedBy(model.OpAlloc) != nil
	switch {
	case strings.HasPrefix(class, "sync."):
		return "" // the L of every Cond
	case class == "" && addr.Name != "" && isVariable:
		return sc.fn.Outermost().Name + localMark + addr.Name
	}
	return class
}

// elementClass returns the class of the elements of a map or slice that a field or
// variable holds, if v is one of them or its address.
func elementClass(v *model.Value) string {
	element := elementAt(v)
	if element == nil || element.Args[0].DefinedBy(model.OpLoad) == nil {
		return ""
	}
	if class := model.ClassOf(source(element.Args[0])); class != "" {
		return class + "[]"
	}
	return ""
}

// elementAt returns the lookup or the indexing that gives v, or nil.
func elementAt(v *model.Value) *model.Instr {
	if first := v.DefinedBy(model.OpExtract); first != nil {
		v = first.Args[0]
	}
	return cmp.Or(v.DefinedBy(model.OpLookup), v.DefinedBy(model.OpIndexAddr))
}

// operand describes the lock of the operation in, in the mode that op uses.
func (sc *scope) operand(op model.Prim, in *model.Instr) Lock {
	l := sc.lockAt(in.Args[0], in.Text)
	l.Read = l.Read || op == model.RLock || op == model.RUnlock || op == model.TryRLock
	return l
}

// eventAt describes the channel v, or the wait group or condition that v points to.
func (sc *scope) eventAt(v *model.Value, name string, e event) Lock {
	l := Lock{Ref: sc.term(v), Name: name, Event: e}
	if v = model.Unwrap(v); name == "" {
		l.Name = model.PathOf(v).String()
	}
	element := channelElement(v)
	v = source(v)
	l.Class = cmp.Or(element, model.ClassOf(v))
	if l.Class == "" && (v.DefinedBy(model.OpAlloc) != nil || v.DefinedBy(model.OpMakeChan) != nil) {
		l.Class = sc.fn.Name + "·" + strconv.Itoa(v.Slot) + localMark + l.Name
		sc.a.locals[l.Class] = v
	}
	return l
}

// elementMark ends the class of the channels in the map or slice that a field or variable holds.
const elementMark = "[i]"

// channelElement returns the class of the channel v, if that comes out of a map or a slice.
func channelElement(v *model.Value) string {
	if v.Type.Kind != model.Chan || model.ClassOf(source(v)) != "" {
		return ""
	}
	if class := elementClass(source(v)); class != "" {
		return strings.TrimSuffix(class, "[]") + elementMark
	}
	if fields := fieldsBehind(v); len(fields) > 0 && fields[0].Field.Type.Kind == model.Map {
		return fields[0].Field.Class + elementMark
	}
	return ""
}

// calleeLock translates a lock of the callee.
func (sc *scope) calleeLock(b binding, l Lock) Lock {
	root := l.Ref.Root()
	arg := b.value(root)
	switch {
	case arg != nil && root == l.Ref && l.Event != noEvent:
		return sc.eventAt(arg, "", l.Event)
	case arg != nil && root == l.Ref:
		m := sc.lockAt(arg, "")
		m.Read, m.Once = m.Read || l.Read, l.Once
		return m
	case arg != nil:
		sc.placeIn(&l, arg)
	case b.stored && l.Ref.Loads() == 0:
		if n, ok := root.Param(); ok && n >= len(b.args) {
			l.Back = alwaysBack
		}
	}
	l.Ref, _ = sc.forward(b.term(l.Ref))
	return l
}

// placeIn adds to a callee's lock what is known of the argument that leads to it.
func (sc *scope) placeIn(l *Lock, arg *model.Value) {
	param, fields, ok := strings.Cut(l.Name, ".")
	if !ok {
		return
	}
	s := sc.spell(arg)
	if s.name != "" && s.name != param {
		l.Name = s.name + "." + fields
	}
	if l.Ref.Loads() > 0 {
		return
	}
	l.Back = max(l.Back, sc.a.pointsBack(s.path))
	if l.Owner == "" && l.Class != "" && l.Ref.Fields() == 1 {
		sc.a.setOwner(l, arg)
	}
}

// forward shortens a term that goes through a field of a new object to what the field
// was given. It returns that value too, if it is all of the term.
func (sc *scope) forward(t term.Term) (term.Term, *model.Value) {
	if !t.IsLocal() || t.Loads() == 0 {
		return t, nil
	}
	content := t.FirstLoad()
	field := content.X()
	object := field.X()
	if object.Op() == term.OpExtract && object.N() == 0 {
		object = object.X()
	}
	if field.Op() != term.OpField || sc.registerOf(object) == nil {
		return t, nil
	}
	switch v := sc.a.givenTo(sc.registerOf(object), int(field.N())); {
	case v == nil:
		return t, nil
	case t == content:
		return sc.term(v), v
	default:
		return t.Replace(content, sc.term(v)), nil
	}
}

// isFresh reports whether l is in an object that this function made, which others
// are unlikely to know yet.
func (sc *scope) isFresh(l Lock) bool {
	if !l.Ref.IsLocal() || l.Ref.Loads() > 0 || l.isLocal() {
		return false
	}
	v := sc.objectOf(l.Ref)
	if v == nil {
		return false
	}
	fresh, ok := sc.fresh[v]
	if !ok {
		fresh = share.IsNew(v) && !startsLiteral(sc.fn)
		put(&sc.fresh, v, fresh)
	}
	return fresh
}

// objectOf returns the register, or the one of several results, from which t starts.
func (sc *scope) objectOf(t term.Term) *model.Value {
	v := sc.registerOf(t.Root())
	if v == nil || v.Type.Kind != model.Tuple {
		return v
	}
	for _, use := range v.Uses() {
		if use.Op == model.OpExtract && t.IsInside(sc.term(use.Dst)) {
			return use.Dst
		}
	}
	return nil
}

// startsLiteral reports whether f starts one of its own literals.
func startsLiteral(f *model.Func) bool {
	if f.Has(model.Spawns) {
		for in := range f.Body().Instrs() {
			if in.Op == model.OpGo && in.Callee != nil && in.Callee.Parent == f || in.Prim() == model.WaitGroupGo {
				return true
			}
		}
	}
	return false
}

// end describes l as one end of an edge.
func (sc *scope) end(l Lock) waitgraph.End {
	root := l.Ref.Root()
	inReceiver := sc.fn.Recv != nil && root == term.Param(0) && l.Ref.Loads() == 0
	return waitgraph.End{
		Class: l.Class, Owner: l.Owner, Shared: l.Read,
		Common: l.Common || root.IsLocal(), Any: l.Owner == "" && inReceiver,
	}
}

// waitForEvent returns the wait that in is, if it waits for one event.
func (sc *scope) waitForEvent(in *model.Instr) (x wait, ok bool) {
	if e := awaitedBy(in); e != noEvent {
		return sc.waitFor(sc.eventAt(in.Args[0], in.Text, e), in), true
	}
	c, unless, ok := awaitedCase(in)
	if !ok {
		return x, false
	}
	e := message
	if c.Send != nil {
		e = receiver
	}
	x = sc.waitFor(sc.eventAt(c.Chan, c.Text, e), in)
	x.Unless = unless
	return x, true
}

func (sc *scope) waitFor(l Lock, in *model.Instr) wait {
	return wait{Lock: l, Trace: []model.Step{{Pos: in.Pos, Text: "waits for " + l.Name + " in " + sc.fn.Short}}}
}

// excuseWait notes that rule silences what may follow from a wait for l, at in, under h.
func (sc *scope) excuseWait(rule *excuse.Rule, in *model.Instr, h hold, l Lock) {
	if sc.a.log != nil {
		sc.a.log.Note(rule, in.Pos, "a wait for %s under %s", l.Name, h.Name)
	}
}
