package views

import (
	"fmt"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/flow"
	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/share"
)

// audit gives up if the package handles an instance as a whole, or under another type:
// that changes or duplicates its fields without a step. Values may be moved about freely
// until they are first shared.
func (c *census) audit() {
	var found []*obstacle
	blamed := map[*model.Func]bool{} // one mistake tends to show in several instructions
	add := func(f *model.Func, pos model.Pos, format string, args ...any) {
		if !blamed[f] && !c.trusts(f) && !(f.Is(model.Synthetic) && len(found) > 0) {
			blamed[f], found = true, append(found, &obstacle{pos: pos, reason: fmt.Sprintf(format, args...)})
		}
	}
	const advice = "once it is made, use it only through a pointer of its own type"
	for _, f := range c.funcs {
		if c.is(f.Recv) && !f.Is(model.Synthetic) && (!c.isScalar() || c.contracts[f] != nil) {
			add(f, f.Pos, "%s has a value receiver, so it works on a copy of the %s; give it a pointer receiver", f, c.named.Ident)
		}
	}
	for _, f := range c.funcs {
		for in := range f.Body().Instrs() {
			if verb := c.mishandles(in); verb != "" {
				add(f, in.Pos, "%s %s a whole %s; %s", f, verb, c.named.Ident, advice)
			}
		}
	}
	// Nor may the package have another one lend it out.
	for _, f := range c.sharing.Funcs() {
		for in := range f.Body().Instrs() {
			if !f.Is(model.Local|model.Synthetic) && in.IsCall() && c.lendsToReflection(in) {
				add(f, c.localPos(in), "%s lets reflection overwrite a whole %s; %s", f, c.named.Ident, advice)
			}
		}
	}
	// The types of generic code do not show what it moves.
	for _, field := range c.fields() {
		for _, x := range c.sharing.Class(field.Class).Accesses(share.Write | share.Copy) {
			if f := x.Instr.Func(); x.Extent == share.Enclosing && !x.Initial {
				add(f, c.localPos(x.Instr), "%s may copy or overwrite a whole %s; %s", f, c.named.Ident, advice)
			}
		}
	}
	giveUpOn(found)
}

// localPos returns the position of in or, if that is another package's, of a call that leads to it.
func (p *protocol) localPos(in *model.Instr) model.Pos {
	seen := map[*model.Func]bool{}
	for work := []*model.Instr{in}; len(work) > 0; work = work[1:] {
		f := work[0].Func()
		if f.Is(model.Local) {
			return work[0].Pos
		}
		if !seen[f] {
			seen[f] = true
			for _, call := range p.sharing.Callers(f) {
				work = append(work, call.Instr)
			}
		}
	}
	return p.named.Pos
}

// mishandles returns what the types of in show it to do to a whole instance, or "".
func (c *census) mishandles(in *model.Instr) string {
	switch prim := in.Prim(); {
	case in.Op == model.OpLoad && c.movesWhole(in) && !share.Unpublished(in.Args[0], in):
		return "copies"
	case in.Op == model.OpLoad && c.movesWhole(in) && c.pointee != nil && len(c.pointee.inner) > 0:
		return "copies" // the links of the copy would lead into the original
	case (c.pointee != nil || slices.ContainsFunc(c.cells, (*cell).refers)) && c.duplicates(in):
		return "copies"
	case in.Op == model.OpStore && c.movesWhole(in) && !c.sharing.Initialises(in):
		return "overwrites"
	case (in.Op == model.OpCopy || in.Op == model.OpConvert) && c.disguises(in.Args[0].Type, in.Dst.Type):
		return "converts to or from"
	case in.Op == model.OpFieldAddr && c.selectsInDisguise(in):
		return "uses another type for"
	case prim == model.Append || prim == model.CopySlice || prim == model.Clear:
		if t := in.Args[0].Type; t.Kind == model.Slice && c.isPartOf(t.Elem) {
			return "copies or overwrites"
		}
	case in.IsCall() && c.lendsToReflection(in):
		return "lets reflection overwrite"
	case in.IsCall() && c.isScalar() && c.lendsWord(in):
		return "lets generic code copy or overwrite"
	}
	return ""
}

// movesWhole reports whether a load or store is of an instance, or of something around
// one. That of a single word is a step like any other.
func (c *census) movesWhole(in *model.Instr) bool {
	t := in.Args[0].Type.Elem
	isDead := in.Op == model.OpLoad && len(in.Dst.Uses()) == 0
	return c.isPartOf(t) && !(c.isScalar() && c.is(t)) && !isDead
}

