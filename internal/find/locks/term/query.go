package term

// IsNone reports whether t is the zero Term.
func (t Term) IsNone() bool { return t.op == OpNone }

// IsConst reports whether t is a constant.
func (t Term) IsConst() bool { return t.op == OpInt || t.op == OpLiteral }

// IsLoad reports whether t was read from memory.
func (t Term) IsLoad() bool { return t.op == OpLoad }

func (t Term) hasLeaf(op Op) bool { return t.leaves&(1<<op) != 0 }

// HasParam reports whether t mentions a parameter.
func (t Term) HasParam() bool { return t.hasLeaf(OpParam) }

// HasResult reports whether t mentions a result.
func (t Term) HasResult() bool { return t.hasLeaf(OpResult) }

// IsVague reports whether some part of t has no name, so that equal terms may differ in value.
func (t Term) IsVague() bool { return t.hasLeaf(OpUnnamed) }

// IsLocal reports whether t mentions a register, which means nothing to a caller.
func (t Term) IsLocal() bool { return t.hasLeaf(OpRegister) }

// Loads returns how many times t reads memory.
func (t Term) Loads() int { return int(t.loads) }

// Param returns the number of the parameter that is all of t.
func (t Term) Param() (n int, ok bool) { return int(t.n), t.op == OpParam }

// Register returns the slot of the register that is all of t.
func (t Term) Register() (slot int, ok bool) { return int(t.n), t.op == OpRegister }

// Contains reports whether u is t or a part of it.
func (t Term) Contains(u Term) bool {
	if t.size <= u.size || t.leaves&u.leaves != u.leaves {
		return t == u
	}
	return t.X().Contains(u) || t.op.arity() == 2 && t.Y().Contains(u)
}

// ContainsElement reports whether an element of u is t or a part of it.
func (t Term) ContainsElement(u Term) bool {
	if t.size <= u.size {
		return false
	}
	return t.op == OpIndex && t.X() == u || t.X().ContainsElement(u) || t.Y().ContainsElement(u)
}

// Subject returns x if t compares x with a constant, and else t.
func (t Term) Subject() Term {
	if t.op == OpEqual && t.Y().IsConst() {
		return t.X()
	}
	return t
}

// DifferByParam reports whether t and u are alike, but that t has parameter i in the
// one place where u has j.
func DifferByParam(t, u Term) (i, j int, ok bool) {
	switch {
	case t.op != u.op || t == u:
		return 0, 0, false
	case t.op == OpParam:
		return int(t.n), int(u.n), true
	case t.n != u.n:
		return 0, 0, false
	case t.X() == u.X():
		return DifferByParam(t.Y(), u.Y())
	case t.Y() == u.Y():
		return DifferByParam(t.X(), u.X())
	}
	return 0, 0, false
}
