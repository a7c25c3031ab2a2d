package model

// Makes reports whether the first result of f is a t or a pointer to one, as it is or
// in an interface.
func Makes(f *Func, t *Named) bool {
	body := f.Body()
	if body == nil || len(body.Results) == 0 {
		return false
	}
	for _, block := range body.Blocks {
		if ret := block.Last(); ret.Op == OpReturn && Unwrap(ret.Args[0]).Type.Deref().Origin == t.Type.Origin {
			return true
		}
	}
	return body.Results[0].Type.Deref().Origin == t.Type.Origin
}
