package diff

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/explore"
	"github.com/concvet/concvet/internal/model"
)

// A cell names shared data as the source does, and so alike in both versions and for
// all the objects of one type.
type cell struct {
	variable
	index string // of an element or an entry: "[1]"
}

// A variable is a field, a package or local variable, or the elements of a type of
// slice or map.
type variable struct {
	class string
	kind  model.Kind
}

// A leaf is a part of what an event touches that has no parts itself.
type leaf struct {
	place place
	cell  cell
}

// A namer finds the leaves of events.
type namer struct {
	*version
	known map[leafKey][]leaf
}

type leafKey struct {
	loc *explore.Location
	in  *model.Instr
}

// keys is the index of the cell that len and range read, and that changes when an
// entry comes or goes.
const keys = " (its keys)"

// maxElements bounds the leaves of an array that is copied whole.
const maxElements = 16

func (n namer) leaves(s *explore.State, e explore.Event) []leaf {
	if t := operandType(e.Instr); e.Key != nil || t.Kind == model.Map || t.Name == "*sync.Map" {
		whole := variable{n.rename.Replace(t.Name), model.Map}
		shape := leaf{place{*e.Loc, keys}, cell{whole, keys}}
		if e.Key == nil {
			return []leaf{shape}
		}
		index := "[" + s.Format(*e.Key, t.Key) + "]"
		entry := leaf{place{*e.Loc, index}, cell{whole, index}}
		if e.OK {
			return []leaf{entry, shape}
		}
		return []leaf{entry}
	}
	key := leafKey{e.Loc, e.Instr}
	list, ok := n.known[key]
	if !ok {
		c, t := n.describe(e.Loc, e.Instr)
		list = n.split(nil, *e.Loc, c, t)
		n.known[key] = list
	}
	return list
}

// operandType returns the type of the map, slice or pointer that in goes through.
func operandType(in *model.Instr) *model.Type {
	switch {
	case in.Op == model.OpNext && in.Args[0].Def != nil:
		return in.Args[0].Def.Args[0].Type
	case len(in.Args) > 0:
		return in.Args[0].Type
	}
	return new(model.Type)
}

// describe names a location by the way down to it from the whole object. If the type
// of that is not known, it goes by the instruction.
func (n namer) describe(loc *explore.Location, in *model.Instr) (cell, *model.Type) {
	var c cell
	t := loc.Type
	switch {
	case loc.Global != "":
		c.class = loc.Global
	case t != nil && t.Kind == model.Array:
		c.class = "[]" + t.Elem.Name // as for a slice, which it often lies under
	case t != nil && loc.Site != nil && loc.Site.Dst.Name != "":
		c.class = n.Path + "." + loc.Site.Dst.Name
	case t != nil:
		c.class = "*" + t.Name
	case loc.Site != nil && loc.Site.Dst != nil && loc.Site.Dst.Type.Kind == model.Slice:
		t = loc.Site.Dst.Type
		c.class = "[]" + t.Elem.Name
	}
	path := strings.Split(loc.Path, ".")[1:]
	for _, step := range path {
		i, _ := strconv.Atoi(step)
		if c, t = part(c, t, i); t == nil {
			break
		}
	}
	if t != nil {
		return c, t
	}
	t = cmp.Or(operandType(in).Elem, operandType(in))
	if c = (cell{}); len(in.Args) > 0 {
		c.class = model.ClassOf(in.Args[0])
	}
	if c.class == "" && len(path) > 0 {
		c.class, c.index = "[]"+t.Name, "["+path[len(path)-1]+"]"
	}
	c.class = cmp.Or(c.class, "*"+t.Name)
	return c, t
}

// part returns part i of the cell c of type t, or a nil type if it has no such part.
func part(c cell, t *model.Type, i int) (cell, *model.Type) {
	switch {
	case t == nil:
	case t.Kind == model.Array || t.Kind == model.Slice:
		c.index += "[" + strconv.Itoa(i) + "]"
		return c, t.Elem
	case i < len(t.Fields):
		c.class = cmp.Or(t.Fields[i].Class, c.class+"."+t.Fields[i].Name)
		return c, t.Fields[i].Type
	}
	return c, nil
}

// split appends the leaves of a location. Locks and their like are no data.
func (n namer) split(list []leaf, loc explore.Location, c cell, t *model.Type) []leaf {
	parts := 0
	switch {
	case t.Kind.IsSync():
		return list
	case t.Kind == model.Array:
		parts = int(min(t.Len, maxElements))
	case t.Kind == model.Struct && !isLibrary(t):
		parts = len(t.Fields)
	default:
		c.class, c.kind = n.rename.Replace(c.class), t.Kind
		return append(list, leaf{place{Location: loc}, c})
	}
	for i := range parts {
		inner := loc
		inner.Path += "." + strconv.Itoa(i)
		c, t := part(c, t, i)
		list = n.split(list, inner, c, t)
	}
	return list
}

// isLibrary reports whether t is a struct that is used as one value.
func isLibrary(t *model.Type) bool { return t.Origin == "time.Time" }
