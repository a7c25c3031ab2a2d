package diff

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/explore/machine"
	"github.com/concvet/concvet/internal/model"
)

// A cell names shared data as the source does, and so alike in both versions.
type cell struct {
	variable
	index string // of an element or an entry: "[1]"
}

// A variable is a field, a package or local variable, or the elements of a type of
// slice or map.
type variable struct {
	class string
	kind  model.Kind
	owner
}

// An owner tells apart the variables of one class. Objects that come and go while the
// goroutines run have none, since which is which depends on the schedule.
type owner struct {
	label   string // where the object is kept, and the fields that lead from it to the variable
	site    *model.Instr
	ordinal int
}

func (o owner) compare(p owner) int {
	if o.site == nil || p.site == nil {
		return cmp.Compare(o.label, p.label)
	}
	return cmp.Or(o.site.Pos.Compare(p.site.Pos), cmp.Compare(o.ordinal, p.ordinal), cmp.Compare(o.label, p.label))
}

func (n namer) ownerOf(loc *machine.Location) (o owner) {
	switch {
	case loc.Global != "":
		o.label = model.ShortClass(loc.Global)
	case loc.Site == nil || loc.Site.Dst == nil:
	case n.lasts(loc):
		o = owner{home(loc.Site.Dst), loc.Site, loc.Ordinal}
	case loc.Site.Op == model.OpMakeMap:
		o.label = home(loc.Site.Dst)
	}
	return o
}

// home names the variable or field in which a new object is first put, if that is plain.
func home(v *model.Value) string {
	for _, use := range v.Uses() {
		if use.Op == model.OpSlice {
			return home(use.Dst)
		} else if use.Op == model.OpStore && use.Args[1] == v {
			return lastName(cmp.Or(model.ClassOf(use.Args[0]), use.Args[0].Name))
		}
	}
	return v.Name
}

func lastName(class string) string { return class[strings.LastIndexByte(class, '.')+1:] }

// A leaf is a part of what an event touches that has no parts itself.
type leaf struct {
	place place
	cell  cell

	placeID, cellID int32 // as the observer numbers them, once it has
}

// A namer finds the leaves of events.
type namer struct {
	*version
	lasts func(*machine.Location) bool // it is made in setting the program up
	known map[leafKey][]leaf
	maps  map[leafKey]variable

	outside map[string]bool // the classes of the fields and package variables that are not compared
}

func newNamer(v *version, lasts func(*machine.Location) bool, outside map[string]bool) namer {
	return namer{v, lasts, map[leafKey][]leaf{}, map[leafKey]variable{}, outside}
}

type leafKey struct {
	loc *machine.Location
	in  *model.Instr
}

// keys is the index of the cell that len and range read, and that changes when an
// entry comes or goes.
const keys = " (its keys)"

// maxElements bounds the leaves of an array that is copied whole.
const maxElements = 16

func (n namer) leaves(s *machine.State, e *machine.Event) []leaf {
	if t := operandType(e.Instr); e.Key != nil || t.Kind == model.Map || t.Name == "*sync.Map" {
		whole := n.mapAt(e.Loc, e.Instr)
		shape := leaf{place: place{Location: *e.Loc, entry: keys}, cell: cell{whole, keys}}
		if e.Key == nil {
			return []leaf{shape}
		}
		entry := leaf{place: place{Location: *e.Loc}, cell: cell{whole, "[…]"}}
		if e.Key.IsReference() {
			entry.place.key = s.Location(*e.Key)
		} else {
			entry.cell.index = "[" + s.Format(*e.Key, t.Key) + "]"
			entry.place.entry = entry.cell.index
		}
		if e.OK {
			return []leaf{entry, shape}
		}
		return []leaf{entry}
	}
	key := leafKey{e.Loc, e.Instr}
	list, ok := n.known[key]
	if !ok {
		c, t := n.describe(e.Loc, e.Instr)
		list = slices.DeleteFunc(n.split(nil, *e.Loc, c, t), func(l leaf) bool {
			return n.outside[l.cell.class] && !strings.HasPrefix(l.cell.class, "[]") && !strings.HasPrefix(l.cell.class, "*")
		})
		n.known[key] = list
	}
	return list
}

// mapAt returns the variable for the entries of the map that in uses.
func (n namer) mapAt(loc *machine.Location, in *model.Instr) variable {
	whole, ok := n.maps[leafKey{loc, in}]
	if !ok {
		t := operandType(in)
		whole = (variable{n.rename.Replace(t.Name), model.Map, n.ownerOf(loc)})
		if t.Kind != model.Map {
			whole.label += loc.Path
		}
		n.maps[leafKey{loc, in}] = whole
	}
	return whole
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
func (n namer) describe(loc *machine.Location, in *model.Instr) (cell, *model.Type) {
	c := cell{variable: variable{owner: n.ownerOf(loc)}}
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
		c, t = part(c, t, i)
		if t == nil {
			break
		}
	}
	if t != nil {
		return c, t
	}
	t = cmp.Or(operandType(in).Elem, operandType(in))
	c = (cell{})
	if len(in.Args) > 0 {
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
		c.label += "." + t.Fields[i].Name
		return c, t.Fields[i].Type
	}
	return c, nil
}

// split appends the leaves of a location. Locks and their like are no data.
func (n namer) split(list []leaf, loc machine.Location, c cell, t *model.Type) []leaf {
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
		return append(list, leaf{place: place{Location: loc}, cell: c})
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
