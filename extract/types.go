package extract

import (
	"fmt"
	"go/constant"
	"go/types"
	"hash/crc32"
	"strconv"
	"strings"

	"github.com/concvet/concvet/internal/model"
	"github.com/concvet/concvet/internal/stdlib"
)

var opaque = &model.Type{Kind: model.Opaque, Name: "?"}

func (b *builder) typeOf(t types.Type) *model.Type {
	t = types.Unalias(t)
	key := b.keyOf(t)
	if mt := b.types[key]; mt != nil {
		return mt
	}
	name := b.nameOf(t)
	mt := &model.Type{Name: name.text, Generic: name.generic}
	b.types[key] = mt
	shape := t.Underlying()
	switch t := t.(type) {
	case *types.Named:
		mt.Origin = b.origin(t)
		if b.setSpecial(mt, b.base(t)) {
			shape = nil
		}
	case *types.TypeParam:
		mt.Parameter, shape = true, coreType(t.Underlying())
	}
	b.setShape(mt, t, shape)
	if hasMethods(t) {
		b.goTypes[mt] = t
		mt.LoadMethods = func() map[string]*model.Func { return b.methods(t) }
	}
	return mt
}

// lockedTypeOf is Unit.TypeOf.
func (b *builder) lockedTypeOf(t types.Type) *model.Type {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.typeOf(t)
}

// pointerTo is Program.PointerTo.
func (b *builder) pointerTo(t *model.Type) *model.Type {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.goTypes[t] == nil || t.Kind == model.Pointer && !t.Atomic {
		return nil
	}
	return b.typeOf(types.NewPointer(b.goTypes[t]))
}

// constants is Program.Constants.
func (b *builder) constants(t *model.Type) (values []*model.Value) {
	b.mu.Lock()
	defer b.mu.Unlock()
	named, ok := b.goTypes[t].(*types.Named)
	if !ok || named.Obj().Pkg() == nil || t.Kind != model.Int && t.Kind != model.String {
		return nil
	}
	scope := named.Obj().Pkg().Scope()
	for _, name := range scope.Names() {
		c, ok := scope.Lookup(name).(*types.Const)
		if !ok || !types.Identical(c.Type(), named) {
			continue
		}
		v := &model.Value{Kind: model.Const, Type: t}
		if t.Kind == model.String {
			v.Str = constant.StringVal(c.Val())
		} else {
			v.Int, _ = constant.Int64Val(constant.ToInt(c.Val()))
		}
		values = append(values, v)
	}
	return values
}

// A typeKey is a type, or a pointer, slice or array type by its element. go/ssa
// makes a new one of those for almost every address and every variadic call.
type typeKey struct {
	whole types.Type
	elem  *model.Type
	kind  model.Kind
	len   int64
}

func (b *builder) keyOf(t types.Type) typeKey {
	switch t := t.(type) {
	case *types.Pointer:
		return typeKey{kind: model.Pointer, elem: b.typeOf(t.Elem())}
	case *types.Slice:
		return typeKey{kind: model.Slice, elem: b.typeOf(t.Elem())}
	case *types.Array:
		return typeKey{kind: model.Array, elem: b.typeOf(t.Elem()), len: t.Len()}
	}
	return typeKey{whole: t}
}

func hasMethods(t types.Type) bool {
	if p, ok := t.(*types.Pointer); ok {
		t = types.Unalias(p.Elem())
	}
	switch t.(type) {
	case *types.Named, *types.Interface, *types.Struct:
		return true
	}
	return false
}

// base follows "type B A" to the type whose declaration spells out the structure.
// A pointer to B converts to a pointer to A, so the two must share their classes.
func (b *builder) base(t *types.Named) *types.Named {
	for next := b.definedAs[t.Obj()]; next != nil; next = b.definedAs[t.Obj()] {
		t = next
	}
	return t
}

// ownBase is like base, but stays within the package.
func (b *builder) ownBase(t *types.Named) *types.Named {
	for next := b.definedAs[t.Obj()]; next != nil && next.Obj().Pkg() == t.Obj().Pkg(); next = b.definedAs[t.Obj()] {
		t = next
	}
	return t
}

// setSpecial gives mt the kind of a type of sync or sync/atomic, if t is one.
func (b *builder) setSpecial(mt *model.Type, t *types.Named) bool {
	origin := b.origin(t)
	if kind, ok := stdlib.SyncKind(origin); ok {
		mt.Kind, mt.Fields = kind, b.fieldsOf(t)
		return true
	}
	name, ok := strings.CutPrefix(origin, "sync/atomic.")
	if !ok || !t.Obj().Exported() {
		return false
	}
	mt.Atomic = true
	switch name {
	case "Value":
		mt.Kind = model.Interface
	case "Pointer":
		mt.Kind, mt.Elem = model.Pointer, opaque
		if t.TypeArgs().Len() == 1 {
			mt.Elem = b.typeOf(t.TypeArgs().At(0))
		}
	default:
		if basic := types.Universe.Lookup(strings.ToLower(name)); basic != nil {
			b.setShape(mt, t, basic.Type())
		}
	}
	return true
}

