package share

import (
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

type kind uint8

const (
	unknown  kind = iota // whatever outside code has made or holds
	cell                 // a variable, a field, an array or its elements
	channel              // a channel; it holds its messages
	table                // a map; it holds its values
	snapshot             // a copy of a struct or array, as a value
	function
	box // a value in an interface; it holds that value
)

// A node is something that a value may be or refer to.
type node struct {
	kind  kind
	typ   *model.Type
	holds *set
	maker *model.Instr // nil for parts, package variables and the cell of a struct type

	parent    *node        // of a part
	field     *model.Field // of a part: which one it is
	classes   []string
	parts     []*node
	byName    map[string]*node
	snapshot  *node
	addressed *set // see asStruct

	keys     *set         // table
	of       *node        // snapshot
	fn       *model.Func  // function
	param    *model.Value // unknown: if it is a function, the parameter by which it came in
	elements *set         // unknown: if it is an array of the package's structs, those

	rights Use    // what outside code can do with it
	shown  bool   // outside code has a copy of what it holds
	raw    bool   // outside code can reach its unexported fields too
	escape Escape // how it got out

	accesses []*record
	holders  []*node

	// encloses lists the structs that a generic cell is overwritten or copied with.
	encloses []*structType
}

func (n *node) isPlace() bool { return n.kind == cell || n.kind == channel || n.kind == table }

func (n *node) root() *node {
	for n.parent != nil {
		n = n.parent
	}
	return n
}

func (n *node) depth() (depth int) {
	for ; n.parent != nil; n = n.parent {
		depth++
	}
	return depth
}

// isInside reports whether n is outer or a part of it, at any depth.
func (n *node) isInside(outer *node) bool {
	for ; n != nil; n = n.parent {
		if n == outer {
			return true
		}
	}
	return false
}

// anyType is the type of a cell that may have several, in generic code.
var anyType = &model.Type{Kind: model.Opaque, Name: "?"}

// The parts that are no fields.
var (
	element  = &model.Field{Name: "[]", Type: anyType, Exported: true}
	items    = &model.Field{Name: "<items>", Type: anyType, Exported: true} // of a sync.Map or sync.Pool
	itemKeys = &model.Field{Name: "<keys>", Type: anyType, Exported: true}  // of a sync.Map
)

// isAggregate reports whether a value of type t has parts.
func isAggregate(t *model.Type) bool {
	return t.Kind == model.Struct || t.Kind == model.Array || t.Kind.IsSync()
}

// mayBeAggregate also counts the types whose shape is not known.
func mayBeAggregate(t *model.Type) bool { return isAggregate(t) || t.Kind == model.Opaque }

// refers reports whether a value of type t can lead to a location or a function.
func refers(t *model.Type) bool {
	switch t.Kind {
	case model.Bool, model.Int, model.Float, model.String, model.Mutex, model.RWMutex, model.WaitGroup, model.Once:
		return false
	case model.Array:
		return refers(t.Elem)
	case model.Struct:
		return slices.ContainsFunc(t.Fields, func(f model.Field) bool { return refers(f.Type) })
	}
	return true
}

// Owner returns the struct type that declares a field, given its class.
func Owner(class string) string { return class[:max(0, strings.LastIndexByte(class, '.'))] }

// innermost returns the element type of an array, of arrays too, or else t.
func innermost(t *model.Type) *model.Type {
	for t.Kind == model.Array {
		t = t.Elem
	}
	return t
}
