package extract

import (
	"go/types"
	"strconv"
	"strings"
)

// A typeName is the same for identical types, whatever aliases and parameter names
// they are written with. That is not so of types.TypeString.
type typeName struct {
	text    string
	generic bool
}

func (b *builder) nameOf(t types.Type) typeName {
	t = types.Unalias(t)
	name, ok := b.typeNames[t]
	if !ok {
		name.text = b.spell(t, func(part types.Type) string {
			inner := b.nameOf(part)
			name.generic = name.generic || inner.generic
			return inner.text
		})
		switch t := t.(type) {
		case *types.TypeParam:
			name.generic = true
		case *types.Named:
			name.generic = name.generic || t.TypeParams().Len() > t.TypeArgs().Len()
		}
		b.typeNames[t] = name
	}
	return name
}

var chanWords = map[types.ChanDir]string{types.SendRecv: "chan ", types.SendOnly: "chan<- ", types.RecvOnly: "<-chan "}

func (b *builder) spell(t types.Type, name func(types.Type) string) string {
	var parts []string
	switch t := t.(type) {
	case *types.Basic:
		return types.Typ[t.Kind()].String()
	case *types.Named:
		for arg := range t.TypeArgs().Types() {
			parts = append(parts, name(arg))
		}
		if parts == nil {
			return b.origin(t)
		}
		return b.origin(t) + "[" + strings.Join(parts, ",") + "]"
	case *types.Pointer:
		return "*" + name(t.Elem())
	case *types.Slice:
		return "[]" + name(t.Elem())
	case *types.Array:
		return "[" + strconv.FormatInt(t.Len(), 10) + "]" + name(t.Elem())
	case *types.Map:
		return "map[" + name(t.Key()) + "]" + name(t.Elem())
	case *types.Chan:
		return chanWords[t.Dir()] + name(t.Elem())
	case *types.Signature:
		if t.Variadic() {
			return "func..." + name(t.Params()) + name(t.Results())
		}
		return "func" + name(t.Params()) + name(t.Results())
	case *types.Tuple:
		for v := range t.Variables() {
			parts = append(parts, name(v.Type()))
		}
		return "(" + strings.Join(parts, ",") + ")"
	case *types.Struct:
		for f := range t.Fields() {
			parts = append(parts, f.Name()+" "+name(f.Type()))
		}
		return "struct{" + strings.Join(parts, ";") + "}"
	case *types.Interface:
		// Signatures are left out: through embedding they can lead back to t.
		for m := range t.Methods() {
			parts = append(parts, m.Name())
		}
		return "interface{" + strings.Join(parts, ";") + "}"
	}
	return t.String()
}
