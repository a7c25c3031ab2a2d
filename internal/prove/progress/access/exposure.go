package access

import (
	"go/token"
	"slices"
	"strings"

	"github.com/concvet/concvet/internal/model"
)

// An exposure is the types of which other packages can get a value, and the fields
// that they can then name, or whose members they can.
type exposure struct {
	types  map[string]bool
	fields map[string]bool
}

// isExposed reports whether other packages can get at an exported or embedded field.
// They cannot if no value of its struct ever reaches them, as with the nodes of a list.
func (p *Package) isExposed(class string) bool {
	owner := Owner(class)
	if !slices.ContainsFunc(p.prog.Named, func(t *model.Named) bool { return t.Type.Origin == owner && !t.Exported }) {
		return true
	}
	if p.exposure == nil {
		p.exposure = p.findExposure()
	}
	for name := range p.exposure.types {
		if strings.Contains(name, owner) { // as a type argument or a parameter too
			return true
		}
	}
	return p.exposure.fields[class]
}

func (p *Package) findExposure() *exposure {
	e := &exposure{map[string]bool{}, map[string]bool{}}
	for _, t := range p.prog.Named {
		if t.Exported {
			e.add(t.Type)
		}
	}
	for _, v := range p.prog.Globals {
		if token.IsExported(v.Name[len(Owner(v.Name))+1:]) {
			e.add(v.Type)
		}
	}
	for _, f := range p.funcs {
		body := f.Body()
		if body != nil && p.Escapes(f) {
			for i, param := range body.Params {
				if i > 0 || f.Recv == nil {
					e.add(param.Type)
				}
			}
			for _, result := range body.Results {
				e.add(result.Type)
			}
		}
		for in := range body.Instrs() {
			if in.Op == model.OpBox || in.IsDynamic() {
				for _, arg := range in.Args {
					e.add(arg.Type)
				}
			}
		}
	}
	return e
}

func (e *exposure) add(t *model.Type) {
	if t == nil || e.types[t.Name] {
		return
	}
	e.types[t.Name] = true
	e.add(t.Elem)
	e.add(t.Key)
	for _, f := range t.Fields {
		if f.Exported || f.Embedded || t.Kind != model.Struct {
			e.fields[f.Class] = true
			e.add(f.Type)
		}
	}
}