// duplicates reports whether in moves an instance whose original is used again. Even before
// either is shared, that gives two instances one channel, or one node.
func (c *census) duplicates(in *model.Instr) bool {
	isUsedAgain := func(v *model.Value) bool {
		return slices.ContainsFunc(v.Uses(), func(use *model.Instr) bool { return flow.Reaches(in, use, v.Def) })
	}
	switch {
	case in.Op == model.OpLookup, in.Op == model.OpRange:
		return c.isPartOf(in.Args[0].Type.Elem)
	case in.Op == model.OpTypeAssert:
		return c.isPartOf(in.Type)
	case in.Op == model.OpClosure:
		return slices.ContainsFunc(in.Args, func(v *model.Value) bool { return c.isPartOf(v.Type) })
	case in.IsCall() && c.passesAsGeneric(in):
		return true
	case in.Op == model.OpLoad && c.movesWhole(in):
		root := in.Args[0]
		for root.Def != nil && isPartAddress(root.Def) {
			root = root.Def.Args[0]
		}
		return isUsedAgain(root)
	}
	var moved []*model.Value
	for v := range in.Operands() {
		if v.IsLocal() && c.isPartOf(v.Type) {
			if slices.Contains(moved, v) || isUsedAgain(v) {
				return true
			}
			moved = append(moved, v)
		}
	}
	return false
}

// passesAsGeneric reports whether a call hands an instance to code whose types do not show it.
func (c *census) passesAsGeneric(in *model.Instr) bool {
	if in.IsDynamic() || in.Prim() != model.NoPrim || in.Callee.Body() == nil {
		return false
	}
	return slices.ContainsFunc(in.Callee.Body().Params, func(p *model.Value) bool {
		return c.isPartOf(in.Args[p.Slot].Type) && !c.isPartOf(p.Type)
	})
}

// disguises reports whether a conversion makes an instance out of something
// else, or lets one be reached under another type.
func (c *census) disguises(from, to *model.Type) bool {
	if c.isScalar() && (c.isPointer(from) || c.is(from) || c.is(to)) {
		return false // the lowering follows these
	}
	if from.Kind == model.Pointer && to.Kind == model.Pointer {
		from, to = from.Elem, to.Elem
	}
	return c.is(from) != c.is(to) || c.isPartOf(from) != c.isPartOf(to)
}

// lendsToReflection reports whether a call hands an instance to code that can set it. A
// decoder can set a word and clear the elements of an array or slice, but only package reflect
// itself can set any struct with unexported fields.
func (c *census) lendsToReflection(in *model.Instr) bool {
	f := in.Callee
	if in.IsDynamic() || f.Prim != model.NoPrim || f.Body() != nil || f.Pkg == "sync" || f.Pkg == "log/slog" {
		return false
	}
	var canSet func(*model.Type) bool
	switch {
	case c.isScalar(), f.Name == "reflect.ValueOf" && c.setsByReflection():
		canSet = c.is
	case strings.HasPrefix(f.Pkg, "encoding/") && (f.Ident == "Unmarshal" || f.Ident == "Decode"):
		canSet = func(t *model.Type) bool {
			return (t.Kind == model.Array || t.Kind == model.Slice) && c.isPartOf(t.Elem)
		}
	default:
		return false
	}
	return slices.ContainsFunc(in.Args, func(arg *model.Value) bool {
		t, values := arg.Type, c.sharing.At(arg)
		if t.Kind == model.Slice {
			t, values = t.Elem, values.Contents()
		}
		types, _ := values.Types()
		refers := func(t *model.Type) bool { return hasPart(t.Elem, canSet) }
		return t.Kind == model.Interface && len(t.Methods()) == 0 && slices.ContainsFunc(types, refers)
	})
}

func (c *census) setsByReflection() bool {
	for f := range c.users {
		if f.Pkg == "reflect" && strings.HasPrefix(f.Ident, "Set") {
			return true
		}
	}
	return false
}

// selectsInDisguise reports whether in may select a field of an instance whose pointer
// generic code has given another type.
func (c *census) selectsInDisguise(in *model.Instr) bool {
	return !c.isPointer(in.Args[0].Type) && slices.ContainsFunc(c.fields(), func(f model.Field) bool {
		isLookalike := f.Name == in.Field.Name && f.Class != in.Field.Class
		return isLookalike && c.sharing.At(in.Dst).Shares(c.sharing.Class(f.Class))
	})
}

// placesOf returns the locations of a cell in all instances.
func (p *protocol) placesOf(cell *cell) share.Places { return p.placesIn(p.named.Type, cell) }

// placesIn returns the locations of a cell in all structs of type t.
func (p *protocol) placesIn(t *model.Type, cell *cell) share.Places {
	places := p.sharing.Class(t.Fields[cell.indices[0]].Class)
	for depth, i := range cell.indices {
		name := "[]"
		if t.Kind == model.Array {
			t = t.Elem
		} else {
			name, t = t.Fields[i].Name, t.Fields[i].Type
		}
		if depth > 0 {
			places = places.Part(name)
		}
	}
	return places
}

// loseOpenCells gives up on the cells that other packages can change, by any way that
// the operations have not shown.
func (l *lowerer) loseOpenCells() {
	if len(l.fields()) == 0 {
		return
	}
	for _, c := range l.cells {
		how, isOpen := l.placesOf(c).Outside(share.Write | share.Lock | share.Unlock)
		if isOpen && c.lost == nil {
			l.loseCell(c, how.Pos, outsideWrite(l.name(c.path), how))
		}
	}
}

func outsideWrite(name string, how share.Escape) string {
	return fmt.Sprintf("other packages can write %s: %s; keep the field unexported, and its address inside the package", name, how.Why)
}