func (b *builder) setShape(mt *model.Type, t, shape types.Type) {
	switch u := shape.(type) {
	case *types.Basic:
		setBasic(mt, u)
	case *types.Pointer:
		mt.Kind = model.Pointer
		mt.Elem = b.typeOf(u.Elem())
	case *types.Struct:
		mt.Kind = model.Struct
		mt.Fields = b.fieldsOf(t)
	case *types.Array:
		mt.Kind, mt.Len = model.Array, u.Len()
		mt.Elem = b.typeOf(u.Elem())
	case *types.Slice:
		mt.Kind = model.Slice
		mt.Elem = b.typeOf(u.Elem())
	case *types.Map:
		mt.Kind = model.Map
		mt.Key, mt.Elem = b.typeOf(u.Key()), b.typeOf(u.Elem())
	case *types.Chan:
		mt.Kind = model.Chan
		mt.SendOnly, mt.RecvOnly = u.Dir() == types.SendOnly, u.Dir() == types.RecvOnly
		mt.Elem = b.typeOf(u.Elem())
	case *types.Signature:
		mt.Kind = model.Signature
		mt.Fields = b.tuple(u.Results())
	case *types.Interface:
		mt.Kind = model.Interface
	case *types.Tuple:
		mt.Kind = model.Tuple
		mt.Fields = b.tuple(u)
	}
}

// setBasic takes int, uint and uintptr to have 64 bits.
func setBasic(mt *model.Type, t *types.Basic) {
	info := t.Info()
	switch {
	case info&types.IsBoolean != 0:
		mt.Kind = model.Bool
	case info&types.IsString != 0:
		mt.Kind = model.String
	case info&types.IsInteger != 0:
		mt.Kind, mt.Unsigned = model.Int, info&types.IsUnsigned != 0
	case info&types.IsNumeric != 0:
		mt.Kind = model.Float
	case t.Kind() == types.UnsafePointer || t.Kind() == types.UntypedNil:
		mt.Kind, mt.Elem = model.Pointer, opaque
	}
	switch t.Kind() {
	case types.Int8, types.Uint8:
		mt.Bits = 8
	case types.Int16, types.Uint16:
		mt.Bits = 16
	case types.Int32, types.Uint32, types.Float32:
		mt.Bits = 32
	default:
		if info&types.IsNumeric != 0 {
			mt.Bits = 64
		}
	}
}

// coreType returns the one underlying type that a constraint allows, or nil.
func coreType(constraint types.Type) types.Type {
	switch t := constraint.Underlying().(type) {
	case *types.Interface:
		for embedded := range t.EmbeddedTypes() {
			if core := coreType(embedded); core != nil {
				return core
			}
		}
		return nil
	case *types.Union:
		if t.Len() != 1 {
			return nil
		}
		return coreType(t.Term(0).Type())
	default:
		return t
	}
}

func (b *builder) tuple(t *types.Tuple) []model.Field {
	fields := make([]model.Field, t.Len())
	for i := range fields {
		fields[i] = model.Field{Name: t.At(i).Name(), Type: b.typeOf(t.At(i).Type())}
	}
	return fields
}

// fieldsOf returns the fields of a struct type, even of one that the model gives
// another kind.
func (b *builder) fieldsOf(t types.Type) []model.Field {
	t = types.Unalias(t)
	if fields, ok := b.fields[t]; ok {
		return fields
	}
	s := coreType(t).(*types.Struct)
	fields := make([]model.Field, s.NumFields())
	b.fields[t] = fields
	owner := b.owner(t, s)
	for i := range fields {
		f := s.Field(i)
		fields[i] = model.Field{
			Name:     f.Name(),
			Class:    owner + "." + f.Name(),
			Type:     b.typeOf(f.Type()),
			Exported: f.Exported(),
			Embedded: f.Embedded(),
		}
	}
	return fields
}

// owner names a struct type in the classes of its fields. One without a name is
// known by the names of its fields, which all its instances share.
func (b *builder) owner(t types.Type, s *types.Struct) string {
	if named, ok := t.(*types.Named); ok {
		return b.origin(b.base(named))
	}
	path, sum := "", uint32(0)
	for f := range s.Fields() {
		sum = crc32.Update(sum, crc32.IEEETable, []byte(f.Name()+";"))
		if f.Pkg() != nil && !f.Exported() {
			path = f.Pkg().Path()
		}
	}
	return fmt.Sprintf("%s.struct·%08x", path, sum)
}

func (b *builder) origin(t *types.Named) string {
	obj := t.Obj()
	if obj.Pkg() == nil {
		return obj.Name()
	}
	name := obj.Pkg().Path() + "." + obj.Name()
	if scope := obj.Parent(); scope != nil && scope != obj.Pkg().Scope() {
		// Types declared in functions may share a name.
		name += "·" + strconv.Itoa(int(b.pos(obj.Pos()).Line))
	}
	return name
}
