package term

// variables are the leaves that mean something in one function only.
const variables = 1<<OpParam | 1<<OpRegister | 1<<OpResult

// Rewrite replaces each parameter, register and result v in t by with(v).
func (t Term) Rewrite(with func(v Term) Term) Term {
	switch {
	case t.leaves&variables == 0:
		return t
	case t.size == 1:
		return with(t)
	}
	return t.withOperands(t.X().Rewrite(with), t.Y().Rewrite(with))
}

// Replace returns t with to in place of every from.
func (t Term) Replace(from, to Term) Term {
	switch {
	case t == from:
		return to
	case t.size <= from.size:
		return t
	}
	return t.withOperands(t.X().Replace(from, to), t.Y().Replace(from, to))
}

func (t Term) withOperands(x, y Term) Term {
	if x == t.X() && y == t.Y() {
		return t
	}
	return node(t.op, t.n, x, y)
}

// Outward returns t as a caller sees it, to whom registers mean nothing.
func (t Term) Outward() Term {
	if !t.IsLocal() {
		return t
	}
	return t.Rewrite(func(v Term) Term {
		if v.op == OpRegister {
			return Unnamed
		}
		return v
	})
}
